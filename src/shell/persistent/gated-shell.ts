import { excerpt } from '../../text/clean.js';
import { settlesWithin } from '../../time/waits.js';
import type { Outcome } from '../outcome.js';
import type { ShellChannel } from './channel.js';
import { type Driver, type DriverOwner, OUTCOME_MS, type PromptInfo, type RunOptions } from './driver.js';
import { Execution } from './execution.js';
import { GatedCommand } from './gated-command.js';
import { LONGEST_LAST_LINE, lastLineOf, questionIn } from './last-line.js';
import { type IdleMark, isIdleMark, type Mark } from './marks.js';
import { Resync } from './resync.js';
import type { ShellState } from './shell-state.js';
import { DISCARD, type TranscriptSink } from './transcript.js';

/** docs/shell-protocol.md has these states as a table. */
type State =
  | { readonly kind: 'ready' }
  /** An execution has no `command` if it was adopted: a login, or the line that left an inner shell or a program. */
  | { readonly kind: 'busy'; readonly execution: Execution; readonly command?: GatedCommand }
  /** hive is bringing the shell back into the gate. `next` is the outcome to report then, or the command to send again. */
  | {
      readonly kind: 'resyncing';
      readonly execution: Execution;
      readonly resync: Resync;
      next: Outcome | GatedCommand;
    };

type Busy = Extract<State, { kind: 'busy' }>;
type Resyncing = Extract<State, { kind: 'resyncing' }>;

const READY: State = { kind: 'ready' };
/** A prompt hook whose question has stood for this long is taken to be waiting for an answer. */
const HOOK_MS = 1000;
const NOT_RUN: Outcome = { status: 'cancelled', exit: null, error: 'not run: it was interrupted' };
const MAY_HAVE_RUN: Outcome = {
  status: 'cancelled',
  exit: null,
  error: 'a signal reached the shell just as the command did, so it may or may not have run',
};

interface GatedRunOptions extends RunOptions {
  /** Turns the terminal's echo on for the command, which a handshake needs to recognise the shell that it starts. */
  readonly echo?: boolean;
}

/** Runs commands in the innermost POSIX shell of a terminal, through the gate that hive has set up there. */
export class GatedShell implements Driver {
  readonly prompt: PromptInfo = { kind: 'shell' };
  readonly #channel: ShellChannel;
  readonly #owner: DriverOwner;
  #state: State = READY;

  constructor(channel: ShellChannel, owner: DriverOwner) {
    this.#channel = channel;
    this.#owner = owner;
  }

  get execution(): Execution | undefined {
    return this.#state.kind === 'busy' ? this.#state.execution : undefined;
  }

  get busyUntil(): Promise<unknown> | undefined {
    return this.#state.kind === 'resyncing' ? this.#state.resync.stopped : this.execution?.done;
  }

  /** Whether a command has been typed that the gate has not yet taken, and that has therefore not run. */
  get awaitsAcceptance(): boolean {
    return this.#state.kind === 'busy' && this.#state.command?.wasAccepted === false;
  }

  run(text: string, sink: TranscriptSink, { own = false, echo = false }: GatedRunOptions): Execution {
    const { shell } = this.#channel;
    if (!shell) throw new Error('no shell has been set up on this terminal');
    const execution = this.#newExecution(text, sink);
    const warning = shell.protocol.warningFor(execution.traits);
    if (warning) this.#owner.notify(warning);
    this.#send(execution, new GatedCommand(text, shell, { own, echo }));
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

  endExecution(): void {
    if (this.execution) this.end(this.execution, this.execution.outcome, 'ready');
  }

  /** `next` must be `resync` if the shell may be at its own prompt, have keys waiting, or have a changed terminal. */
  end(execution: Execution, outcome: Outcome, next: 'ready' | 'resync'): void {
    execution.end(outcome);
    if (next === 'ready' && !execution.isStopping) {
      this.#state = READY;
      execution.finish(outcome);
    } else this.#resync(execution, outcome);
  }

  interrupt(): void {
    const state = this.#state;
    if (state.kind === 'busy') state.execution.interrupt('shell');
    else if (state.kind === 'resyncing' && state.next instanceof GatedCommand) state.next = NOT_RUN;
  }

  onText(chunk: Buffer): void {
    const state = this.#state;
    if (state.kind === 'ready') this.#owner.showIdle(chunk);
    if (state.kind !== 'busy') return;
    const { execution, command } = state;
    const text = command ? command.take(chunk) : chunk;
    if (text && execution.exit !== null) this.#noteHookText(execution, text);
    if (text && execution.isRunning) execution.onText(text);
  }

  onMark(mark: Mark): boolean {
    const state = this.#state;
    if (state.kind === 'busy') return isIdleMark(mark) ? this.#onIdleMark(state, mark) : this.#onStartMark(state, mark);
    if (state.kind === 'resyncing') this.#onResyncMark(state, mark);
    else if (isIdleMark(mark) && mark.id === this.#channel.shell?.id)
      // A signal, or the terminal's state, has made the gate stop taking commands.
      this.#resync(this.#newExecution('', DISCARD), { status: 'ok', exit: 0 });
    return true;
  }

  onClose(reason: string): void {
    const state = this.#state;
    this.#state = READY;
    if (state.kind === 'busy') state.execution.endWithTerminal(reason);
    if (state.kind !== 'resyncing') return;
    state.resync.stop();
    if (state.next instanceof GatedCommand) state.execution.endWithTerminal(reason);
    else state.execution.finish(state.next);
  }

  #newExecution(text: string, sink: TranscriptSink): Execution {
    return new Execution(text, sink, this.#channel, this.#owner.hangUp);
  }

  #send(execution: Execution, command: GatedCommand): void {
    this.#state = { kind: 'busy', execution, command };
    command.send(this.#channel);
  }

  #endUnrun(execution: Execution): void {
    this.end(execution, execution.unstopped('not run') ?? NOT_RUN, 'resync');
  }

  /** What the site's hooks print is in no result, but a question of theirs would hold the host up unseen. */
  #noteHookText(execution: Execution, text: Buffer): void {
    const question = questionIn(lastLineOf(text.subarray(-LONGEST_LAST_LINE)), '');
    if (!question) return;
    const notice = `a prompt hook asks "${excerpt(question.text)}"; :answer TEXT replies`;
    void settlesWithin(execution.done, HOOK_MS).then(() => this.execution === execution && this.#owner.notify(notice));
  }

  /** Handles the marks that come between sending a command and its first output. */
  #onStartMark({ execution, command }: Busy, mark: Mark): boolean {
    if (mark.id !== command?.id || !command.expects(mark)) return false;
    if (mark.kind === 'unfinished') {
      execution.abandon('the shell takes the command as unfinished');
      return true;
    }
    const printedBefore = command.advance(mark);
    if (printedBefore) this.#owner.showIdle(printedBefore);
    if (mark.kind === 'begin') execution.begin(performance.now());
    return true;
  }

