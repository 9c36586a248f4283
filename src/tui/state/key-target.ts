import { HostSet } from '../../hosts/host-set.js';

type Target =
  | { readonly kind: 'line' }
  /** After `:attach`. */
  | { readonly kind: 'attached'; readonly hosts: HostSet; readonly leave: () => void }
  /** A full-screen program. Once it has had a key no host joins, since half of a sequence of keys can do harm. */
  | { readonly kind: 'program'; readonly hosts: HostSet; readonly gotKeys: boolean };

const LINE: Target = { kind: 'line' };

/** Where the keys go: to the input line, or straight to some hosts. */
export class KeyTarget {
  readonly #show: (hosts: HostSet | undefined) => void;
  #target = LINE;
  #fullScreen = HostSet.EMPTY;
  /** The hosts whose full-screen program the user has taken the keys back from. */
  #left = HostSet.EMPTY;

  /** `show` is told whenever the hosts that get the keys change. */
  constructor(show: (hosts: HostSet | undefined) => void) {
    this.#show = show;
  }

  get kind(): Target['kind'] {
    return this.#target.kind;
  }

  get hosts(): HostSet | undefined {
    return this.#target.kind === 'line' ? undefined : this.#target.hosts;
  }

  /** The hosts where a full-screen program runs and gets no keys. */
  get waiting(): HostSet {
    return this.#fullScreen.minus(this.hosts ?? HostSet.EMPTY);
  }

  /** Follows the programs that run now. `lineIsFree` says that no key can be on its way to the input line. */
  update(fullScreen: HostSet, lineIsFree: boolean): void {
    const target = this.#target;
    this.#fullScreen = fullScreen;
    this.#left = this.#left.intersect(fullScreen);
    const wanting = fullScreen.minus(this.#left);
    if (target.kind === 'line' && lineIsFree && wanting.size > 0) this.#giveTo(wanting, false);
    if (target.kind !== 'program') return;
    const hosts = target.gotKeys ? target.hosts.intersect(fullScreen) : wanting;
    if (hosts.xor(target.hosts).size > 0) this.#giveTo(hosts, target.gotKeys);
  }

  /** Gives the keys to the programs that wait, at the user's wish. */
  toPrograms(): void {
    this.#left = HostSet.EMPTY;
    this.#giveTo(this.#fullScreen, false);
  }

  /** Resolves when the user takes the keys back. */
  attach(hosts: HostSet): Promise<void> {
    return new Promise((leave) => this.#set({ kind: 'attached', hosts, leave }));
  }

  keySent(): void {
    if (this.#target.kind === 'program') this.#target = { ...this.#target, gotKeys: true };
  }

  toLine(): void {
    this.#left = this.#fullScreen;
    this.#set(LINE);
  }

  #giveTo(hosts: HostSet, gotKeys: boolean): void {
    this.#set(hosts.size > 0 ? { kind: 'program', hosts, gotKeys } : LINE);
  }

  #set(target: Target): void {
    if (this.#target.kind === 'attached') this.#target.leave();
    this.#target = target;
    this.#show(this.hosts);
  }
}
