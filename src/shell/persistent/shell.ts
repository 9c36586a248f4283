import { excerpt } from '../../text/clean.js';
import { settlesWithin } from '../../time/waits.js';
import type { Ending, TerminalSize } from '../../transport/transport.js';
import type { Outcome, TimeLimit } from '../outcome.js';
import type { ShellChannel } from './channel.js';
import { Delivery, MAY_HAVE_RUN, NOT_RUN } from './delivery.js';
import { Execution } from './execution.js';
import { Handshake, type Occasion } from './handshake.js';
import { LONGEST_LAST_LINE, lastLineOf, questionIn } from './last-line.js';
import type { Mark } from './marks.js';
import type { PromptSync } from './prompt-sync.js';
import { Resync } from './resync.js';
import type { ShellState } from './shell-state.js';
import { DISCARD, Newlines, type TranscriptSink } from './transcript.js';

export interface ShellListener {
  /** What the host prints between commands: as it came, and with CRLF as LF. */
  onIdleText(raw: Buffer, text: Buffer): void;
  onNotice(text: string): void;
  onClose(reason: string): void;
}

/** What is known of a persistent shell without asking it. */
export interface ShellInfo {
  readonly user: string | undefined;
  readonly isRoot: boolean;
  /** The working directory, as of the last command. */
  readonly directory: string | undefined;
  readonly home: string | undefined;
  /** 1 in the login shell, and one more for each shell that hive has followed into. */
  readonly depth: number;
  /** The command that started the innermost shell. Empty for the login shell. */
  readonly startedBy: string;
  /** Synced on another program's prompt. */
  readonly atProgram: boolean;
  /** At that program's `...`, where an empty line ends the block. */
  readonly midBlock: boolean;
  readonly fullScreen: boolean;
  /** The command still runs after Ctrl-C. */
  readonly resisting: boolean;
}

type State =
  | { readonly kind: 'ready' }
  /** An execution without a delivery was not sent through the gate: it is a login, or a line for another program. */
  | { readonly kind: 'busy'; readonly execution: Execution; readonly delivery?: Delivery }
  /** The shell is being brought back into the gate with nothing left in its input. Then comes the outcome, or a new try. */
  | { readonly kind: 'resyncing'; readonly execution: Execution; readonly resync: Resync; next: Outcome | Delivery }
  | { readonly kind: 'closed'; readonly reason: string };

/** The marks by which a shell says that it has no command running. */
type IdleMark = Extract<Mark, { kind: 'end' | 'ready' | 'prompt' }>;

const READY: State = { kind: 'ready' };
const OUTCOME_MS = 3000;
const HOOK_MS = 1000;
const OK: Outcome = { status: 'ok', exit: 0 };

/** One persistent shell. It runs one execution at a time, and gives each exactly its own output and exit code. */
export class Shell {
  /** Set by `:prompt REGEX`, until the shell's own prompt is back. */
  promptSync: PromptSync | undefined;
  readonly #listener: ShellListener;
  #env: Readonly<Record<string, string>>;
  #state: State = READY;
  /** The inner shell that ended by itself. Its directory was the last, and not the outer one's. */
  #lostShell: ShellState | undefined;

