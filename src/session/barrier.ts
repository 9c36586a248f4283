import type { HostSet } from '../hosts/host-set.js';

export interface Wait {
  readonly hosts: HostSet;
  isPending(host: string): boolean;
  /** Resolves when no host is pending. */
  readonly done: Promise<unknown>;
  /** Further lines of the same file or paste follow, so a line typed now must not change their targets. */
  readonly hasMore: boolean;
  /** Told of the hosts that the user has chosen to go on without. */
  onLeft?(hosts: HostSet): void;
}

/** What the current line waits for. The user can go on without some of its hosts. */
export class Barrier {
  readonly opened: Promise<void>;
  open: () => void = () => {};
  /** Those that it still waits for, once some have been let off. */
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

  /** To be called when a host may have finished. */
  check(host: string): void {
    if (!this.#rest?.has(host) || this.wait.isPending(host)) return;
    this.#rest.delete(host);
    if (this.#rest.size === 0) this.open();
  }
}
