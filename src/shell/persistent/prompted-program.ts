import { plainText } from '../../text/clean.js';
import { settlesWithin } from '../../time/waits.js';
import type { ShellChannel } from './channel.js';
import { type Driver, type DriverOwner, OUTCOME_MS, type PromptInfo } from './driver.js';
import { EchoFilter } from './echo.js';
import { Execution } from './execution.js';
import { visibleText } from './last-line.js';
import type { TranscriptSink } from './transcript.js';

type State =
  | { readonly kind: 'ready' }
  | { readonly kind: 'busy'; readonly execution: Execution }
  /** The prompt is back, but a signal that hive sent to stop the command could still hit the next one. */
  | { readonly kind: 'settling'; readonly settled: Promise<void> };

const READY: State = { kind: 'ready' };

/** Runs lines in a program that prints no marks, such as psql or a router's command line. A reply ends at the prompt. */
export class PromptedProgram implements Driver {
  readonly #channel: ShellChannel;
  readonly #owner: DriverOwner;
  readonly #echo = new EchoFilter();
  #pattern: RegExp;
  /** Whether the pattern matches the whole prompt, rather than just its end. The first prompt decides. */
  #coversPrompt: boolean | undefined;
  #isMidBlock = false;
  #state: State = READY;

  constructor(channel: ShellChannel, owner: DriverOwner, pattern: RegExp) {
    this.#channel = channel;
    this.#owner = owner;
    this.#pattern = pattern;
  }

  get prompt(): PromptInfo {
    return { kind: 'program', isMidBlock: this.#isMidBlock };
  }

  get execution(): Execution | undefined {
    return this.#state.kind === 'busy' ? this.#state.execution : undefined;
  }

  get busyUntil(): Promise<unknown> | undefined {
    return this.#state.kind === 'settling' ? this.#state.settled : this.execution?.done;
  }

  setPattern(pattern: RegExp): void {
    this.#pattern = pattern;
    this.#coversPrompt = false;
    this.#echo.forget();
  }

  run(line: string, sink: TranscriptSink): Execution {
    const execution = new Execution(line, sink, this.#channel, this.#owner.hangUp);
    execution.begin();
    this.adopt(execution);
    this.#echo.expect(line);
    this.#channel.type(`${line}\r`);
    return execution;
  }

  adopt(execution: Execution): void {
    this.#state = { kind: 'busy', execution };
  }

  release(): Execution | undefined {
    const { execution } = this;
    if (execution) this.#state = READY;
    return execution;
  }

  /** If the execution's last line ends in the prompt, this takes the prompt out of its output and returns true. */
  takePromptFrom(execution: Execution): boolean {
    const text = visibleText(execution.transcript.lastLine);
    const found = text === '' ? null : this.#pattern.exec(text);
    if (!found || text.slice(found.index + found[0].length).trim() !== '') return false;
    this.#coversPrompt ??= found.index === 0;
    this.#isMidBlock = /\.\.\.:? ?$/.test(text);
    execution.transcript.dropLastLine(this.#coversPrompt ? text.slice(0, found.index) : '');
    return true;
  }

  endExecution(): void {
    const execution = this.release();
    if (!execution) return;
    const { outcome, stopped } = execution;
    execution.end(outcome);
    if (!stopped) {
      execution.finish(outcome);
      return;
    }
    const settled = stopped.then(() => {
      this.#state = READY;
    });
    this.#state = { kind: 'settling', settled };
    void settlesWithin(settled, OUTCOME_MS).then(() => execution.finish(outcome));
  }

  interrupt(): void {
    this.execution?.interrupt('program');
  }

  onText(chunk: Buffer): void {
    const { execution } = this;
    if (execution?.isRunning) execution.onText(chunk, (text) => this.#echo.filter(text));
    else if (this.#state.kind === 'ready' && !isRestOfPrompt(chunk)) this.#owner.showIdle(chunk);
  }

  /** The program prints no marks, so one that comes during a reply is text, such as a line of an old log. */
  onMark(): boolean {
    return this.#state.kind !== 'busy';
  }

  onClose(reason: string): void {
    this.release()?.endWithTerminal(reason);
  }
}

/** After its prompt's text, a line editor may still print spaces, move the cursor or set modes. */
function isRestOfPrompt(chunk: Buffer): boolean {
  return /^ *$/.test(plainText(chunk.toString()));
}
