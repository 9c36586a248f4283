import type { HostSet } from '../hosts/host-set.js';
import type { Notice } from '../pool/events.js';
import type { Step } from '../rollout/step.js';
import { excerpt } from '../text/clean.js';
import { counted } from '../text/units.js';
import { dangerIn } from './dangers.js';
import { Declined, type LineQueue } from './line-queue.js';

/** How a front end with a person behind it lets them stop a line. */
export interface Confirmation {
  /** Lines that match one of these ask first when they go to several hosts. */
  readonly dangers: readonly RegExp[];
  ask(question: string, signal: AbortSignal): Promise<boolean>;
  /** The front end's own check, which comes first. The line counts as queued meanwhile. */
  before?(line: string, hosts: HostSet, signal: AbortSignal): Promise<boolean>;
}

/** What the guard needs of its session. */
interface GuardContext {
  readonly queue: LineQueue;
  notify(level: Notice['level'], text: string): void;
}

type Guarded = Pick<Step, 'command' | 'shellText' | 'kind'>;

/** A dangerous command and its hosts are each cut to this length in a question, so that the count always shows. */
const QUOTED_LENGTH = 60;

/** Asks the user before a dangerous line runs. Each method rejects with `Declined` at a no. */
export class Guard {
  /** A script has no confirmation, so nothing is asked there. */
  confirmation: Confirmation | undefined;
  readonly #context: GuardContext;
  /** This is set while the queue holds lines that were entered before the user could know that a rollout would stop. */
  #stopped: { readonly command: string; readonly hosts: HostSet } | undefined;

  constructor(context: GuardContext) {
    this.#context = context;
  }

  /** A line asks if it is dangerous and goes to several hosts. */
  confirm(line: string, hosts: HostSet, signal: AbortSignal): Promise<void> {
    return this.confirmSteps(line, [{ command: line }], hosts, signal);
  }

  /** A line that is to run again and again asks on one host too. */
  async confirmRepeated(line: string, hosts: HostSet, signal: AbortSignal): Promise<void> {
    await this.#checkFirst(line, hosts, signal);
    await this.#askAbout(line, this.#dangersIn([{ command: line }], hosts.size > 0), 'again and again ', hosts, signal);
  }

  /** Asks once for all the steps of `line`. A reboot and a deletion always ask. */
  async confirmSteps(line: string, steps: readonly Guarded[], hosts: HostSet, signal: AbortSignal): Promise<void> {
    await this.#checkFirst(line, hosts, signal);
    await this.#askAbout(line, hosts.size > 0 ? this.#dangersIn(steps, hosts.size > 1) : [], '', hosts, signal);
  }

  /** Asks any yes-or-no question. `what` is named as not run after a no. */
  async ask(question: string, what: string, signal: AbortSignal): Promise<void> {
    const agreed = (await this.confirmation?.ask(question, signal)) ?? true;
    if (!agreed) this.#context.notify('info', `${what} was not run`);
    signal.throwIfAborted();
    if (!agreed) throw new Declined('not run');
  }

  /** The next queued line that goes to one of these hosts asks first. */
  noteStoppedRollout(command: string, hosts: HostSet): void {
    this.#stopped = this.#context.queue.lines.length > 0 ? { command, hosts } : undefined;
  }

  noteQueueEmpty(): void {
    this.#stopped = undefined;
  }

  async #checkFirst(line: string, hosts: HostSet, signal: AbortSignal): Promise<void> {
    const checked = this.confirmation?.before?.(line, hosts, signal);
    if (checked && !(await this.#context.queue.holding(line, checked, signal))) throw new Declined('not run');
  }

  #dangersIn(steps: readonly Guarded[], usesPatterns: boolean): string[] {
    const patterns = (usesPatterns && this.confirmation?.dangers) || [];
    return steps.flatMap(({ command, shellText = command, kind }) =>
      kind === 'reboot' || kind === 'delete' ? command : (dangerIn(shellText, patterns) ?? []),
    );
  }

  async #askAbout(line: string, dangers: string[], how: string, hosts: HostSet, signal: AbortSignal): Promise<void> {
    const stopped = this.#stopped;
    const leftOut = stopped && stopped.command !== line ? stopped.hosts.intersect(hosts).size : 0;
    if (!this.confirmation || (dangers.length === 0 && leftOut === 0)) return;
    if (leftOut > 0) this.#stopped = undefined;
    const warning = leftOut > 0 ? `The rollout stopped, and left out ${counted(leftOut, 'host')}. ` : '';
    const quoted = [...new Set(dangers.length > 0 ? dangers : [line])]
      .map((text) => `"${excerpt(text, QUOTED_LENGTH)}"`)
      .join(' and ');
    const where = `${counted(hosts.size, 'host')} (${excerpt(String(hosts), QUOTED_LENGTH)})`;
    await this.ask(`${warning}Run ${quoted} ${how}on ${where}?`, quoted, signal);
  }
}
