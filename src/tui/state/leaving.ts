import type { HostSet } from '../../hosts/host-set.js';
import { describeEnd } from '../../report/rollout.js';
import type { Session } from '../../session/session.js';
import { excerpt } from '../../text/clean.js';
import { counted } from '../../text/units.js';
import { settlesWithin, unlessAborted } from '../../time/waits.js';
import { isExit } from '../input/habits.js';
import type { OwnQuestions } from '../input/questions.js';
import type { HostViews } from '../views/host-views.js';
import type { EnteredLines } from './entered-lines.js';

export interface LeavingOptions {
  readonly questions: OwnQuestions;
  /** The name of a kept session. */
  readonly keptAs: string | undefined;
  /** Keys wait until the returned function is called. */
  readonly holdKeys: () => () => void;
  readonly end: () => void;
}

// Enough for a quick command that was typed just before `:quit`, and short enough that leaving never seems stuck.
const QUICK_MS = 1000;
const QUOTED_LENGTH = 60;

/** The ways out of hive, and the question that comes first where leaving would cut something short. */
export class Leaving {
  readonly #hostViews: HostViews;
  readonly #entered: EnteredLines;
  readonly #options: LeavingOptions;

  constructor(hostViews: HostViews, entered: EnteredLines, options: LeavingOptions) {
    this.#hostViews = hostViews;
    this.#entered = entered;
    this.#options = options;
  }

  /** For the user's own screen, once hive has left. */
  get cutShort(): string[] {
    const running = this.#atRisk;
    const queued = this.#queued;
    const rollout = this.#hostViews.session.rollouts.active;
    return [
      ...(rollout ? describeEnd(rollout, false) : []),
      ...(running.size > 0 ? [`hung up while a command was running on ${running}`] : []),
      ...(queued > 0 ? [`dropped ${counted(queued, 'queued line')}`] : []),
    ];
  }

  /** `:quit`. Resolves only if the user stays, so that nothing which follows it in a paste or a file can run. */
  async quit(): Promise<void> {
    const graceMs = this.#entered.last.previousAt + QUICK_MS - Date.now();
    if (graceMs > 0) await settlesWithin(this.#entered.allButLastEnded(), graceMs).finally(this.#options.holdKeys());
    await this.#leave(this.#unfinished(1), false);
  }

  /** Ctrl-D. It is pressed out of habit, so it never ends a kept session unasked. */
  endOfInput(): Promise<void> {
    return this.#leave(this.#unfinished(0), this.#options.keptAs !== undefined);
  }

  /** `exit` is about to go to these hosts. Resolves to whether it should. */
  async beforeExit(line: string, hosts: HostSet, signal: AbortSignal): Promise<boolean> {
    const { session } = this.#hostViews;
    const { questions, keptAs } = this.#options;
    // In async mode, the lines before it may yet start a shell or leave one.
    await unlessAborted(session.client.untilIdle(hosts), signal);
    const isUp = (host: string): boolean => session.stateOf(host).kind !== 'down';
    const loggingOut = hosts.filter((host) => isUp(host) && !isNested(session, host));
    if (hosts.size > 0 && loggingOut.size === session.hosts.filter(isUp).size) {
      // At the end of a pasted script, leaving at once would take its results off the screen.
      const wasTyped = this.#entered.last.atRest && this.#entered.last.text === line;
      await this.#leave(this.#unfinished(1), keptAs !== undefined || !wasTyped);
      return false;
    }
    if (loggingOut.size === 0 || loggingOut.size === hosts.filter(isUp).size) return true;
    const where = excerpt(String(loggingOut), QUOTED_LENGTH);
    return questions.confirm(`There is no nested shell to leave on ${where}, so this logs out there. Run it?`, {
      signal,
    });
  }

  async #leave(unfinished: readonly string[], alwaysAsk: boolean): Promise<void> {
    const { questions, keptAs, holdKeys, end } = this.#options;
    const question =
      keptAs === undefined
        ? 'Quit and hang up?'
        : `Quitting ends the session "${keptAs}" and hangs up; :detach leaves it running. Quit?`;
    const asks = alwaysAsk || unfinished.length > 0;
    if (asks && !(await questions.confirm([...unfinished, question].join(' '), { urgent: true }))) return;
    holdKeys();
    end();
    await new Promise(() => undefined);
  }

  /** An `exit` that asks to leave is at the head of the queue, and is not lost. */
  get #queued(): number {
    return this.#hostViews.session.queued.filter((line, index) => index > 0 || !isExit(line)).length;
  }

  /** The hosts where hanging up kills a command. A job that is only being followed goes on. */
  get #atRisk(): HostSet {
    const { running, session } = this.#hostViews;
    return running.filter((host) => !session.client.pool.get(host)?.survivesHangUp);
  }

  /** A sentence for each thing that leaving would cut short. `ownLines` counts the line that asks to leave. */
  #unfinished(ownLines: 0 | 1): string[] {
    const { running } = this.#hostViews;
    const atRisk = this.#atRisk;
    const queued = this.#queued;
    return [
      ...(this.#hostViews.session.rollouts.active ? ['A rollout is under way.'] : []),
      ...(atRisk.size > 0 ? [`A command is running on ${excerpt(String(atRisk), QUOTED_LENGTH)}.`] : []),
      ...(queued > 0 ? [`${counted(queued, 'line')} ${queued > 1 ? 'are' : 'is'} queued.`] : []),
      ...(running.size + queued === 0 && this.#entered.unsettled > ownLines ? ['A line is still running.'] : []),
      ...(atRisk.size > 0 ? ['Only work started with :job outlives hive.'] : []),
    ];
  }
}

/** Whether the host is in a shell or a program that was started from its login shell. */
export function isNested(session: Session, host: string): boolean {
  const shell = session.shellOf(host);
  return shell !== undefined && (shell.depth > 1 || shell.prompt.kind === 'program');
}
