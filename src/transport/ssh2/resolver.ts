import { type ChildProcess, spawn } from 'node:child_process';
import { isIPv4, isIPv6 } from 'node:net';
import { causeOf } from '../../text/errors.js';
import { FileCache } from '../file-cache.js';
import { NameNotResolved } from '../login/login-errors.js';

/** libuv lets lookups use half of its threads, so this many can hang before others must wait. */
const PARALLEL_LOOKUPS = 128;

/** It kills itself when hive goes, because an orderly exit would wait for the lookups that hang. */
const HELPER = `
process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
process.on('SIGINT', () => {});
process.on('message', ({ id, name, family }) =>
  require('node:dns').lookup(name, { family, all: true }, (error, found) =>
    process.send({ id, code: error?.code, addresses: (found ?? []).map(({ address }) => address) })));
`;

interface Reply {
  /** The error with which the helper failed to start. */
  readonly cause?: Error;
  readonly id: number;
  readonly code?: string;
  readonly addresses: string[];
}

/** As `net.isIP`, which would compile its long pattern for IPv6 to look at any name. */
export function familyOf(text: string): 0 | 4 | 6 {
  if (text.includes(':')) return isIPv6(text) ? 6 : 0;
  return isIPv4(text) ? 4 : 0;
}

function parseHostsFile(bytes: Buffer): Map<string, string[]> {
  const table = new Map<string, string[]>();
  for (const line of bytes.toString('latin1').toLowerCase().replace(/#.*/g, '').split('\n')) {
    const [address = '', ...names] = line.trim().split(/\s+/);
    for (const name of names) table.set(name, [...(table.get(name) ?? []), address]);
  }
  return table;
}

/**
 * Finds a name's addresses as the system does. getaddrinfo cannot be cancelled: in this process, two lookups that
 * hang would hold up all others, and the exit too. So names that /etc/hosts lacks go to a helper process.
 */
export class Resolver {
  readonly #hostsFile = new FileCache(parseHostsFile);
  readonly #waiting = new Map<number, (reply: Reply) => void>();
  #helper: ChildProcess | undefined;
  #nextId = 0;

  async addressesOf(name: string, family: 0 | 4 | 6): Promise<string[]> {
    if (familyOf(name)) return [name];
    const listed = this.#hostsFile.read('/etc/hosts')?.get(name) ?? [];
    const usable = listed.filter((address) => (family === 0 ? familyOf(address) !== 0 : familyOf(address) === family));
    if (usable.length > 0) return usable;
    const { code, addresses, cause } = await this.#lookUp(name, family);
    if (addresses.length > 0) return addresses;
    if (code === 'ENOTFOUND' || code === 'ENODATA')
      throw new NameNotResolved('cannot resolve the host name: no such name');
    throw new NameNotResolved(
      `cannot resolve the host name: ${code === 'EAI_AGAIN' ? 'no name server answered' : code}`,
      { cause },
    );
  }

  close(): void {
    this.#helper?.kill('SIGKILL');
  }

  #lookUp(name: string, family: number): Promise<Reply> {
    return new Promise((resolve) => {
      const id = this.#nextId++;
      this.#waiting.set(id, resolve);
      this.#helper ??= this.#startHelper();
      // One that could not start has no channel, and its `error` event answers.
      if (this.#helper.connected) this.#helper.send({ id, name, family });
    });
  }

  #startHelper(): ChildProcess {
    const helper = spawn(process.execPath, ['-e', HELPER], {
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
      env: { ...process.env, NODE_OPTIONS: '', UV_THREADPOOL_SIZE: String(PARALLEL_LOOKUPS * 2) },
    });
    const gone = (code: string, cause?: Error): void => {
      if (this.#helper !== helper) return;
      this.#helper = undefined;
      for (const [id, answer] of this.#waiting) answer({ id, code, addresses: [], cause });
      this.#waiting.clear();
    };
    helper.on('error', (error) => gone(causeOf(error), error)).on('exit', () => gone('the lookup was stopped'));
    helper.on('message', (reply: Reply) => {
      this.#waiting.get(reply.id)?.(reply);
      this.#waiting.delete(reply.id);
    });
    helper.unref();
    helper.channel?.unref();
    return helper;
  }
}
