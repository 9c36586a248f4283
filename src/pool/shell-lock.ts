interface ShellUser {
  /** Such as `the script of pid 4242`. */
  readonly name: string;
}

/** The persistent shells hold state, so they serve one session at a time. The others wait in order. */
export class ShellLock {
  #holder: ShellUser | undefined;
  readonly #waiting = new Set<{ readonly user: ShellUser; readonly grant: () => void }>();

  get holder(): ShellUser | undefined {
    return this.#holder;
  }

  /** Takes the lock only if it is free. */
  take(user: ShellUser): boolean {
    this.#holder ??= user;
    return this.#holder === user;
  }

  /** Rejects with the signal's reason if that aborts first. */
  async wait(user: ShellUser, signal: AbortSignal): Promise<void> {
    signal.throwIfAborted();
    if (this.take(user)) return;
    await new Promise<void>((resolve, reject) => {
      const giveUp = (): void => {
        this.#waiting.delete(waiter);
        reject(signal.reason);
      };
      const grant = (): void => {
        signal.removeEventListener('abort', giveUp);
        resolve();
      };
      const waiter = { user, grant };
      this.#waiting.add(waiter);
      signal.addEventListener('abort', giveUp, { once: true });
    });
  }

  release(user: ShellUser): void {
    if (this.#holder !== user) return;
    const [first] = this.#waiting;
    this.#holder = first?.user;
    for (const waiter of this.#waiting) {
      if (waiter.user !== this.#holder) continue;
      this.#waiting.delete(waiter);
      waiter.grant();
    }
  }
}