  #onIdleMark(state: Busy, mark: IdleMark): boolean {
    const { execution, command } = state;
    const { shell } = this.#channel;
    if (mark.id === shell?.id) this.#onCommandEnd(shell, state, mark);
    else if (!command?.isRefusedBy(mark)) return false;
    else if (command.mayHaveRun(mark)) this.end(execution, MAY_HAVE_RUN, 'resync');
    else if (execution.isInterrupted) this.#endUnrun(execution);
    else this.#resync(execution, command);
    return true;
  }

  #onCommandEnd(shell: ShellState, { execution, command }: Busy, mark: IdleMark): void {
    if (mark.kind === 'prompt' && execution.attachment && command) {
      execution.attachment.onPrompt(mark.exit);
      execution.releaseKeys();
      return;
    }
    // A shell reports a syntax error before the command can begin.
    const early = command?.takeEarlyOutput();
    if (early) execution.transcript.push(early);
    const mayBeCutShort = execution.isResisting && execution.traits.isCompound && shell.protocol.hidesInterrupts;
    execution.noteExit(mark.exit, mark.kind === 'prompt' || mayBeCutShort);
    if (mark.kind === 'end') return;
    if (!command?.isOwn) shell.lastExit = execution.exit ?? 0;
    const isSound = mark.kind === 'ready' && shell.noteReady(mark, false) && mark.mode !== 'refusing';
    const isReady = isSound && !execution.gotKeys && command?.leftTerminalAlone;
    this.end(execution, execution.outcome, isReady ? 'ready' : 'resync');
  }

  #resync(execution: Execution, next: Outcome | GatedCommand): void {
    const resync = new Resync(this.#channel, this.#owner.hangUp);
    const state: State = { kind: 'resyncing', execution, resync, next };
    this.#state = state;
    void settlesWithin(resync.stopped, OUTCOME_MS).then((isOver) => {
      if (!isOver && !(state.next instanceof GatedCommand)) execution.finish(state.next);
    });
    // A signal of hive's that is still under way would destroy the request, so the request waits for it to land.
    void (execution.stopped ?? Promise.resolve(false)).then((wasSuspended) => {
      if (this.#state === state) resync.ask(wasSuspended);
    });
  }

  #onResyncMark(state: Resyncing, mark: Mark): void {
    const { execution, resync } = state;
    const { shell } = this.#channel;
    if (mark.kind === 'prompt' || (mark.kind === 'ready' && mark.mode === 'refusing')) resync.askAgainSoon();
    else if (isIdleMark(mark)) {
      if (mark.kind !== 'ready' || mark.id !== shell?.id || !resync.hasAsked) return;
      shell.noteReady(mark, true);
      this.#finishResync(state);
    } else if (mark.kind === 'unfinished') resync.dropUnfinishedLine();
    else if (mark.kind === 'fact' && mark.text === 'held') resync.repeat(mark.number);
    else if (state.next instanceof GatedCommand && mark.id === state.next.id) state.next = MAY_HAVE_RUN;
    else if (mark.kind === 'fact' && mark.text === 'unkilled')
      state.next = execution.unstopped('hive could suspend the command, but not kill it') ?? state.next;
  }

  #finishResync({ execution, resync, next }: Resyncing): void {
    resync.stop();
    if (!(next instanceof GatedCommand)) {
      this.#state = READY;
      execution.finish(next);
    } else if (execution.isInterrupted) this.#endUnrun(execution);
    else this.#send(execution, next);
  }
}
