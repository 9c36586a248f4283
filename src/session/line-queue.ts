import type { PoolClient } from '../pool/pool-client.js';
import { HiveError } from '../text/errors.js';
import { counted } from '../text/units.js';
import { unlessAborted } from '../time/waits.js';

/** Runs one entered text. Once the signal aborts, it starts nothing more. */
type Action = (signal: AbortSignal) => Promise<void>;

interface Entry {
  readonly text: string;
  readonly action: Action;
  resolve(): void;
  reject(error: unknown): void;
}

/** The user said no to a line. */
export class Declined extends HiveError {}

/** The lines that a person has entered, in order. A mistake, a no or Ctrl-C drops those that wait. */
export class LineQueue {
  readonly #session: PoolClient;
  #waiting: Entry[] = [];
  #current: Entry | undefined;
  /** The line whose turn has come, but which is still kept from the hosts. */
  #held: string | undefined;
  #abort = new AbortController();

  constructor(session: PoolClient) {
    this.#session = session;
  }

  /** The lines that have gone to no host yet. */
  get lines(): string[] {
    return [...(this.#held === undefined ? [] : [this.#held]), ...this.#waiting.map(({ text }) => text)];
  }

  get isEmpty(): boolean {
    return this.#current === undefined;
  }

  /** Resolves when the text has been dealt with, or dropped. Rejects with a `HiveError` if it was wrong. */
  add(text: string, action: Action): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ text, action, resolve, reject });
      if (this.#current) this.#session.emit('queue');
      else void this.#drain();
    });
  }

  /** Runs it ahead of the queue. */
  async runNow(action: Action): Promise<void> {
    const { signal } = this.#abort;
    try {
      await action(signal);
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  /** Counts the line as queued for as long as `work` keeps it from the hosts. */
  async holding<Value>(line: string, work: Promise<Value>, signal: AbortSignal): Promise<Value> {
    this.#held = line;
    this.#session.emit('queue');
    try {
      return await unlessAborted(work, signal);
    } finally {
      this.#held = undefined;
      this.#session.emit('queue');
    }
  }

  /** Removes the last line that has gone to no host, and gives it. */
  takeBack(): string | undefined {
    const entry = this.#waiting.pop();
    const text = entry?.text ?? this.#held;
    if (entry) entry.resolve();
    else if (text !== undefined) this.clear();
    this.#session.emit('queue');
    return text;
  }

  /** Drops the lines that wait, and what is left of the current one. */
  clear(): void {
    this.#abort.abort();
    this.#abort = new AbortController();
    this.#dropWaiting();
  }

  async #drain(): Promise<void> {
    for (this.#current = this.#waiting.shift(); this.#current; this.#current = this.#waiting.shift()) {
      const { action, resolve, reject } = this.#current;
      this.#session.emit('queue');
      await this.runNow(action).then(resolve, (error) => {
        this.#dropWaiting();
        if (error instanceof Declined) resolve();
        else reject(error);
      });
    }
    this.#session.emit('queue');
  }

  #dropWaiting(): void {
    const dropped = this.#waiting;
    this.#waiting = [];
    if (dropped.length === 0) return;
    for (const { resolve } of dropped) resolve();
    this.#session.notify('warning', `dropped ${counted(dropped.length, 'queued line')}`);
    this.#session.emit('queue');
  }
}
