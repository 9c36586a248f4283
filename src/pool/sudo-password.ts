import type { SudoPassword } from '../shell/exec/sudo.js';
import { HiveError } from '../text/errors.js';

/** Asks the user a question of one host's sudo that is not for the password, such as for a one-time code. */
export type AskFurther = (host: string, question: string) => Promise<string | undefined>;

/** What the hosts have made of one password. */
interface Verdicts {
  readonly acceptedBy: Set<string>;
  readonly refusedBy: Set<string>;
  /** A host whose sudo went on to a question that nobody answered, and so never said whether the password is right. */
  unprovenOn?: string;
}

/**
 * One sudo password for all hosts. So that a typo cannot lock an account, it is tried on one of them first, and never
 * again where it was refused.
 */
export class SharedSudoPassword {
  readonly #obtain: () => Promise<string | undefined>;
  readonly #askFurther: AskFurther | undefined;
  readonly #verdicts = new Map<string, Verdicts>();
  #password: Promise<string | undefined> | undefined;
  /** The verdicts on the password that was last handed out. */
  #latest: Verdicts | undefined;
  #hasFailed = false;
  #trial: Promise<void> | undefined;

  /** `obtain` is called only if some host's sudo asks. */
  constructor(obtain: () => Promise<string | undefined>, askFurther?: AskFurther) {
    this.#obtain = obtain;
    this.#askFurther = askFurther;
  }

  /** The host that has refused the password, as long as none has accepted it. */
  get refusedBy(): string | undefined {
    return this.#latest?.acceptedBy.size === 0 ? [...this.#latest.refusedBy][0] : undefined;
  }

  acceptedOn(host: string): 'this-host' | 'other-hosts' | 'no-host' {
    if (!this.#latest?.acceptedBy.size) return 'no-host';
    return this.#latest.acceptedBy.has(host) ? 'this-host' : 'other-hosts';
  }

  /** Each new command calls this, so that a password that was refused, or not given, is asked for again. */
  renew(): this {
    if (this.#hasFailed) this.#password = undefined;
    this.#hasFailed = false;
    for (const verdicts of this.#verdicts.values()) verdicts.unprovenOn = undefined;
    return this;
  }

  /** `done` must be called when the host's command has ended, since it may be the one that the others wait for. */
  forHost(host: string, onWaiting: (waiting: boolean) => void): SudoPassword & { done(): void } {
    let endTrial = (): void => {};
    let isDone = false;
    let verdicts: Verdicts = { acceptedBy: new Set(), refusedBy: new Set() };
    return {
      password: async () => {
        onWaiting(true);
        const password = await this.#get();
        if (password === undefined) return undefined;
        verdicts = this.#verdicts.get(password) ?? verdicts;
        this.#verdicts.set(password, verdicts);
        this.#latest = verdicts;
        while (this.#trial !== undefined) await this.#trial;
        this.#checkUsable(verdicts, host);
        if (verdicts.acceptedBy.size === 0 && !isDone) {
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
      answer: async (question) => {
        onWaiting(true);
        const answer = await this.#askFurther?.(host, question);
        if (answer === undefined) verdicts.unprovenOn = host;
        else if (!isDone) onWaiting(false);
        return answer;
      },
      accepted: () => {
        verdicts.acceptedBy.add(host);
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

  #checkUsable({ acceptedBy, refusedBy, unprovenOn }: Verdicts, host: string): void {
    if (unprovenOn !== undefined && acceptedBy.size === 0)
      throw new HiveError(
        `sudo on ${unprovenOn} wants a second factor, so the password is unproved and was tried nowhere else`,
      );
    const [first] = refusedBy;
    if (first === undefined || (acceptedBy.size > 0 && !refusedBy.has(host))) return;
    this.#hasFailed = true;
    throw new HiveError(
      refusedBy.has(host)
        ? 'sudo refused this password before, so it was not sent again'
        : `sudo refused the password on ${first}, so it was tried nowhere else`,
    );
  }
}
