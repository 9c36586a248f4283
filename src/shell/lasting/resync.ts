import type { ShellChannel } from './channel.js';

/** A signal that is still under way can take a settling line with it, and nothing says so. The wait doubles. */
const FIRST_RETRY_MS = 1000;
const TRIES = 6;
/** A prompt suggests that this has happened. If it has not, the answer is right behind it. */
const AFTER_PROMPT_MS = 100;

/** Stray signals bring a few prompts at once. A shell that still gives them after this long cannot run the loop. */
const MOST_PROMPTS = 3;
const PROMPTING_MS = 10_000;

/** Keeps asking a shell back into hive's loop, until its owner hears the answer. */
export class Resync {
  #timer: NodeJS.Timeout | undefined;
  #tries = 0;
  #prompts = 0;
  readonly #since = performance.now();
  readonly #wire: ShellChannel;
  readonly #giveUp: (why: string) => void;

  constructor(wire: ShellChannel, giveUp: (why: string) => void) {
    this.#wire = wire;
    this.#giveUp = giveUp;
  }

  ask(killStoppedJob = false): void {
    this.stop();
    if (this.#tries === TRIES) {
      this.#giveUp('the shell stopped answering');
      return;
    }
    this.#wire.sendSettle(killStoppedJob);
    this.#timer = setTimeout(
      () => {
        // While hive is not reading, no answer can come.
        if (!this.#wire.terminal.stdout.isPaused()) this.#tries++;
        this.ask();
      },
      FIRST_RETRY_MS * 2 ** this.#tries,
    );
  }

  onPrompt(): void {
    if (this.#timer === undefined) return;
    this.stop();
    const isStuck = ++this.#prompts > MOST_PROMPTS && performance.now() - this.#since > PROMPTING_MS;
    this.#timer = setTimeout(
      () => (isStuck ? this.#giveUp('the shell can no longer run commands') : this.ask()),
      AFTER_PROMPT_MS,
    );
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }
}
