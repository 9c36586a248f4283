import type { HostSet } from '../hosts/host-set.js';
import { unlessAborted } from '../time/waits.js';

export interface Wait {
  readonly hosts: HostSet;
  isPending(host: string): boolean;
  /** Resolves when no host is pending. */
  readonly done: Promise<unknown>;
  /** Further lines of the same file or paste follow, so a line typed now must not change their targets. */
  readonly hasMore: boolean;
  /** This is called with the hosts that the user has chosen to go on without. */
  onLeft?(hosts: HostSet): void;
}

/** What a session's current line waits for. The user can go on without some of its hosts. */
export class Waits {
  #barrier: Barrier | undefined;

  get current(): Wait | undefined {
    return this.#barrier?.wait;
  }

  /** The hosts that are still awaited. */
  get pending(): HostSet | undefined {
    return this.#barrier?.pending;
  }

  /** Resolves when no host is pending, or the user goes on without those that are. */
  async waitFor(wait: Wait, signal?: AbortSignal): Promise<void> {
    // A line that went ahead of the queue must not take the place of the current one.
    if (this.#barrier) return void (await unlessAborted(wait.done, signal));
    this.#barrier = new Barrier(wait);
    try {
      await unlessAborted(this.#barrier.opened, signal);
    } finally {
      this.#barrier = undefined;
    }
  }

  goOnWithout(hosts: HostSet): void {
    this.#barrier?.goOnWithout(hosts);
  }

  /** Stops waiting for any host. */
  end(): void {
    this.#barrier?.open();
  }

  /** To be called when a host may have finished. */
  check(host: string): void {
    this.#barrier?.check(host);
  }
}

class Barrier {
  readonly opened: Promise<void>;
  open: () => void = () => {};
  /** The hosts that it still waits for, once the user has gone on without others. */
  #rest: Set<string> | undefined;

  constructor(readonly wait: Wait) {
    this.opened = new Promise((resolve) => {
      this.open = resolve;
    });
    wait.done.then(this.open, this.open);
  }

  get pending(): HostSet {
    return this.wait.hosts.filter((host) => this.#rest?.has(host) !== false && this.wait.isPending(host));
  }

  goOnWithout(hosts: HostSet): void {
    this.#rest = new Set(this.pending.minus(hosts));
    if (this.#rest.size === 0) this.open();
  }

  check(host: string): void {
    if (!this.#rest?.has(host) || this.wait.isPending(host)) return;
    this.#rest.delete(host);
    if (this.#rest.size === 0) this.open();
  }
}
