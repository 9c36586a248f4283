import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { scratch } from '../support/scratch.js';
import { HIVE } from '../support/screen.js';
import type { TestServer } from '../support/sshd.js';

export interface Ran {
  /** The exit code, or the signal. */
  status: number | string;
  stdout: string;
  stderr: string;
}

/** Runs a program to its end. One that hangs is killed, and has the status `SIGKILL`. */
export function execute(
  [program, ...args]: string[],
  { input = '', ...options }: { cwd: string; env: NodeJS.ProcessEnv; input?: string; timeout?: number },
): Promise<Ran> {
  return new Promise((resolve) => {
    const child = execFile(
      program,
      args,
      { timeout: 50_000, killSignal: 'SIGKILL', ...options },
      (error, stdout, stderr) => resolve({ status: error?.signal ?? error?.code ?? 0, stdout, stderr }),
    );
    if (input === '') child.stdin?.destroy();
    else child.stdin?.end(input);
  });
}

/** A new home in which any host name reaches the server. */
export function homeFor(server: TestServer): string {
  const home = scratch();
  mkdirSync(join(home, '.ssh'), { mode: 0o700 });
  copyFileSync(server.configFile, join(home, '.ssh', 'config'));
  return home;
}

/** A user's folder, which is also their home, where `hive-shell` is the built library. */
export function userProject(server: TestServer) {
  const folder = homeFor(server);
  const installed = join(folder, 'node_modules', 'hive-shell');
  mkdirSync(installed, { recursive: true });
  const built = pathToFileURL(join(dirname(HIVE[1]), 'index.js'));
  writeFileSync(join(installed, 'index.js'), `export * from ${JSON.stringify(built)};`);
  writeFileSync(join(installed, 'package.json'), '{ "type": "module", "exports": "./index.js" }');
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  const env = { PATH: process.env.PATH, HOME: folder, SHELL: '/bin/sh' };
  const node = (args: string[], variables: NodeJS.ProcessEnv = {}) =>
    execute([process.execPath, ...args], { cwd: folder, env: { ...env, ...variables } });
  const runSource = (source: string, ...args: string[]) => {
    writeFileSync(join(folder, 'main.js'), source);
    return node(['main.js', ...args]);
  };
  return { folder, env, node, runSource };
}
