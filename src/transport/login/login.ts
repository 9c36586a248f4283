import type { Host } from '../../hosts/host.js';
import { excerpt, plainText } from '../../text/clean.js';
import { LoginError } from '../../text/errors.js';
import { COMMAND_LINE, type Vocabulary } from '../../text/vocabulary.js';
import { setDeadline } from '../../time/waits.js';
import type { SshSettings } from '../config/settings.js';
import type { ConnectorOptions } from '../transport.js';
import type { LoginLimiter } from './login-limiter.js';

/** Just short of sshd's usual LoginGraceTime of two minutes. */
export const GRACE_MS = 110_000;
/** A server that is silent for this long after a banner may be waiting for what the banner asks. */
const STALL_MS = 2000;
/** A server's text is cut to what fits on a screen. */
const MAX_LINES = 40;
const MAX_COLUMNS = 400;

type State =
  | { readonly kind: 'waiting' }
  | { readonly kind: 'running'; readonly since: number; readonly stopClock: () => void; readonly release: () => void }
  | { readonly kind: 'over'; readonly error: LoginError };

export interface LoginContext {
  readonly options: ConnectorOptions;
  readonly limiter: LoginLimiter;
  /** What servers have said that the user has seen. A thousand hosts may say the same. */
  readonly shown: Set<string>;
}

/** The last lines of a server's text, made harmless for a terminal. */
export function linesOf(text: string): string[] {
  const lines = plainText(text).split('\n');
  return lines.flatMap((line) => (line.trim() === '' ? [] : line.slice(0, MAX_COLUMNS))).slice(-MAX_LINES);
}

/** The end of what a server or ssh said, on one line. That holds the cause; what comes before is warnings. */
export function lastWords(text: string): string {
  return excerpt(linesOf(text).slice(-3).join('; '), MAX_COLUMNS);
}

/** One login, over however many connections it takes. It holds a slot and runs a clock, except while it is paused. */
export class Login {
  readonly host: Host;
  readonly settings: SshSettings;
  readonly isHop: boolean;
  /** What the user had to give that another login to the host would need anew, such as `a one-time code`. */
  userNeededFor: string | undefined;
  readonly #context: LoginContext;
  readonly #onEnd = new Set<(error: LoginError) => void>();
  #state: State = { kind: 'waiting' };
  #limitMs: number;
  #leftMs: number;
  #stage = 'starting';
  #stall: NodeJS.Timeout | undefined;

  constructor(host: Host, settings: SshSettings, isHop: boolean, context: LoginContext) {
    this.host = host;
    this.settings = settings;
    this.isHop = isHop;
    this.#context = context;
    this.#limitMs = context.options.timeoutMs;
    this.#leftMs = this.#limitMs;
  }

  get canAsk(): boolean {
    return this.#context.options.asker !== undefined && !this.settings.batchMode;
  }

  get vocabulary(): Vocabulary {
    return this.#context.options.vocabulary ?? COMMAND_LINE;
  }

  get wantsRemoteTunnels(): boolean {
    return this.#context.options.remoteTunnels === true && !this.isHop;
  }

  get timeoutMs(): number {
    return this.#context.options.timeoutMs;
  }

  explain(step: string): void {
    this.#context.options.explain?.(this.host.name, step);
  }

  /** Shows the user what the server or ssh has said, unless another host has said the same. */
  show(text: string): void {
    const { options, shown } = this.#context;
    const message = linesOf(text).join('\n');
    if (message === '' || shown.has(message)) return;
    shown.add(message);
    options.warn?.(`${this.host.name}: ${message}`);
  }

  /** For a banner, which is mostly a legal notice. It is shown only if the login then gets no further. */
  showIfStalled(text: string): void {
    this.explain(`it says: ${excerpt(text)}`);
    clearTimeout(this.#stall);
    if (this.#state.kind === 'running') this.#stall = setTimeout(() => this.show(text), STALL_MS);
  }

  /** The server may be waiting for the user to approve the login elsewhere, which takes longer than a login does. */
  allowForApproval(): void {
    this.userNeededFor ??= 'your approval';
    if (this.#state.kind !== 'running' || !this.canAsk || this.#limitMs >= GRACE_MS) return;
    this.#limitMs = GRACE_MS;
    this.#leftMs = GRACE_MS;
    this.#state.stopClock();
    this.#startClock(this.#state.release);
  }

  /** Says what the login is doing now that it has got further, in words that follow "timed out while". */
  advance(stage: string): void {
    this.setStage(stage);
    clearTimeout(this.#stall);
    this.#context.limiter.progress();
  }

  /** As `advance`, for a step that does not show that the host is alive. */
  setStage(stage: string): void {
    this.#stage = stage;
    this.explain(stage);
  }

  /** Calls `listener` if the login is cancelled, times out or ends, unless the returned function is called first. */
  onEnd(listener: (error: LoginError) => void): () => void {
    if (this.#state.kind === 'over') listener(this.#state.error);
    else this.#onEnd.add(listener);
    return () => this.#onEnd.delete(listener);
  }

  /** As `work`, but rejects as soon as the login ends. */
  during<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const forget = this.onEnd(reject);
      work.then(resolve, reject).finally(forget);
    });
  }

  /** Waits for a slot and starts the clock. */
  async run(): Promise<void> {
    const granted = this.#context.limiter.take();
    await this.during(
      granted.then((release) => (this.#state.kind === 'waiting' ? this.#startClock(release) : release())),
    );
  }

  /** Waits for the user or for another login, with the clock stopped and the slot given back. */
  async pause<T>(work: Promise<T>): Promise<T> {
    this.#stop({ kind: 'waiting' });
    const result = await this.during(work);
    await this.run();
    return result;
  }

  end(error: LoginError): void {
    if (this.#state.kind === 'over') return;
    this.#stop({ kind: 'over', error });
    for (const listener of this.#onEnd) listener(error);
    this.#onEnd.clear();
  }

  #startClock(release: () => void): void {
    const stopClock = setDeadline(this.#leftMs, () => {
      this.end(new LoginError(`timed out after ${this.#limitMs / 1000} s while ${this.#stage}`));
    });
    this.#state = { kind: 'running', since: performance.now(), stopClock, release };
  }

  #stop(next: State): void {
    if (this.#state.kind === 'over') return;
    clearTimeout(this.#stall);
    if (this.#state.kind === 'running') {
      // Time spent suspended must not leave the login with none.
      const spentMs = performance.now() - this.#state.since;
      if (spentMs < this.#leftMs) this.#leftMs -= spentMs;
      this.#state.stopClock();
      this.#state.release();
    }
    this.#state = next;
  }
}
