import { configDefaults, mergeConfig } from 'vitest/config';
import all from './vitest.config.js';

// These start SSH servers, the built command or every kind of shell, which is what makes the whole suite take minutes.
const SLOW = ['demo', 'e2e', 'expect', 'library', 'shell', 'transfer', 'transport'].map(
  (folder) => `test/${folder}/**`,
);

export default mergeConfig(all, { test: { exclude: [...configDefaults.exclude, ...SLOW] } });
