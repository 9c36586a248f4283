import { EventEmitter } from 'node:events';
import type { HostSet } from '../hosts/host-set.js';
import type { Session } from '../session/session.js';
import { UsageError } from '../text/errors.js';
import { counted } from '../text/units.js';
import { commandNamed } from './help.js';
import { Declined, type Interpreter } from './interpreter.js';
import { innermost, isColonCommand, isIncomplete } from './lines.js';
import { COMMANDS } from './table.js';

interface Entry {
  readonly text: string;
  resolve(): void;
  reject(error: unknown): void;
}

/** The lines that a person enters: they keep their order, but for those that cannot wait. */
export class LineQueue extends EventEmitter<{ queue: [] }> {
  readonly session: Session;
  #waiting: Entry[] = [];
  #current: Entry | undefined;
  #abort = new AbortController();
  readonly #interpreter: Interpreter;

  constructor(interpreter: Interpreter) {
    super();
    this.#interpreter = interpreter;
    this.session = interpreter.session;
  }

  /** Asked just before a shell line goes to its hosts. False drops the line and the queue. */
  set confirm(confirm: ((line: string, hosts: HostSet) => Promise<boolean>) | undefined) {
    this.#interpreter.confirm = confirm;
  }

  /** The lines that have not started, or not everywhere because hosts are still logging in. */
  get queued(): readonly string[] {
    const current = this.#current;
    const { session } = this;
    const waitsForLogin = current && [...session.targets].some((host) => session.stateOf(host).kind === 'connecting');
    return [...(waitsForLogin ? [current] : []), ...this.#waiting].map(({ text }) => text);
  }

  /** Whether the text ends inside a quotation, a loop or a here-document. */
  isIncomplete(text: string): boolean {
    return isIncomplete(text, (set) => set !== undefined || this.#interpreter.speaksShell(undefined));
  }

  /** Resolves when the text has been dealt with. Rejects with a `HiveError` if it was wrong, which drops the queue. */
  async submit(text: string): Promise<void> {
    const { line } = innermost(text);
    // A mistyped command waits its turn, so that it takes with it the lines that were typed to follow it.
    const timing =
      line.kind === 'colon' && !text.trim().includes('\n') ? commandNamed(COMMANDS, line.name)?.timing : undefined;
    if (timing === 'at-once' || (timing === 'while-running' && this.#isHeldByCommand())) return this.#run(text);
    return new Promise((resolve, reject) => {
      this.#waiting.push({ text, resolve, reject });
      this.emit('queue');
      if (!this.#current) void this.#drain();
    });
  }

  /** Ctrl-C: clears the queue and interrupts the targets. A second call kills what still runs. */
  interrupt(): void {
    const interpreter = this.#interpreter;
    const { session } = this;
    this.#abort.abort();
    this.#abort = new AbortController();
    this.#dropQueue();
    session.interrupt(interpreter.awaited?.run.hosts.union(session.targets) ?? session.targets);
  }

  /** Whether only running commands stand in the way, so that a line about them may go first. */
  #isHeldByCommand(): boolean {
    if (!this.#current || !this.session.workers().some(({ state }) => state.kind === 'running')) return false;
    if (!this.#waiting.some(({ text }) => text.split('\n').some(isColonCommand))) return true;
    throw new UsageError('a queued colon-command may change whom that is for; Ctrl-C clears the queue');
  }

  async #drain(): Promise<void> {
    for (this.#current = this.#waiting.shift(); this.#current; this.#current = this.#waiting.shift()) {
      const { text, resolve, reject } = this.#current;
      this.emit('queue');
      await this.#run(text).then(resolve, (error) => {
        this.#dropQueue();
        if (error instanceof Declined) resolve();
        else reject(error);
      });
    }
    this.emit('queue');
  }

  async #run(text: string): Promise<void> {
    const { signal } = this.#abort;
    try {
      await this.#interpreter.runLines(text.split('\n'), { signal });
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  #dropQueue(): void {
    const dropped = this.#waiting;
    this.#waiting = [];
    if (dropped.length === 0) return;
    for (const { resolve } of dropped) resolve();
    this.session.emit('notice', { level: 'warning', text: `dropped ${counted(dropped.length, 'queued line')}` });
    this.emit('queue');
  }
}
