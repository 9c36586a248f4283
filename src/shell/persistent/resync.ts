import { CTRL_C } from '../../text/control-key.js';
import type { ShellChannel } from './channel.js';

/** A signal that is still under way can destroy a request without any sign, so hive asks again. The wait doubles each time. */
const FIRST_RETRY_MS = 1000;
const TRIES = 6;
/** A prompt or a refusal suggests that a request was destroyed. If it was not, the answer comes within this time. */
const SOON_MS = 100;

/** Stray signals bring a few prompts at once. A shell that still gives them after this long cannot run the gate. */
const MOST_PROMPTS = 3;
const PROMPTING_MS = 10_000;

/** Keeps asking a shell back into the gate, until its owner hears the answer. */
export class Resync {
  readonly stopped: Promise<void>;
  #noteStop = (): void => {};
  readonly #channel: ShellChannel;
  readonly #giveUp: (why: string) => void;
  readonly #since = performance.now();
  #timer: NodeJS.Timeout | undefined;
  #asked: { readonly id: number | undefined; readonly killStoppedJob: boolean } | undefined;
  #tries = 0;
  #prompts = 0;
  /** Ctrl-C has been typed since the last time of asking. */
  #dropped = false;

  constructor(channel: ShellChannel, giveUp: (why: string) => void) {
    this.#channel = channel;
    this.#giveUp = giveUp;
    this.stopped = new Promise((resolve) => {
      this.#noteStop = resolve;
    });
  }

  get hasAsked(): boolean {
    return this.#timer !== undefined;
  }

  ask(killStoppedJob = false): void {
    clearTimeout(this.#timer);
    if (this.#tries === TRIES) {
      this.#giveUp('the shell stopped answering');
      return;
    }
    this.#dropped = false;
    this.#channel.sendResync(killStoppedJob, this.#tries > 0);
    this.#asked = { id: this.#channel.shell?.id, killStoppedJob };
    this.#timer = setTimeout(
      () => {
        // While hive is not reading, no answer can come.
        if (!this.#channel.terminal.stdout.isPaused()) this.#tries++;
        this.ask();
      },
      FIRST_RETRY_MS * 2 ** this.#tries,
    );
  }

  /** The shell's prompt was dropping input and used up request `id` to stop doing so, so the request is sent again. */
  repeat(id: number): void {
    if (id === this.#asked?.id) this.ask(this.#asked.killStoppedJob);
  }

  /** A signal has cut a line of hive's, and its rest has opened a quotation that swallows all that follows. */
  dropUnfinishedLine(): void {
    if (this.#dropped) return;
    this.#dropped = true;
    this.#channel.type(CTRL_C);
  }

  askAgainSoon(): void {
    if (!this.hasAsked) return;
    clearTimeout(this.#timer);
    const isStuck = ++this.#prompts > MOST_PROMPTS && performance.now() - this.#since > PROMPTING_MS;
    this.#timer = setTimeout(
      () => (isStuck ? this.#giveUp('the shell can no longer run commands') : this.ask()),
      SOON_MS,
    );
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#noteStop();
  }
}
