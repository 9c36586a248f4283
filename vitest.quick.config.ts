import { configDefaults, mergeConfig } from 'vitest/config';
import all from './vitest.config.js';

// These start SSH servers, Ansible, the built command or every kind of shell, which is what makes the whole suite take minutes.
const SLOW = [
  'test/{demo,e2e,expect,jobs,library,shell,transfer,transport}/**',
  'test/edit/host-changes.test.ts',
  'test/hosts/{like-ansible,limits}.test.ts',
  'test/pool/one-shot-task.test.ts',
  'test/rollout/reboot.test.ts',
];

export default mergeConfig(all, { test: { exclude: [...configDefaults.exclude, ...SLOW] } });
