import type { EventEmitter } from 'node:events';
import { HostSet } from '../hosts/host-set.js';
import type { HiveEvents, HostState, Notice } from '../pool/events.js';
import { excerpt } from '../text/clean.js';
import { formatDuration } from '../text/units.js';

interface SilenceContext extends EventEmitter<HiveEvents> {
  stateOf(host: string): HostState;
  notify(level: Notice['level'], text: string): void;
}

/** A lost network silences all hosts at about the same time. Those within this time share one notice. */
const GATHER_MS = 2000;
const QUOTED_LENGTH = 60;

/** The hosts that have stopped answering while this caller has work there. It tells the user of each change. */
export class Silences {
  readonly #context: SilenceContext;
  readonly #since = new Map<string, number>();
  /** The hosts that the user was last told are silent. */
  #told = HostSet.EMPTY;
  #timer: NodeJS.Timeout | undefined;

  constructor(context: SilenceContext) {
    this.#context = context;
    context.on('silence', (host, since) => {
      if (since === undefined) this.#since.delete(host);
      else this.#since.set(host, since);
      this.#timer ??= setTimeout(() => this.#tell(), GATHER_MS).unref();
    });
    // Work that ends says for itself what became of the host.
    context.on('result', ({ host }) => this.#forget(host));
    context.on('state', (host, { kind }) => kind === 'running' || this.#forget(host));
  }

  get hosts(): HostSet {
    return HostSet.from(this.#since.keys());
  }

  /** The `Date.now()` at which a silent host was last heard. */
  sinceOf(host: string): number | undefined {
    return this.#since.get(host);
  }

  /** The last time at which any of these silent hosts was heard. */
  latestOf(hosts: HostSet): number {
    return [...hosts].reduce((latest, host) => Math.max(latest, this.sinceOf(host) ?? 0), 0);
  }

  /** Names what hanging up on these hosts would kill. */
  workOn(hosts: HostSet): string {
    const states = Array.from(hosts, (host) => this.#context.stateOf(host));
    const [command, other] = new Set(states.map((state) => (state.kind === 'running' ? state.command : undefined)));
    return command === undefined || other !== undefined ? 'what runs there' : `"${excerpt(command, QUOTED_LENGTH)}"`;
  }

  #forget(host: string): void {
    if (this.#since.delete(host) || this.#told.has(host)) this.#told = this.#told.minus(HostSet.from([host]));
  }

  #tell(): void {
    const { hosts } = this;
    const fresh = hosts.minus(this.#told);
    const back = this.#told.minus(hosts);
    this.#timer = undefined;
    this.#told = hosts;
    if (back.size > 0) this.#context.notify('info', `${back}: answering again`);
    if (fresh.size === 0) return;
    const time = formatDuration(Math.round((Date.now() - this.latestOf(fresh)) / 1000) * 1000);
    const text = `${fresh}: silent for ${time}; still waiting, since hanging up would kill ${this.workOn(fresh)}`;
    this.#context.notify('warning', text);
  }
}
