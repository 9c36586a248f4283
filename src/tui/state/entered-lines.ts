import type { Interpreter } from '../../commands/interpreter.js';
import { holdsSecret } from '../../commands/lines.js';
import type { HostSet } from '../../hosts/host-set.js';
import { unlessAborted } from '../../time/waits.js';
import type { History } from '../input/history.js';
import type { OwnQuestions } from '../input/questions.js';
import { TypeAhead } from '../input/type-ahead.js';

const SUSPICION = 'The next queued line was typed just before a password prompt, and may be the password. Run it?';

/** The lines that were entered and have not ended. One that may be a password is hidden, and kept from the hosts. */
export class EnteredLines {
  readonly typeAhead: TypeAhead;
  readonly #interpreter: Interpreter;
  readonly #questions: OwnQuestions;
  readonly #unsettled = new Set<Promise<void>>();
  #last = { text: '', at: Date.now(), atRest: false, previousAt: 0 };
  /** Makes `confirm` check again whether its line must still wait. */
  #wake: (() => void) | undefined;

  constructor(interpreter: Interpreter, questions: OwnQuestions, history: History) {
    this.typeAhead = new TypeAhead(history);
    this.#interpreter = interpreter;
    this.#questions = questions;
  }

  get unsettled(): number {
    return this.#unsettled.size;
  }

  /** The line that was entered last: whether nothing ran then, when that was, and when the one before it was. */
  get last(): { readonly text: string; readonly atRest: boolean; readonly at: number; readonly previousAt: number } {
    return this.#last;
  }

  /** The lines that wait, as they may be shown. */
  get queued(): string[] {
    return this.#interpreter.session.queued.map((text) =>
      this.typeAhead.isSuspect(text) ? '(hidden)' : this.withoutSecret(text),
    );
  }

  /** A line as it may be shown once it has left the input line. */
  withoutSecret(line: string): string {
    return holdsSecret(line, this.#interpreter.session.env) ? `${line.trim().split(/\s/, 1).join('')} …` : line;
  }

  /** `typed` goes into the history, and `line` is run. Rejects with a mistake in it. */
  submit(typed: string, line: string, busy: boolean): Promise<void> {
    const { session } = this.#interpreter;
    const settle = this.typeAhead.enter(typed, busy, session.secretsOf(session.hosts), session.env);
    this.#last = { text: line, at: Date.now(), atRest: !busy, previousAt: this.#last.at };
    const done = this.#interpreter.submit(line).finally(() => {
      this.#unsettled.delete(done);
      settle();
    });
    this.#unsettled.add(done);
    return done;
  }

  async allButLastEnded(): Promise<void> {
    await Promise.allSettled([...this.#unsettled].slice(0, -1));
    await this.#interpreter.session.client.untilIdle();
  }

  /** Takes the last line out of the queue. Its text is left out where it may be a password. */
  takeBack(): { text?: string } | undefined {
    const text = this.#interpreter.session.takeBack();
    if (text === undefined) return undefined;
    const isSuspect = this.typeAhead.isSuspect(text);
    this.typeAhead.withdraw(text);
    return isSuspect ? {} : { text };
  }

  /**
   * Resolves to false where the line must not run. In async mode it would go straight to the hosts' own queues, so a
   * likely password waits here for as long as one of its hosts may yet ask for it.
   */
  async confirm(line: string, hosts: HostSet, signal: AbortSignal): Promise<boolean> {
    const { session } = this.#interpreter;
    while (this.typeAhead.mayBeSecret(line) && [...hosts].some((host) => session.stateOf(host).kind === 'running')) {
      const woken = new Promise<void>((wake) => {
        this.#wake = wake;
      });
      await unlessAborted(woken, signal);
    }
    if (this.typeAhead.isSuspect(line) && !(await this.#questions.confirm(SUSPICION, { signal }))) return false;
    this.typeAhead.starts(line);
    return true;
  }

  update(): void {
    this.#wake?.();
  }
}
