import pLimit, { type LimitFunction } from 'p-limit';

/** A login that has shown no progress for this long is taken for a dead host, and questions stop waiting for it. */
const QUIET_MS = 2500;

/** Limits the logins under way, and tells when they have all got as far as they can without the user. */
export class LoginLimiter {
  readonly #limit: LimitFunction;
  #waitingForQuiet: (() => void)[] = [];
  #timer: NodeJS.Timeout | undefined;
  #taken = 0;
  #wanted = 0;

  constructor(count: number) {
    this.#limit = pLimit(count);
  }

  /** Resolves to a function that gives the slot back. */
  take(): Promise<() => void> {
    this.#wanted++;
    return new Promise((granted) => {
      void this.#limit(async () => {
        this.#wanted--;
        this.#taken++;
        this.progress();
        await new Promise<void>((release) => granted(release));
        this.#taken--;
        this.progress();
      });
    });
  }

  /** Holds off `quiet` while a login gets ready to take a slot. */
  expect<T>(preparation: Promise<T>): Promise<T> {
    this.#wanted++;
    return preparation.finally(() => {
      this.#wanted--;
      this.progress();
    });
  }

  /** Resolves when no login waits for a slot, and those under way have ended or gone quiet. */
  quiet(): Promise<void> {
    return new Promise((resolve) => {
      this.#waitingForQuiet.push(resolve);
      this.progress();
    });
  }

  /** Some login has moved on. */
  progress(): void {
    if (this.#waitingForQuiet.length === 0) return;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(
      () => {
        if (this.#wanted > 0) return;
        for (const resolve of this.#waitingForQuiet.splice(0)) resolve();
      },
      this.#taken === 0 ? 0 : QUIET_MS,
    );
  }
}
