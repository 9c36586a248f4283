// Where the programs under test are, and which of the peers are installed.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

export const HIVE_BIN = resolve(process.env.HIVE_BIN ?? inProject('dist/hive.cjs'));
export const HIVE = [process.execPath, HIVE_BIN];
export const PYTHON = '/usr/bin/python3';

export const clientPath = (name) => inProject(`bench/clients/${name}`);

export function locate(program, more = []) {
  const folders = [...process.env.PATH.split(delimiter), ...more];
  return folders.map((folder) => join(folder, program)).find((path) => existsSync(path));
}

/** Undefined where the program is absent, or does not run. */
export function versionOf([program, ...args]) {
  const { status, stdout, stderr } = spawnSync(program, args, { encoding: 'utf8', timeout: 30_000 });
  return status === 0 ? `${stdout}${stderr}`.match(/\d+\.\d[\w.]*/)?.[0] : undefined;
}

const VERSION_CALLS = {
  pdsh: ['pdsh', '-V'],
  clush: ['clush', '--version'],
  'parallel-ssh': ['parallel-ssh', '--version'],
  'parallel-scp': ['parallel-scp', '--version'],
  rsync: ['rsync', '--version'],
  'ansible-playbook': ['ansible-playbook', '--version'],
  pexpect: [PYTHON, '-c', 'import pexpect; print(pexpect.__version__)'],
};

/** Each peer's version, or undefined. */
export const PEERS = new Map(Object.entries(VERSION_CALLS).map(([name, call]) => [name, versionOf(call)]));

/** Leaves out the contenders that are absent peers. */
export function installed(contenders) {
  return contenders.filter(({ name }) => !PEERS.has(name) || PEERS.get(name) !== undefined);
}
