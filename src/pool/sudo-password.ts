import type { SudoPassword } from '../shell/exec/sudo.js';
import { HiveError } from '../text/errors.js';

/** What the hosts have made of one password. */
interface Verdicts {
  isAccepted: boolean;
  readonly refusedBy: Set<string>;
}

/**
 * One sudo password for all hosts. So that a typo cannot lock an account, it is tried on one of them first, and never
 * again where it was refused.
 */
export class SharedSudoPassword {
  readonly #obtain: () => Promise<string | undefined>;
  readonly #verdicts = new Map<string, Verdicts>();
  #password: Promise<string | undefined> | undefined;
  #hasFailed = false;
  #trial: Promise<void> | undefined;

  /** `obtain` is called only if some host's sudo asks. */
  constructor(obtain: () => Promise<string | undefined>) {
    this.#obtain = obtain;
  }

  /** For a new command: a password that was refused, or not given, is asked for again. */
  renew(): this {
    if (this.#hasFailed) this.#password = undefined;
    this.#hasFailed = false;
    return this;
  }

  /** `done` must be called when the host's command has ended, since it may be the one that the others wait for. */
  forHost(host: string, onWaiting: (waiting: boolean) => void): SudoPassword & { done(): void } {
    let endTrial = (): void => {};
    let isDone = false;
    let verdicts: Verdicts = { isAccepted: false, refusedBy: new Set() };
    return {
      password: async () => {
        onWaiting(true);
        const password = await this.#get();
        if (password === undefined) return undefined;
        verdicts = this.#verdicts.get(password) ?? verdicts;
        this.#verdicts.set(password, verdicts);
        while (this.#trial !== undefined) await this.#trial;
        this.#checkUsable(verdicts, host);
        if (!verdicts.isAccepted && !isDone) {
          this.#trial = new Promise((resolve) => {
            endTrial = () => {
              endTrial = () => {};
              this.#trial = undefined;
              resolve();
            };
          });
        }
        if (!isDone) onWaiting(false);
        return password;
      },
      accepted: () => {
        verdicts.isAccepted = true;
        endTrial();
      },
      refused: () => {
        verdicts.refusedBy.add(host);
        this.#hasFailed = true;
        endTrial();
      },
      done: () => {
        isDone = true;
        endTrial();
      },
    };
  }

  async #get(): Promise<string | undefined> {
    this.#password ??= this.#obtain();
    let password: string | undefined;
    try {
      password = await this.#password;
      return password;
    } finally {
      this.#hasFailed ||= password === undefined;
    }
  }

  #checkUsable({ isAccepted, refusedBy }: Verdicts, host: string): void {
    const [first] = refusedBy;
    if (first === undefined || (isAccepted && !refusedBy.has(host))) return;
    this.#hasFailed = true;
    throw new HiveError(
      refusedBy.has(host)
        ? 'sudo refused this password before, so it was not sent again'
        : `sudo refused the password on ${first}, so it was tried nowhere else`,
    );
  }
}
