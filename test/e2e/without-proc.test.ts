import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { sessionsEnvironment } from '../support/cli.js';
import { lacks } from '../support/needs.js';
import { HIVE } from '../support/screen.js';

test.skipIf(lacks('root', 'unshare'))(
  "without /proc, as on macOS, a kept session gets the descriptors that a call's arguments name",
  () => {
    const script = `mount -t tmpfs none /proc
    "$@" -s work -R local 'n[1-3]' </dev/null
    trap '"$@" -s work --close' EXIT
    "$@" -s work --hostfile <(echo n2) 'echo $HIVE_HOST'
    echo n3 | "$@" -s work --hostfile /dev/stdin 'echo $HIVE_HOST'
    "$@" -s work -w n1 :source <(printf '%s\\n' 'echo sourced' ':save /dev/stdout')`;
    const { stdout, stderr } = spawnSync('unshare', ['-m', 'bash', '-c', script, '-', ...HIVE], {
      env: { ...process.env, ...sessionsEnvironment() },
      encoding: 'utf8',
      timeout: 25_000,
    });
    expect(stdout).toBe('n2: n2\nn3: n3\nn1: sourced\n');
    expect(stderr).toContain('without /proc, a kept session can use /dev/stdout only');
  },
);
