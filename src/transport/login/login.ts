import type { Host } from '../../hosts/host.js';
import { LoginError } from '../../text/errors.js';
import { setDeadline } from '../../time/waits.js';
import type { SshSettings } from '../config/settings.js';
import type { ConnectorOptions } from '../transport.js';
import type { LoginLimiter } from './login-limiter.js';

type State =
  | { readonly kind: 'waiting' }
  | { readonly kind: 'running'; readonly since: number; readonly stopClock: () => void; readonly leave: () => void }
  | { readonly kind: 'over'; readonly error: LoginError };

/** One login, over however many connections it takes. It holds a place and runs a clock, except while it waits. */
export class Login {
  readonly host: Host;
  readonly settings: SshSettings;
  readonly isHop: boolean;
  readonly #options: ConnectorOptions;
  readonly #limiter: LoginLimiter;
  readonly #onEnd = new Set<(error: LoginError) => void>();
  #state: State = { kind: 'waiting' };
  #leftMs: number;
  #stage = 'starting';

  constructor(host: Host, settings: SshSettings, isHop: boolean, options: ConnectorOptions, limiter: LoginLimiter) {
    this.host = host;
    this.settings = settings;
    this.isHop = isHop;
    this.#options = options;
    this.#limiter = limiter;
    this.#leftMs = options.timeoutMs;
  }

  get canAsk(): boolean {
    return this.#options.asker !== undefined && !this.settings.batchMode;
  }

  get timeoutMs(): number {
    return this.#options.timeoutMs;
  }

  explain(step: string): void {
    this.#options.explain?.(this.host.name, step);
  }

  warn(message: string): void {
    this.#options.warn?.(`${this.host.name}: ${message}`);
  }

  /** Says what the login is doing, in words that follow "timed out while". */
  advance(stage: string): void {
    this.#stage = stage;
    this.explain(stage);
    this.#limiter.progress();
  }

  /** As `enter`, for a step that brings the login no further. */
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

  /** Waits for a place and starts the clock. */
  async run(): Promise<void> {
    const placed = this.#limiter.take().then((leave) => {
      if (this.#state.kind !== 'waiting') return leave();
      const stopClock = setDeadline(this.#leftMs, () => {
        this.end(new LoginError(`timed out after ${this.timeoutMs / 1000} s while ${this.#stage}`));
      });
      this.#state = { kind: 'running', since: performance.now(), stopClock, leave };
    });
    await this.during(placed);
  }

  /** Waits for the user or for another login, with the clock stopped and the place given up. */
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

  #stop(next: State): void {
    if (this.#state.kind === 'over') return;
    if (this.#state.kind === 'running') {
      // Time spent suspended must not leave the login with none.
      const spentMs = performance.now() - this.#state.since;
      if (spentMs < this.#leftMs) this.#leftMs -= spentMs;
      this.#state.stopClock();
      this.#state.leave();
    }
    this.#state = next;
  }
}
