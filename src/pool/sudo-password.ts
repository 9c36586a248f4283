import type { SudoPassword } from '../shell/exec/sudo.js';
import { HiveError } from '../text/errors.js';

/** One sudo password for all hosts. It is tried on one of them first, so that a typo cannot lock an account. */
export class SharedSudoPassword {
  #password: Promise<string | undefined> | undefined;
  #verdict: { readonly kind: 'untried' | 'accepted' } | { readonly kind: 'refused'; readonly by: string } = {
    kind: 'untried',
  };
  #trial: Promise<void> | undefined;
  readonly #obtain: () => Promise<string | undefined>;

  /** `obtain` is called at most once, and only if some host's sudo asks. */
  constructor(obtain: () => Promise<string | undefined>) {
    this.#obtain = obtain;
  }

  /** `done` must be called when the host's command has ended, since it may be the one that the others wait for. */
  forHost(host: string, onWaiting: (waiting: boolean) => void): SudoPassword & { done(): void } {
    let endTrial = (): void => {};
    let isDone = false;
    return {
      password: async () => {
        onWaiting(true);
        this.#password ??= this.#obtain();
        const password = await this.#password;
        while (this.#trial !== undefined) await this.#trial;
        if (this.#verdict.kind === 'refused') {
          throw new HiveError(`sudo refused the password on ${this.#verdict.by}, so it was tried nowhere else`);
        }
        if (this.#verdict.kind === 'untried' && !isDone) {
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
        this.#verdict = { kind: 'accepted' };
        endTrial();
      },
      refused: () => {
        if (this.#verdict.kind === 'untried') this.#verdict = { kind: 'refused', by: host };
        endTrial();
      },
      done: () => {
        isDone = true;
        endTrial();
      },
    };
  }
}
