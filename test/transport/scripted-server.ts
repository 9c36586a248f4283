import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import ssh2, { type AuthContext, type Connection } from 'ssh2';
import { onTestFinished } from 'vitest';
import type { Host } from '../../src/hosts/host.js';
import { scratch } from '../support/scratch.js';
import { makeKey, publicKeyOf } from '../support/sshd.js';

export async function listen(accept: (socket: Socket) => void) {
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    sockets.add(socket.on('error', () => socket.destroy()));
    accept(socket);
  }).listen(0, '127.0.0.1');
  const dropAll = () => {
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => {
    dropAll();
    server.close();
  });
  await once(server, 'listening');
  return { port: (server.address() as AddressInfo).port, sockets, dropAll };
}

type Authenticate = (context: AuthContext, name: string, client: Connection) => void;

/** Hosts with one key, each on its own port, whose way of logging in is a test's to decide. */
export async function scriptedHosts(
  names: string[],
  authenticate: Authenticate,
  overrides: Partial<Host> = {},
  banner?: string,
) {
  const folder = scratch();
  const key = makeKey(join(folder, 'key'));
  const knownHosts = join(folder, 'known_hosts');
  writeFileSync(knownHosts, `* ${publicKeyOf(key)}\n`);
  const sshOptions = [
    ...(overrides.sshOptions ?? []),
    `UserKnownHostsFile=${knownHosts}`,
    'GlobalKnownHostsFile=/dev/null',
    'IdentityFile=none',
    'IdentityAgent=none',
    // This server has no post-quantum key exchange, of which a new ssh would warn.
    'IgnoreUnknown=WarnWeakCrypto',
    'WarnWeakCrypto=no',
  ];
  const hosts: Host[] = [];
  /** A name for each connection that was made. */
  const connected: string[] = [];
  const drops: (() => void)[] = [];
  for (const name of names) {
    const server = new ssh2.Server({ hostKeys: [readFileSync(key)], banner }, (client) => {
      client.on('error', () => client.end()).on('authentication', (context) => authenticate(context, name, client));
    });
    const { port, dropAll } = await listen((socket) => {
      connected.push(name);
      server.injectSocket(socket);
    });
    drops.push(dropAll);
    hosts.push({ name, hostname: '127.0.0.1', port, user: 'ops', ...overrides, sshOptions });
  }
  const dropAll = () => {
    for (const drop of drops) drop();
  };
  return { hosts, knownHosts, dropAll, connected };
}

/** Takes the password that `passwordOf` gives, and records each try as `host password`. */
export function byPassword(tries: string[], passwordOf: (name: string) => string): Authenticate {
  return (context, name) => {
    if (context.method !== 'password') return context.reject(['password']);
    tries.push(`${name} ${context.password}`);
    if (context.password === passwordOf(name)) context.accept();
    else context.reject(['password']);
  };
}
