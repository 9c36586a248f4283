import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { resolve } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import type { Result } from '../../src/results/result.js';
import { scratch } from './scratch.js';

export const HIVE = resolve(process.env.HIVE_BIN ?? 'dist/hive.cjs');

/** The built command, with no terminal and a home of its own. It is ended with the test. */
export function startHive(args: string[], env: Record<string, string> = {}, cwd?: string) {
  const home = scratch();
  const child = spawn(process.execPath, [HIVE, ...args], {
    cwd: cwd ?? home,
    detached: true,
    env: { PATH: process.env.PATH, HOME: home, SHELL: '/bin/sh', ...env },
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const chunks: Buffer[] = [];
  let err = '';
  child.stdout.on('data', (chunk) => chunks.push(chunk));
  child.stderr.on('data', (chunk) => (err += chunk));
  // hive may well end without reading its input.
  child.stdin.on('error', (error: NodeJS.ErrnoException) => expect(error.code).toBe('EPIPE'));
  const out = () => Buffer.concat(chunks).toString();
  const records = (): Result[] =>
    out()
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const ended = once(child, 'close').then(([status]) => {
    expect(err).not.toMatch(/\n {4}at |internal error/);
    return { status, out: out(), err, bytes: Buffer.concat(chunks), records };
  });
  return { child, home, out, err: () => err, records, ended };
}

export function hive(args: string[], input: string | Buffer = '', env: Record<string, string> = {}) {
  const { child, ended } = startHive(args, env);
  child.stdin.end(input);
  return ended;
}

/** The environment for kept sessions in a folder of their own. Whichever are left end with the test. */
export function sessionsEnvironment(): Record<string, string> {
  const env = { HIVE_SESSION_DIR: scratch() };
  onTestFinished(() => {
    for (const name of readdirSync(env.HIVE_SESSION_DIR))
      spawnSync(process.execPath, [HIVE, '-s', name, '--close'], { env });
  });
  return env;
}

function startKept(args: string[], env: Record<string, string> = {}) {
  return startHive(['-s', 'test', ...args], { ...sessionsEnvironment(), ...env });
}

/** A call must print and exit alike in both. */
export const WAYS = [
  { way: 'alone', startHive, hive },
  {
    way: 'in a kept session',
    startHive: startKept,
    hive: (args: string[], input: string | Buffer = '', env: Record<string, string> = {}) =>
      hive(['-s', 'test', ...args], input, { ...sessionsEnvironment(), ...env }),
  },
];
