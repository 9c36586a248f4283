import type { Notice } from '../pool/events.js';
import { HiveError } from '../text/errors.js';
import { counted } from '../text/units.js';
import { unlessAborted } from '../time/waits.js';

/** Runs one entered text. Once the signal aborts, it starts nothing more. */
type Action = (signal: AbortSignal) => Promise<void>;

/** The lines of a file or a paste, read one by one. */
export class Lines {
  #unread: string | undefined;

  constructor(text: string) {
    this.#unread = text;
  }

  get unread(): string {
    return this.#unread ?? '';
  }

  takeUnread(): string {
    const { unread } = this;
    this.#unread = undefined;
    return unread;
  }

  *[Symbol.iterator](): Iterator<string> {
    while (this.#unread !== undefined) {
      const text = this.#unread;
      const end = text.indexOf('\n');
      this.#unread = end < 0 ? undefined : text.slice(end + 1);
      yield end < 0 ? text : text.slice(0, end);
    }
  }
}

interface QueueOwner {
  emit(event: 'queue'): void;
  notify(level: Notice['level'], text: string): void;
}

interface Entry {
  readonly lines: Lines;
  readonly action: Action;
  resolve(): void;
  reject(error: unknown): void;
}

/** The user said no to a line. */
export class Declined extends HiveError {}

/** The lines that a person has entered, in order. A mistake, a no or Ctrl-C drops those that wait. */
export class LineQueue {
  readonly #session: QueueOwner;
  #waiting: Entry[] = [];
  #current: Entry | undefined;
  /** The line whose turn has come, but which is still kept from the hosts. */
  #held: string | undefined;
  #abort = new AbortController();

  constructor(session: QueueOwner) {
    this.#session = session;
  }

  /** The lines that have gone to no host yet. */
  get lines(): string[] {
    return [...(this.#held === undefined ? [] : [this.#held]), ...this.#unread];
  }

  get isEmpty(): boolean {
    return this.#current === undefined;
  }

  /** Resolves when the text has been dealt with, or dropped. Rejects with a `HiveError` if it was wrong. */
  add(lines: Lines, action: Action): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ lines, action, resolve, reject });
      if (this.#current) this.#session.emit('queue');
      else void this.#drain();
    });
  }

  /** Runs the action ahead of the queue. */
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

  /** Removes the last line that has gone to no host, or all that is left of a paste, and gives it. */
  takeBack(): string | undefined {
    const entry = this.#waiting.pop();
    const unread = (entry ?? this.#current)?.lines.takeUnread();
    const text = unread || this.#held;
    entry?.resolve();
    if (!unread && text !== undefined) this.clear();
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

  get #unread(): string[] {
    const texts = [this.#current, ...this.#waiting].map((entry) => entry?.lines.unread ?? '');
    return texts.flatMap((text) => text.split('\n')).filter((line) => line.trim() !== '');
  }

  #dropWaiting(): void {
    const count = this.#unread.length;
    this.#current?.lines.takeUnread();
    for (const { resolve } of this.#waiting.splice(0)) resolve();
    if (count === 0) return;
    this.#session.notify('warning', `dropped ${counted(count, 'queued line')}`);
    this.#session.emit('queue');
  }
}
