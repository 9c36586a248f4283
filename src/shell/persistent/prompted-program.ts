import { excerpt, plainText } from '../../text/clean.js';
import { CTRL_U } from '../../text/control-key.js';
import { formatDuration } from '../../text/units.js';
import { settlesWithin } from '../../time/waits.js';
import { ErrorSearch } from '../error-pattern.js';
import type { ShellChannel } from './channel.js';
import { type Driver, type DriverOwner, OUTCOME_MS, type PromptInfo } from './driver.js';
import { EchoFilter } from './echo.js';
import { Execution } from './execution.js';
import { HelpRequest, type HelpStep } from './help-request.js';
import { PagerFilter, pagerKeyFor } from './pager.js';
import { PromptMatcher, type Sighting, STRANGE_MS } from './prompt-matcher.js';
import type { TranscriptSink } from './transcript.js';

/** How hive reads a program that is no POSIX shell. */
export interface ProgramPatterns {
  readonly prompt: RegExp;
  /** A reply that matches this has failed. */
  readonly error?: RegExp;
}

interface ProgramOwner extends DriverOwner {
  /** The prompt has shown. This makes the program the current driver, or returns false if it is no longer wanted. */
  enter(program: PromptedProgram): boolean;
}

/** docs/shell-protocol.md has these states as a table. An adopted execution has no `errors`, since it is no reply. */
type State =
  | { readonly kind: 'ready' }
  | { readonly kind: 'busy'; readonly execution: Execution; readonly errors?: ErrorSearch }
  /** A line that ends in `?` has been typed without Enter. */
  | {
      readonly kind: 'asking';
      readonly execution: Execution;
      readonly errors?: ErrorSearch;
      readonly help: HelpRequest;
    }
  /** The help is over, and Ctrl-U has been typed to clear what the device left on its line. */
  | { readonly kind: 'clearing'; readonly execution: Execution; readonly errors?: ErrorSearch }
  /** The prompt is back, but a signal that hive sent to stop the command could still hit the next one. */
  | { readonly kind: 'settling'; readonly settled: Promise<void> };

const READY: State = { kind: 'ready' };
/** The end of a pager's prompt, such as `(42%)`, may come a moment after its start. */
const PAGER_MS = 20;
/** A device that takes the `y` of an answer as a single key prints one more prompt for the Enter, within this time. */
const AFTER_KEYS_MS = 200;
/** A device gets this long to start clearing its line, and has finished once it is silent for `CLEARED_MS`. */
const CLEARING_MS = 5000;
const CLEARED_MS = 100;
/** At one of these in the middle of a line, a device prints help, its prompt and the line again, all within `REDRAW_MS`. */
const CAUSES_REDRAW = /[?\t]\s*\S/;
const REDRAW_MS = 500;
const MOVES_CURSOR = /[\x08\r\n\x1b]/;

/** Runs lines in a program that prints no marks, such as psql or a router's command line. A reply ends at the prompt. */
export class PromptedProgram implements Driver {
  readonly #channel: ShellChannel;
  readonly #owner: ProgramOwner;
  readonly #matcher: PromptMatcher;
  readonly #echo = new EchoFilter();
  readonly #pager = new PagerFilter();
  #errorPattern: RegExp | undefined;
  #state: State = READY;
  /** Runs the step that is due if the program stays silent. */
  #timer: NodeJS.Timeout | undefined;

  constructor(channel: ShellChannel, owner: ProgramOwner, { prompt, error }: ProgramPatterns) {
    this.#channel = channel;
    this.#owner = owner;
    this.#matcher = new PromptMatcher(prompt);
    this.#errorPattern = error;
  }

