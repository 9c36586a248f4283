import { type HostSet, hostsByText } from '../hosts/host-set.js';
import { nameOfShell } from '../shell/persistent/shell-name.js';
import type { TerminalSize } from '../transport/transport.js';
import type { Notice, Role } from './events.js';
import { DEFAULT_SIZE, type HostPool } from './host-pool.js';
import type { HostWorker } from './host-worker.js';

interface Client {
  readonly role: Role;
  readonly hosts: HostSet;
  notify(level: Notice['level'], text: string): void;
  /** This is called when the client has taken shells. The questions of any later login then go to this client's user. */
  onShells?(): void;
}

/** The persistent shells that one caller may use just now. Outside a kept session that is all of them, always. */
export class ShellAccess {
  readonly name: string;
  /** The size that this caller wants for the terminals. */
  size = DEFAULT_SIZE;
  readonly #pool: HostPool;
  readonly #client: Client;

  constructor(pool: HostPool, client: Client) {
    this.#pool = pool;
    this.#client = client;
    this.name = client.role.kind === 'guest' ? `the script of pid ${client.role.pid}` : 'the interface';
  }

  holds(host: string): boolean {
    return !this.#pool.isKept || this.#pool.shellLock.holderOf(host) === this;
  }

  /** Gives those of these hosts whose shells this caller holds. */
  among(hosts: HostSet): HostSet {
    return this.#pool.isKept ? hosts.filter((host) => this.holds(host)) : hosts;
  }

  workersOf(hosts: Iterable<string>): HostWorker[] {
    return this.#pool.workersOf(hosts).filter(({ name }) => this.holds(name));
  }

  /** Whether this caller can use the host's shell without getting in another caller's way. */
  isFree(host: string): boolean {
    return (this.#pool.shellLock.holderOf(host) ?? this) === this;
  }

  /** Gives the shells that the caller must take before a line goes to these hosts. A script takes those of all its hosts. */
  lacking(hosts: HostSet): HostSet {
    const needed = this.#client.role.kind === 'guest' ? this.#client.hosts : hosts;
    return needed.minus(this.among(needed));
  }

  /** Waits until no other caller has these shells, and gives them this caller's size and numbers. */
  async take(hosts: HostSet, signal: AbortSignal): Promise<void> {
    const pool = this.#pool;
    const client = this.#client;
    for (const { name } of pool.shellLock.blockersOf(this, hosts))
      client.notify('info', `waiting for ${name}, which is using the shells`);
    await pool.shellLock.take(this, hosts, signal);
    client.onShells?.();
    this.resize(this.size);
    pool.number(client.hosts, hosts);
    // The interface needs no warning, since its prompt shows where lines go.
    if (client.role.kind === 'guest') this.#warnOfInnerShells(hosts);
  }

  release(): void {
    this.#pool.shellLock.release(this);
  }

  /** Sets the size of every terminal that is not another caller's or, with `hosts`, of those alone. */
  resize(size: TerminalSize, hosts?: Iterable<string>): void {
    const pool = this.#pool;
    const wanted = [...(hosts ?? this.#client.hosts)];
    const free = wanted.filter((host) => this.isFree(host));
    if (!hosts) this.size = size;
    pool.resize(size, hosts || free.length < pool.hosts.size ? free : undefined);
  }

  #warnOfInnerShells(hosts: HostSet): void {
    const places = this.#pool.workersOf(hosts).map(({ name, shell }) => {
      const { prompt, depth = 1, startedBy = '' } = shell?.info ?? {};
      if (prompt?.kind === 'program') return [name, "another program's prompt"] as const;
      return [name, depth > 1 ? nameOfShell(startedBy) : ''] as const;
    });
    for (const [place, some] of hostsByText(places))
      if (place !== '')
        this.#client.notify('warning', `${some}: lines go to ${place}, which an earlier caller left open`);
  }
}
