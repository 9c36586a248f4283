import { existsSync, mkdtempSync, realpathSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, isAbsolute, join } from 'node:path';
import type { Host } from '../hosts/host.js';
import { causeOf, HiveError, UsageError } from '../text/errors.js';
import { furnishHome, type Suggestion, suggestionsFor } from './homes.js';
import type { DemoServer } from './server.js';
import type { Account } from './session.js';
import { startSweeper } from './sweeper.js';

export interface Demo {
  readonly hosts: Host[];
  /** Host sets, by group name. */
  readonly groups: Record<string, string>;
  /** What the user must know before typing anything. */
  readonly notice: string;
  readonly suggestions: Suggestion[];
  /** Ends every process that the demo started, and removes its files. It may be called again. */
  close(): Promise<void>;
}

/** Each host takes a terminal, and macOS has 511 in all. */
const MAX_HOSTS = 400;
/** The rest of our environment stays out, as sshd keeps it out: it could lead programs to the real home or agent. */
const INHERITED = /^(PATH|USER|LOGNAME|LANG|LC_\w+|TZ|TMPDIR)$/;
const NOTICE = 'Demo: each host is a real shell in a temporary home. Commands run on this machine, as you.';

/** Starts `count` SSH hosts on loopback. Connect to them with no ssh_config. */
export async function startDemo(count: number): Promise<Demo> {
  if (!Number.isInteger(count) || count < 1 || count > MAX_HOSTS) {
    throw new UsageError(`the demo cannot have ${count} hosts: give a number from 1 to ${MAX_HOSTS}`);
  }
  const { startServer } = await import('./server.js');
  const root = makeRoot();
  const sweeper = await startSweeper(root);
  let server: DemoServer | undefined;
  let closing: Promise<void> | undefined;
  const close = (): Promise<void> => {
    // Sweep first: a job that has shed the tag is found through its shell, which a hang-up would end.
    closing ??= sweeper.sweep().finally(() => server?.close());
    return closing;
  };
  try {
    const accounts = makeAccounts(root, count, sweeper.tag);
    server = await startServer(accounts);
    const login = loginTo(server, root);
    const hosts = [...accounts.keys()].map((name) => ({ ...login, name, user: name }));
    return { hosts, groups: groupsFor(count), notice: NOTICE, suggestions: suggestionsFor(count), close };
  } catch (cause) {
    await close();
    throw new HiveError(`cannot start the demo: ${causeOf(cause)}`, { cause });
  }
}

function makeRoot(): string {
  try {
    return mkdtempSync(join(realpathSync(tmpdir()), 'hive-demo-'));
  } catch (cause) {
    throw new HiveError(`cannot make the demo's folder in ${tmpdir()}: ${causeOf(cause)}; set TMPDIR`, { cause });
  }
}

function makeAccounts(root: string, count: number, tag: Readonly<Record<string, string>>): Map<string, Account> {
  const folders = [...(process.env.PATH ?? '').split(delimiter).filter(isAbsolute), '/bin'];
  const shell = folders.map((folder) => join(folder, 'bash')).find((path) => existsSync(path)) ?? '/bin/sh';
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => INHERITED.test(name)));
  const accounts = new Map<string, Account>();
  for (let number = 1; number <= count; number++) {
    const home = join(root, `demo${number}`);
    furnishHome(home, number, count);
    const env = { ...inherited, ...tag, HOME: home, SHELL: shell, BASH_SILENCE_DEPRECATION_WARNING: '1' };
    accounts.set(`demo${number}`, { shell, cwd: home, env });
  }
  return accounts;
}

function loginTo({ address, port, hostKey, identity }: DemoServer, root: string): Omit<Host, 'name'> {
  const [keyFile, knownHosts] = [join(root, 'id_ed25519'), join(root, 'known_hosts')];
  writeFileSync(keyFile, identity, { mode: 0o600 });
  writeFileSync(knownHosts, `[${address}]:${port} ${hostKey}\n`);
  const sshOptions = [
    `UserKnownHostsFile="${knownHosts.replace(/["\\]/g, '\\$&').replaceAll('%', '%%')}"`,
    'GlobalKnownHostsFile=/dev/null',
    'StrictHostKeyChecking=yes',
    'IdentitiesOnly=yes',
    'IdentityAgent=none',
  ];
  return { hostname: address, port, identities: [keyFile], transport: 'ssh2', sshOptions };
}

/** Two web hosts to each database. */
function groupsFor(count: number): Record<string, string> {
  const web = Math.ceil((count * 2) / 3);
  const range = (from: number, to: number): string => (from === to ? `demo${from}` : `demo[${from}-${to}]`);
  return web < count ? { web: range(1, web), db: range(web + 1, count) } : { web: range(1, web) };
}