  constructor(
    readonly channel: ShellChannel,
    env: Readonly<Record<string, string>>,
    listener: ShellListener,
  ) {
    this.#env = env;
    this.#listener = listener;
    channel.listen({ onText: (chunk) => this.#onText(chunk), onMark: (mark) => this.#onMark(mark) }, (ending) =>
      this.close((ending.kind !== 'lost' && this.#idleLogoutOf(channel.shell)) || whyShellEnded(ending)),
    );
  }

  get info(): ShellInfo {
    const { shell, shells } = this.channel;
    return {
      user: shell?.user,
      isRoot: shell?.isRoot === true,
      directory: (this.#lostShell ?? shell)?.directory,
      home: shell?.home,
      depth: shells.length,
      startedBy: shells.length > 1 ? (shell?.origin.command ?? '') : '',
      atProgram: this.#atProgram,
      midBlock: this.promptSync?.isMidBlock === true,
      fullScreen: this.execution?.transcript.isFullScreen === true,
      resisting: this.execution?.isResisting === true,
    };
  }

  /** The execution whose command may still read keys. */
  get execution(): Execution | undefined {
    return this.#state.kind === 'busy' ? this.#state.execution : undefined;
  }

  /** Undefined when the shell is ready, or closed. */
  get busyUntil(): Promise<unknown> | undefined {
    const state = this.#state;
    return state.kind === 'resyncing' ? state.resync.stopped : this.execution?.done;
  }

  get closedBecause(): string | undefined {
    return this.#state.kind === 'closed' ? this.#state.reason : undefined;
  }

  get #atProgram(): boolean {
    return this.promptSync?.entered === true;
  }

  resize(size: TerminalSize): void {
    this.channel.terminal.resize(size);
  }

  setPaused(paused: boolean): void {
    this.channel.terminal.stdout[paused ? 'pause' : 'resume']();
  }

  /** Each shell, outer ones too, exports these before its next command. */
  setEnv(variables: Readonly<Record<string, string>>): void {
    this.#env = { ...this.#env, ...variables };
    for (const shell of this.channel.shells) shell.setEnv(variables);
  }

  /** The shell must be ready. `own` commands are hive's, and leave the history and `$?` as they were. */
  run(command: string, sink: TranscriptSink, options: TimeLimit & { own?: boolean } = {}): Execution {
    const { shell } = this.channel;
    let execution: Execution;
    if (this.#atProgram || !shell) {
      execution = this.adopt(sink, command);
      this.channel.type(this.promptSync?.keysFor(command) ?? '');
    } else {
      execution = this.#newExecution(command, sink);
      const warning = shell.protocol.warningFor(execution.traits);
      if (warning) this.#listener.onNotice(warning);
      const follows = !this.promptSync && execution.traits.startsShell;
      this.#deliver(execution, new Delivery(command, shell, { own: options.own === true, echo: follows }));
      if (follows) this.greet(execution, 'follow');
    }
    execution.limitTime(options);
    return execution;
  }

  /** Makes an execution of whatever runs on the terminal now. */
  adopt(sink: TranscriptSink, command = ''): Execution {
    const execution = this.#newExecution(command, sink);
    execution.begin(Number.NEGATIVE_INFINITY);
    this.#state = { kind: 'busy', execution };
    return execution;
  }

  /** Sets up the shell that the execution has started, which ends the execution. */
  greet(execution: Execution, occasion: Occasion): void {
    execution.handshake?.reveal();
    execution.handshake = new Handshake({
      occasion,
      command: execution.command,
      token: this.channel.token,
      id: this.channel.newId(),
      type: (keys) => execution.type(keys),
      show: (chunk) => execution.transcript.push(chunk),
    });
    execution.handshake.start(execution.transcript.recent);
  }

  interrupt(): void {
    const state = this.#state;
    if (state.kind === 'busy') state.execution.interrupt(this.#atProgram);
    else if (state.kind === 'resyncing' && state.next instanceof Delivery) state.next = NOT_RUN;
  }

  /** Ends the running execution if its last line is the prompt that hive is to sync on. */
  checkPrompt(): void {
    const { execution } = this;
    if (!execution?.isRunning || execution.attachment) return;
    const before = this.promptSync?.match(execution.transcript.lastLine);
    if (before === undefined) return;
    execution.transcript.dropLastLine(before);
    this.endExecution(execution, execution.outcome, 'ready');
  }

  /** `next` is `resync` where the shell may be at its own prompt, have keys waiting, or have a changed terminal. */
  endExecution(execution: Execution, outcome: Outcome, next: 'ready' | 'resync'): void {
    execution.end(outcome);
    if (next === 'ready' && !execution.isStopping) {
      this.#state = READY;
      execution.finish(outcome);
    } else this.#resync(execution, outcome, next === 'resync');
  }

  close(reason: string): void {
    const state = this.#state;
    if (state.kind === 'closed') return;
    this.#state = { kind: 'closed', reason };
    this.channel.terminal.close();
    this.#listener.onClose(reason);
    if (state.kind === 'ready') return;
    if (state.kind === 'resyncing') state.resync.stop();
    const { execution } = state;
    const outcome =
      (state.kind === 'resyncing' && !(state.next instanceof Delivery) ? state.next : undefined) ??
      execution.unstopped(`hive did not see the command end: ${reason}`) ??
      ({ status: 'disconnected', exit: null, error: reason } as const);
    execution.end(outcome);
    execution.finish(outcome);
  }

  #newExecution(command: string, sink: TranscriptSink): Execution {
    return new Execution(command, sink, this.channel, (why) => this.close(why));
  }

  #deliver(execution: Execution, delivery: Delivery): void {
    this.#state = { kind: 'busy', execution, delivery };
    delivery.send(this.channel);
  }

  /** Waits for hive's own signals to land first. Without `asks`, that is all. */
  #resync(execution: Execution, next: Outcome | Delivery, asks: boolean): void {
    const resync = new Resync(this.channel, (why) => this.close(why));
    const state: State = { kind: 'resyncing', execution, resync, next };
    this.#state = state;
    // The outcome is known, and a host that has gone silent must not hold it back.
    void settlesWithin(resync.stopped, OUTCOME_MS).then((isOver) => {
      if (!isOver && !(state.next instanceof Delivery)) execution.finish(state.next);
    });
    void (execution.stopped ?? Promise.resolve(false)).then((suspended) => {
      if (this.#state !== state) return;
      if (asks) resync.ask(suspended);
      else this.#finishResync(state);
    });
  }

  #finishResync({ execution, resync, next }: Extract<State, { kind: 'resyncing' }>): void {
    resync.stop();
    if (!(next instanceof Delivery)) {
      this.#state = READY;
      execution.end(next);
      execution.finish(next);
    } else if (execution.isInterrupted)
      this.endExecution(execution, execution.unstopped('not run') ?? NOT_RUN, 'resync');
    else this.#deliver(execution, next);
  }

  #onText(chunk: Buffer): void {
    const state = this.#state;
    if (state.kind === 'ready') {
      if (!this.promptSync?.isRestOfPrompt(chunk)) this.#showIdle(chunk);
    } else if (state.kind === 'busy') {
      const { execution, delivery } = state;
      const text = delivery ? delivery.take(chunk) : chunk;
      if (text && execution.exit !== null) this.#noteHookText(execution, text);
      if (!text || !execution.isRunning) return;
      execution.attachment?.onText(text);
      if (execution.handshake) execution.handshake.onText(text);
      else execution.transcript.push(this.promptSync?.withoutEcho(text) ?? text);
      if (this.promptSync) this.checkPrompt();
    }
  }

