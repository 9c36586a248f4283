import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { onTestFinished } from 'vitest';
import { readInput } from '../../src/commands/arguments.js';
import { findCommand } from '../../src/commands/command.js';
import { COMMANDS } from '../../src/commands/table.js';
import type { SudoPassword } from '../../src/shell/exec/sudo.js';
import { planTransfer } from '../../src/transfer/plan.js';
import { createConnector } from '../../src/transport/connector.js';
import type { Connection } from '../../src/transport/transport.js';
import { scratch } from '../support/scratch.js';
import { type ServerOptions, startSshd, type TestServer } from '../support/sshd.js';

export const MB = 2 ** 20;

/** The arguments of `:put` or `:get`, as the command reads them. */
export const inputOf = (direction: string, text: string) => readInput(findCommand(COMMANDS, direction), text).input;

export async function logIn(server: TestServer, port = server.port) {
  const connector = createConnector({ configFile: 'none', concurrency: 4, timeoutMs: 30_000 });
  const connection = await connector.connect(server.host('box', { port, transport: 'ssh2' }));
  return { connection, close: () => connection.close().then(() => connector.close()) };
}

export async function serve(options: ServerOptions, start = startSshd) {
  const server = await start(options);
  onTestFinished(() => server.stop());
  return async () => {
    const { connection, close } = await logIn(server);
    onTestFinished(close);
    return connection;
  };
}

export const connectTo = async (options: ServerOptions) => (await serve(options))();

/** A login shell that runs `setUp` first. */
export function loginShell(setUp: string): string {
  const path = join(scratch(), 'shell');
  writeFileSync(path, `#!/bin/sh\n${setUp}\nexec /bin/sh "$@"\n`, { mode: 0o755 });
  return path;
}

export function folderOfTools(tools: Record<string, string | undefined>): string {
  const folder = scratch();
  for (const [name, program] of Object.entries(tools)) symlinkSync(program as string, join(folder, name));
  return folder;
}

/** A login through a relay, which counts the bytes and can cut the line or fall silent. */
export async function logInThroughRelay(server: TestServer) {
  const sockets: Socket[] = [];
  const line = { bytes: 0, fault: undefined as { at: number; act(): void } | undefined };
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: server.port, host: '127.0.0.1', noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.push(from);
      from.on('error', () => to.destroy()).pipe(to);
      from.on('data', (chunk) => {
        line.bytes += chunk.length;
        const { fault } = line;
        if (!fault || line.bytes < fault.at) return;
        line.fault = undefined;
        fault.act();
      });
    }
  }).listen(0, '127.0.0.1');
  await once(relay, 'listening');
  const { connection, close } = await logIn(server, (relay.address() as AddressInfo).port);
  const cut = () => {
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(async () => {
    cut();
    await close();
    relay.close();
  });
  return {
    connection,
    bytes: () => line.bytes,
    cutAfter(at: number) {
      line.fault = { at, act: cut };
    },
    silenceAfter: (at: number) =>
      new Promise<void>((resolve) => {
        const act = () => {
          for (const socket of sockets) socket.unpipe().pause();
          resolve();
        };
        line.fault = { at, act };
      }),
  };
}

export interface RunSettings {
  name?: string;
  sudo?: () => SudoPassword;
  local?: { cwd: string; home: string };
  directory?: string;
  signal?: AbortSignal;
  onChange?(): void;
  onProgress?(progress: { bytes: number; total?: number }): void;
}

export async function transfer(
  connection: Connection,
  direction: 'put' | 'get',
  text: string,
  given: RunSettings = {},
) {
  const { name = 'box', directory, signal = new AbortController().signal, onProgress = () => {} } = given;
  const plan = await planTransfer(direction, inputOf(direction, text), {
    cwd: '/nonexistent',
    home: '/nonexistent',
    hosts: [name],
    ...given.local,
  });
  return plan.run({ name, connection, directory }, { signal, onProgress, sudo: given.sudo, onChange: given.onChange });
}

export function plant(folder: string, files: Record<string, string | Buffer>): string {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** Every file under `folder`, hidden ones too. */
export function contentsOf(folder: string): Record<string, string> {
  const paths = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  const files = paths.filter((path) => statSync(join(folder, path)).isFile());
  return Object.fromEntries(files.map((path) => [path, readFileSync(join(folder, path), 'utf8')]));
}

export const hashOf = (bytes: Buffer) => createHash('sha256').update(bytes).digest('hex');
export const hashAt = (...path: string[]) => hashOf(readFileSync(join(...path)));
export const modeAt = (...path: string[]) => statSync(join(...path)).mode & 0o7777;
export const aclsAt = (cwd: string, ...names: string[]) => String(execFileSync('getfacl', ['-n', ...names], { cwd }));
