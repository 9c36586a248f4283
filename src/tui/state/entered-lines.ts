import type { Interpreter } from '../../commands/interpreter.js';
import { holdsSecret } from '../../commands/lines.js';
import type { HostSet } from '../../hosts/host-set.js';
import type { OwnQuestions } from '../input/asks.js';
import type { History } from '../input/history.js';
import { TypeAhead } from '../input/type-ahead.js';
import type { HostViews } from '../views/host-views.js';

const SUSPICION = 'The next queued line was typed just before a password prompt, and may be the password. Run it?';

/** A line as it may be shown once it has left the input line. */
export function presentable(line: string): string {
  return holdsSecret(line) ? `${line.trim().split(/\s/, 1).join('')} …` : line;
}

/** The lines that were entered and have not ended. One that may be a password is hidden, and kept from the hosts. */
export class EnteredLines {
  readonly typeAhead: TypeAhead;
  readonly #interpreter: Interpreter;
  readonly #hostViews: HostViews;
  readonly #questions: OwnQuestions;
  readonly #unsettled = new Set<Promise<void>>();
  /** In async mode a line goes straight to the hosts' own queues, where nothing could call it back. */
  #held: { line: string; hosts: HostSet; release: (goOn: boolean) => void } | undefined;

  constructor(interpreter: Interpreter, hostViews: HostViews, questions: OwnQuestions, history: History) {
    this.typeAhead = new TypeAhead(history);
    this.#interpreter = interpreter;
    this.#hostViews = hostViews;
    this.#questions = questions;
  }

  get unsettled(): number {
    return this.#unsettled.size;
  }

  /** The lines that wait, as they may be shown. */
  get queued(): string[] {
    return this.#interpreter.session.queued.map((text) =>
      this.typeAhead.isSuspect(text) ? '(hidden)' : presentable(text),
    );
  }

  /** `typed` goes into the history, and `line` is run. Rejects as the queue does. */
  submit(typed: string, line: string, busy: boolean): Promise<void> {
    const { session } = this.#interpreter;
    const settle = this.typeAhead.enter(typed, busy, session.secretsOf(session.hosts));
    const done = this.#interpreter.submit(line).finally(() => {
      this.#unsettled.delete(done);
      settle();
    });
    this.#unsettled.add(done);
    return done;
  }

  /** Resolves to false where the line must not run. */
  async confirm(line: string, hosts: HostSet): Promise<boolean> {
    if (this.#mustHold(line, hosts) && !(await this.#hold(line, hosts))) return false;
    if (this.typeAhead.isSuspect(line) && !(await this.#questions.confirm(SUSPICION))) return false;
    this.typeAhead.starts(line);
    return true;
  }

  update(): void {
    if (this.#held && !this.#mustHold(this.#held.line, this.#held.hosts)) this.#held.release(true);
  }

  dropHeld(): void {
    this.#held?.release(false);
  }

  #mustHold(line: string, hosts: HostSet): boolean {
    return this.typeAhead.mayBeSecret(line) && this.#hostViews.running.intersect(hosts).size > 0;
  }

  #hold(line: string, hosts: HostSet): Promise<boolean> {
    return new Promise((resolve) => {
      const release = (goOn: boolean): void => {
        this.#held = undefined;
        resolve(goOn);
      };
      this.#held = { line, hosts, release };
    });
  }
}
