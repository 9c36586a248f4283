import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { killCommand } from '../../../src/shell/exec/command-line.js';
import { lacks } from '../../support/needs.js';
import { uniqueSleep } from './trial.js';

function victim(command: string, detached: boolean) {
  const child = spawn('sh', ['-c', command], { detached, stdio: 'ignore' });
  onTestFinished(() => void child.kill('SIGKILL'));
  return { pid: child.pid as number, exit: once(child, 'exit') };
}

describe.each(['dash', 'bash', 'ksh', 'mksh', 'busybox'])('where sh is %s', (name) => {
  const run = (line: string) =>
    spawnSync('sh', ['-c', line.replaceAll('/bin/sh', name === 'busybox' ? 'busybox sh' : name)]).status;

  test.skipIf(lacks(name)).each([true, false])('stops a deaf command (it leads its group: %s)', async (leads) => {
    const sleep = uniqueSleep();
    const { pid, exit } = victim(`trap '' TERM; ${sleep.command}; :`, leads);
    await sleep.reaches(1);
    expect(run(killCommand('stop', { pid, ageSeconds: 30.5 }))).toBe(0);
    expect(await exit).toEqual([null, 'SIGKILL']);
    await sleep.reaches(0);
  });
});

test('spares a process that is too young to be the command', () => {
  const { pid } = victim('exec sleep 40', true);
  expect(spawnSync('sh', ['-c', killCommand('stop', { pid, ageSeconds: 3600 })]).status).toBe(1);
  expect(process.kill(pid, 0)).toBe(true);
});