  get prompt(): PromptInfo {
    const isMidBlock = /\.\.\.:? ?$/.test(this.#matcher.latest ?? '');
    return { kind: 'program', isMidBlock, seesFailures: this.#errorPattern !== undefined };
  }

  get execution(): Execution | undefined {
    return 'execution' in this.#state ? this.#state.execution : undefined;
  }

  get busyUntil(): Promise<unknown> | undefined {
    return this.#state.kind === 'settling' ? this.#state.settled : this.execution?.done;
  }

  /** A pattern that is left out stays as it was. */
  setPatterns({ prompt, error }: Partial<ProgramPatterns>): void {
    this.#errorPattern = error ?? this.#errorPattern;
    if (!prompt) return;
    this.#matcher.setPattern(prompt, this.execution?.transcript.lastLine ?? '');
    this.#echo.forget();
  }

  run(line: string, sink: TranscriptSink): Execution {
    const errors = this.#errorPattern && new ErrorSearch(this.#errorPattern);
    const onOutput = (chunk: Buffer): void => {
      errors?.push(chunk);
      sink.onOutput(chunk);
    };
    const execution = new Execution(line, { ...sink, onOutput }, this.#channel, this.#owner.hangUp);
    execution.begin();
    const help = HelpRequest.isOne(line) ? new HelpRequest(line, this.#matcher.latest ?? '') : undefined;
    this.#state = help ? { kind: 'asking', execution, errors, help } : { kind: 'busy', execution, errors };
    this.#echo.expect(line);
    this.#channel.type(help?.keys ?? `${line}\r`);
    this.examine(execution);
    return execution;
  }

  adopt(execution: Execution): void {
    this.#state = { kind: 'busy', execution };
  }

  release(): Execution | undefined {
    const { execution } = this;
    this.#cancelStep();
    if (execution) this.#state = READY;
    return execution;
  }

  /** Looks at the execution's last line, and plans the next step. The execution may still be the gated shell's. */
  examine(execution: Execution): void {
    const state = this.#state;
    if (state.kind === 'clearing') return;
    this.#cancelStep();
    if (!execution.isRunning || execution.attachment) return;
    const { lastLine } = execution.transcript;
    const isAsking = state.kind === 'asking' && !execution.isInterrupted;
    const key = execution === this.execution && !execution.isInterrupted ? pagerKeyFor(lastLine) : undefined;
    const step = isAsking ? state.help.nextStep(lastLine, this.#echo.isKnownToEcho) : undefined;
    if (key !== undefined) this.#afterSilence(execution, PAGER_MS, () => this.#turnPage(execution, key));
    else if (isAsking && step) this.#afterSilence(execution, step.waitMs, () => this.#takeHelpStep(state, step));
    else this.#awaitPrompt(execution, this.#matcher.judge(lastLine, execution.command));
  }

  endExecution(): void {
    const state = this.#state;
    if (!('execution' in state)) return;
    const { execution, errors } = state;
    const { outcome: unjudged, stopped } = execution;
    this.release();
    // This passes on the last of the output, which the search must see.
    execution.end(unjudged);
    const outcome = errors?.judge(unjudged) ?? unjudged;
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
    const state = this.#state;
    if (state.kind === 'ready' && !isRestOfPrompt(chunk)) this.#owner.showIdle(chunk);
    if (!('execution' in state) || !state.execution.isRunning) return;
    const { execution } = state;
    if (state.kind === 'clearing') {
      if (MOVES_CURSOR.test(chunk.toString())) this.#afterSilence(execution, CLEARED_MS, () => this.endExecution());
      return;
    }
    if (state.kind === 'asking') state.help.onText(chunk);
    execution.onText(chunk, (text) => this.#echo.filter(execution.attachment ? text : this.#pager.filter(text)));
    this.examine(execution);
  }

  /** The program prints no marks, so one that comes during a reply is text, such as a line of an old log. */
  onMark(): boolean {
    return this.execution === undefined;
  }

  onClose(reason: string): void {
    this.release()?.endWithTerminal(reason);
  }

  #cancelStep(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
  }

  /** Runs `action` after `ms` without output. Time in which hive is not reading does not count as silence. */
  #afterSilence(execution: Execution, ms: number, action: () => void): void {
    this.#cancelStep();
    if (ms === 0) {
      action();
      return;
    }
    const { stdout } = this.#channel.terminal;
    const { size } = execution.transcript;
    const wasPaused = stdout.isPaused();
    const act = (): void => {
      if (this.#timer !== timer || !execution.isRunning || execution.attachment) return;
      if (wasPaused || stdout.isPaused()) this.#afterSilence(execution, ms, action);
      else if (execution.transcript.size === size) action();
    };
    // After a busy moment, timers run before the output that has arrived meanwhile is read.
    const timer = setTimeout(() => setImmediate(act), ms);
    this.#timer = timer;
  }

  #turnPage(execution: Execution, key: string): void {
    execution.transcript.eraseLastLine();
    this.#pager.expectErasure();
    this.#channel.type(key);
  }

  #takeHelpStep({ execution, errors }: Extract<State, { kind: 'asking' }>, { kind }: HelpStep): void {
    if (kind === 'enter') {
      this.#state = { kind: 'busy', execution, errors };
      if (!execution.isInterrupted) this.#channel.type('\r');
      return;
    }
    execution.transcript.eraseLastLine();
    this.#state = { kind: 'clearing', execution, errors };
    this.#channel.type(CTRL_U);
    if (kind === 'end') this.#afterSilence(execution, CLEARED_MS, () => this.endExecution());
    else
      this.#afterSilence(execution, CLEARING_MS, () =>
        this.#owner.hangUp(
          'the device did not clear its line at Ctrl-U, so hive hung up rather than add the next line to it',
        ),
      );
  }

  #awaitPrompt(execution: Execution, sighting: Sighting | undefined): void {
    if (!sighting) return;
    const { text } = sighting;
    const shown = `"${excerpt(text, 60)}"`;
    if (sighting.kind === 'unlike') {
      const notice = `${shown} matches the prompt's pattern but is unlike "${excerpt(this.#matcher.latest ?? '', 60)}", so hive is still waiting; if it is a prompt, give :prompt REGEX again`;
      this.#afterSilence(execution, STRANGE_MS, () => this.#owner.notify(notice));
    } else if (execution.gotKeys) {
      // The user's keys may have changed the prompt, and a command that is being stopped has no time for a long wait.
      const before = sighting.kind === 'prompt' ? sighting.before : '';
      this.#afterSilence(execution, AFTER_KEYS_MS, () => this.#endAtPrompt(execution, text, before));
    } else if (sighting.kind === 'prompt') {
      const waitMs = Math.max(sighting.waitMs, CAUSES_REDRAW.test(execution.command) ? REDRAW_MS : 0);
      this.#afterSilence(execution, waitMs, () => this.#endAtPrompt(execution, text, sighting.before));
    } else
      this.#afterSilence(execution, STRANGE_MS, () => {
        this.#owner.notify(`${shown} has stood for ${formatDuration(STRANGE_MS)}, so hive takes it as a new prompt`);
        this.#endAtPrompt(execution, text, '');
      });
  }

  #endAtPrompt(execution: Execution, prompt: string, before: string): void {
    if (!this.#owner.enter(this)) return;
    this.#matcher.learn(prompt);
    execution.transcript.dropLastLine(before);
    this.endExecution();
  }
}

/** After its prompt's text, a line editor may still print spaces, move the cursor or set modes. */
function isRestOfPrompt(chunk: Buffer): boolean {
  return /^ *$/.test(plainText(chunk.toString()));
}
