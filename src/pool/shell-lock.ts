import type { HostSet } from '../hosts/host-set.js';
import { HiveError } from '../text/errors.js';

interface ShellUser {
  /** What a waiting caller is told, such as `the script of pid 4242`. */
  readonly name: string;
}

interface Waiter {
  readonly user: ShellUser;
  readonly hosts: HostSet;
  grant(): void;
}

/**
 * A persistent shell holds state, so it serves one session at a time. A session gets all the shells that it asks for
 * at once, and sessions that ask for the same shell get it in the order in which they asked.
 */
export class ShellLock {
  readonly #holders = new Map<string, ShellUser>();
  #waiting: Waiter[] = [];

  holderOf(host: string): ShellUser | undefined {
    return this.#holders.get(host);
  }

  /** The others who hold one of these shells, or have asked for one first. */
  blockersOf(user: ShellUser, hosts: HostSet, ahead: readonly Waiter[] = this.#waiting): Set<ShellUser> {
    const blockers = new Set(Array.from(hosts, (host) => this.#holders.get(host) ?? user));
    // A user who holds shells already must not queue behind somebody who is waiting for those.
    const mayPass = (waiter: Waiter): boolean => [...waiter.hosts].some((host) => this.#holders.get(host) === user);
    for (const waiter of ahead)
      if (waiter.hosts.intersect(hosts).size > 0 && !mayPass(waiter)) blockers.add(waiter.user);
    blockers.delete(user);
    return blockers;
  }

  /** Rejects with the signal's reason if that aborts first, and with a `HiveError` if the wait could never end. */
  async take(user: ShellUser, hosts: HostSet, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    const blockers = this.blockersOf(user, hosts);
    const circle = [...blockers].find((blocker) => this.#waitsFor(blocker, user));
    if (circle) throw new HiveError(`${circle.name} has shells that this line needs, and is waiting for this caller's`);
    await new Promise<void>((resolve, reject) => {
      const giveUp = (): void => {
        this.#waiting = this.#waiting.filter((each) => each !== waiter);
        this.#grant();
        reject(signal.reason);
      };
      const grant = (): void => {
        signal.removeEventListener('abort', giveUp);
        resolve();
      };
      const waiter = { user, hosts, grant };
      this.#waiting.push(waiter);
      signal.addEventListener('abort', giveUp, { once: true });
      this.#grant();
    });
  }

  release(user: ShellUser): void {
    for (const [host, holder] of this.#holders) if (holder === user) this.#holders.delete(host);
    this.#grant();
  }

  #grant(): void {
    const stillWaiting: Waiter[] = [];
    for (const waiter of this.#waiting) {
      if (this.blockersOf(waiter.user, waiter.hosts, stillWaiting).size > 0) stillWaiting.push(waiter);
      else {
        for (const host of waiter.hosts) this.#holders.set(host, waiter.user);
        waiter.grant();
      }
    }
    this.#waiting = stillWaiting;
  }

  /** Whether `from` waits for `to`, directly or through others. */
  #waitsFor(from: ShellUser, to: ShellUser): boolean {
    const reached = new Set([from]);
    for (const user of reached) {
      for (const [index, waiter] of this.#waiting.entries()) {
        if (waiter.user !== user) continue;
        for (const blocker of this.blockersOf(user, waiter.hosts, this.#waiting.slice(0, index))) reached.add(blocker);
      }
    }
    return reached.has(to);
  }
}