  /** What the site's hooks print is in no result, but a question of theirs would hold the host up unseen. */
  #noteHookText(execution: Execution, text: Buffer): void {
    const question = questionIn(lastLineOf(text.subarray(-LONGEST_LAST_LINE)), '');
    if (!question) return;
    const notice = `a prompt hook asks "${excerpt(question.text)}"; :answer TEXT replies`;
    void settlesWithin(execution.done, HOOK_MS).then(
      () => this.execution === execution && this.#listener.onNotice(notice),
    );
  }

  #showIdle(chunk: Buffer | undefined): void {
    if (chunk) this.#listener.onIdleText(chunk, new Newlines().convert(chunk));
  }

  /** False for a mark that is part of a command's output. */
  #onMark(mark: Mark): boolean {
    const state = this.#state;
    const { execution } = this;
    if (execution?.handshake?.id === mark.id) this.#onGreeting(execution, mark);
    else if (state.kind === 'closed') return true;
    else if (mark.kind === 'end' || mark.kind === 'ready' || mark.kind === 'prompt') return this.#onIdle(mark);
    else if (state.kind === 'resyncing') {
      if (mark.kind === 'unfinished') state.resync.dropUnfinishedLine();
      else if (mark.kind === 'fact' && mark.text === 'held') state.resync.repeat(mark.number);
      else if (state.next instanceof Delivery && mark.id === state.next.id) state.next = MAY_HAVE_RUN;
      else if (mark.kind === 'fact' && mark.text === 'unkilled')
        state.next = state.execution.unstopped('hive could suspend the command, but not kill it') ?? state.next;
    } else if (state.kind === 'busy') {
      const { delivery } = state;
      if (mark.id !== delivery?.id || !delivery.expects(mark)) return false;
      if (mark.kind === 'unfinished') state.execution.abandon('the shell takes the command as unfinished');
      else this.#showIdle(delivery.advance(mark));
      if (mark.kind === 'begin') state.execution.begin(performance.now());
    }
    return true;
  }

  #onGreeting(execution: Execution, mark: Mark): void {
    const shell = execution.handshake?.onMark(mark);
    if (!shell) return;
    shell.setEnv(this.#env);
    this.channel.enter(shell, !this.#atProgram && execution.traits.replacesShell);
    this.promptSync = execution.handshake = undefined;
    for (const notice of shell.notices) this.#listener.onNotice(notice);
    if (execution.isStopping && this.channel.shells.length > 1)
      this.#listener.onNotice(`${nameOfShell(execution.command)} started all the same, and later lines run in it`);
    execution.transcript.dropLastLine();
    this.endExecution(
      execution,
      execution.isStopping ? execution.outcome : OK,
      execution.isInterrupted ? 'resync' : 'ready',
    );
  }

  #onIdle(mark: IdleMark): boolean {
    const state = this.#state;
    const ended = this.channel.leaveFor(mark.id);
    const { shell } = this.channel;
    const isCurrent = mark.id === shell?.id;
    if (!shell) return false;
    if (isCurrent && (ended.length > 0 || this.#atProgram) && !this.#followOut(ended)) return true;

    if (state.kind === 'ready') {
      // A signal, or the terminal's state, has made the gate stop taking commands.
      if (isCurrent) this.#resync(this.#newExecution('', DISCARD), OK, true);
    } else if (state.kind === 'resyncing') {
      if (mark.kind === 'prompt' || (mark.kind === 'ready' && mark.mode === 'refusing')) state.resync.askAgainSoon();
      else if (mark.kind === 'ready' && isCurrent && state.resync.hasAsked) {
        shell.noteReady(mark, true);
        this.#finishResync(state);
      }
    } else if (state.kind === 'busy') {
      const { execution, delivery } = state;
      if (isCurrent) this.#onCommandEnd(shell, execution, ended.length > 0 ? undefined : delivery, mark);
      else if (!delivery?.isRefusedBy(mark)) return false;
      else if (delivery.mayHaveRun(mark)) this.endExecution(execution, MAY_HAVE_RUN, 'resync');
      else if (execution.isInterrupted)
        this.endExecution(execution, execution.unstopped('not run') ?? NOT_RUN, 'resync');
      else this.#resync(execution, delivery, true);
    }
    return true;
  }

  /** `delivery` is undefined where the mark is an outer shell's, or follows another program's end. */
  #onCommandEnd(shell: ShellState, execution: Execution, delivery: Delivery | undefined, mark: IdleMark): void {
    if (mark.kind === 'prompt' && execution.attachment && delivery) {
      execution.attachment.onPrompt(mark.exit);
      execution.releaseKeys();
      return;
    }
    // A shell reports a syntax error before the command can begin.
    const early = delivery?.takeEarlyOutput();
    if (early) execution.transcript.push(early);
    const mayBeCutShort = execution.isResisting && execution.traits.isCompound && shell.protocol.hidesInterrupts;
    execution.noteExit(mark.exit, mark.kind === 'prompt' || mayBeCutShort);
    if (mark.kind === 'end') {
      if (!delivery) this.#state = { kind: 'busy', execution };
      return;
    }
    if (!delivery?.isOwn) shell.lastExit = execution.exit ?? 0;
    const isSound = mark.kind === 'ready' && shell.noteReady(mark, false) && mark.mode !== 'refusing';
    this.endExecution(
      execution,
      execution.outcome,
      isSound && !execution.gotKeys && delivery?.leftTerminalAlone ? 'ready' : 'resync',
    );
  }

  /**
   * Takes the end of inner shells, or of the program that hive was synced on. Unless the user's own line ended it, the
   * next lines were written for it and not for the shell outside, so hive hangs up and gives false.
   */
  #followOut(ended: readonly ShellState[]): boolean {
    const state = this.#state;
    const execution = state.kind === 'busy' && state.execution.isRunning ? state.execution : undefined;
    const asked = execution?.attachment ? execution.attachment.askedToLeave : execution?.traits.leavesShell;
    const [outermost] = ended;
    if (outermost ? asked && ended.length === 1 : execution && (execution.gotKeys || execution.traits.leavesProgram)) {
      this.promptSync = undefined;
      return true;
    }
    this.#lostShell = ended.at(-1);
    const what = outermost ? nameOfShell(outermost.origin.command) : 'the program';
    const idle = this.#idleLogoutOf(this.#lostShell);
    const unrun = state.kind === 'busy' && state.delivery && !state.delivery.wasAccepted ? 'not run: ' : '';
    this.close(
      `${unrun}${what} ended by itself${idle ? ` (${idle})` : ''}, so hive hung up rather than run later lines in the outer shell; :reconnect gives a new one`,
    );
    return false;
  }

  #idleLogoutOf(shell: ShellState | undefined): string | undefined {
    const state = this.#state;
    const waited = state.kind !== 'busy' || state.delivery?.wasAccepted === false;
    return waited && !this.#atProgram ? shell?.idleLogout : undefined;
  }
}

export function nameOfShell(startedBy: string): string {
  return startedBy ? `the shell of "${excerpt(startedBy, 40)}"` : 'the inner shell';
}

function whyShellEnded(ending: Ending): string {
  if (ending.kind === 'exit') return `the shell exited with code ${ending.code}`;
  return ending.kind === 'signal' ? `the shell was killed by SIG${ending.signal}` : ending.reason;
}
