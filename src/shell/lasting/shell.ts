import { CTRL_C } from '../../text/control-key.js';
import { Tail } from '../../text/tail.js';
import type { TerminalSize } from '../../transport/transport.js';
import { whyShellEnded } from '../ending.js';
import { traitsOf } from '../syntax/traits.js';
import type { TimeLimit } from '../time-limit.js';
import type { ShellChannel } from './channel.js';
import { Handshake, type Occasion } from './handshake.js';
import { limitTime } from './interrupt.js';
import { type CommandEnd, Job } from './job.js';
import type { Mark } from './marks.js';
import { Newlines } from './newlines.js';
import type { PromptSync } from './prompt-sync.js';
import { Resync } from './resync.js';
import { ShellState } from './shell-state.js';
import { DISCARD, type TranscriptSink } from './transcript.js';

export interface ShellListener {
  /** What the host prints between commands: as it came, and with CRLF as LF. */
  onIdleText(raw: Buffer, text: Buffer): void;
  onNotice(text: string): void;
  onClose(reason: string): void;
}

/** What is known of a lasting shell without asking it. */
export interface ShellInfo {
  readonly user: string | undefined;
  readonly isRoot: boolean;
  /** The working directory, as of the last command. */
  readonly directory: string | undefined;
  readonly home: string | undefined;
  /** 1 in the login shell, and one more for each shell that hive has followed into. */
  readonly depth: number;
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
  /** `early` is what comes before the begin mark: an echo, a trace, or a background job's output. */
  | { readonly kind: 'starting'; readonly job: Job; early: Tail | undefined }
  | { readonly kind: 'running'; readonly job: Job }
  /** The command has ended, and the shell is being brought back into the loop with nothing left in its input. */
  | { readonly kind: 'settling'; readonly job: Job; readonly end: CommandEnd; readonly settler: Resync }
  | { readonly kind: 'closed'; readonly reason: string };

type EndMark = Extract<Mark, { exit: number }>;

const READY: State = { kind: 'ready' };
const EARLY_BYTES = 65_536;

/** One lasting shell. It runs one job at a time, and gives each exactly its own output and exit code. */
export class Shell {
  /** The working directory, as of the last command. */
  directory: string | undefined;
  /** Set by `:prompt REGEX`, until the shell's own prompt is back. */
  promptSync: PromptSync | undefined;
  readonly upkeep = new ShellState();
  #state: State = READY;
  #env: Readonly<Record<string, string>>;
  readonly #listener: ShellListener;

  constructor(
    readonly wire: ShellChannel,
    env: Readonly<Record<string, string>>,
    listener: ShellListener,
  ) {
    this.#env = env;
    this.#listener = listener;
    wire.listen({ onText: (chunk) => this.#onText(chunk), onMark: (mark) => this.#onMark(mark) }, (ending) =>
      this.close(whyShellEnded(ending)),
    );
  }

  get info(): ShellInfo {
    return {
      user: undefined,
      isRoot: false,
      directory: this.directory,
      home: undefined,
      depth: this.wire.depth,
      atProgram: this.promptSync?.entered === true,
      midBlock: this.promptSync?.isMidBlock === true,
      fullScreen: this.job?.transcript.isFullScreen === true,
      resisting: this.job?.interrupted === true,
    };
  }

  resize(size: TerminalSize): void {
    this.wire.resize(size);
  }

  setPaused(paused: boolean): void {
    this.wire.terminal.stdout[paused ? 'pause' : 'resume']();
  }

  /** Exports these before the next command. */
  setEnv(variables: Readonly<Record<string, string>>): void {
    this.#env = { ...this.#env, ...variables };
    this.wire.exportNext(variables);
  }

  /** The job whose command may still read keys. */
  get job(): Job | undefined {
    return this.#state.kind === 'starting' || this.#state.kind === 'running' ? this.#state.job : undefined;
  }

  /** Undefined when the shell is ready, or closed. */
  get busyUntil(): Promise<unknown> | undefined {
    return 'job' in this.#state ? this.#state.job.done : undefined;
  }

  get closedBecause(): string | undefined {
    return this.#state.kind === 'closed' ? this.#state.reason : undefined;
  }

  /** The shell must be ready. `own` commands are hive's, and stay out of the history. */
  run(command: string, sink: TranscriptSink, options: TimeLimit & { own?: boolean } = {}): Job {
    const job = new Job(command, sink);
    job.keepsExit = options.own === true;
    const traits = traitsOf(command);
    const remember = !options.own && !command.startsWith(' ');
    if (this.promptSync?.entered) {
      this.adopt(job);
      this.wire.type(this.promptSync.keysFor(command));
    } else if (remember && this.upkeep.takesLightly(traits)) {
      this.adopt(job, performance.now());
      job.isLight = true;
      this.wire.sendLightCommand(command);
    } else {
      const follows = !this.promptSync && traits.startsShell;
      this.#state = { kind: 'starting', job, early: undefined };
      this.wire.sendCommand(command, this.upkeep.choresFor(traits, { remember, echo: follows }));
      if (follows) this.greet(job, 'follow');
    }
    limitTime(this, job, options);
    return job;
  }

  /** Makes a job of what runs on the terminal with no begin mark. */
  adopt(job: Job, begunAt = Number.NEGATIVE_INFINITY): Job {
    job.begunAt = begunAt;
    job.waitingKeys = undefined;
    this.#state = { kind: 'running', job };
    return job;
  }

  /** Sets up the shell that the job has started, which ends the job. */
  greet(job: Job, occasion: Occasion): void {
    job.greeter?.reveal();
    job.greeter = new Handshake({
      occasion,
      token: this.wire.token,
      id: this.wire.newId(),
      env: this.#env,
      type: (keys) => this.#type(job, keys),
      show: (chunk) => job.transcript.push(chunk),
    });
    job.greeter.start(job.transcript.recent);
  }

  /** Keys for the running command. */
  send(keys: string | Buffer): void {
    const { job } = this;
    if (!job) return;
    if (keys !== CTRL_C) job.interrupted = false;
    job.greeter?.beforeInput();
    if (!job.attachment) job.transcript.markAnswered();
    this.#type(job, keys);
  }

  /** Ends the running job if its last line is the prompt that hive is to sync on. */
  checkPrompt(): void {
    if (this.#state.kind !== 'running' || this.#state.job.attachment) return;
    const { job } = this.#state;
    const before = this.promptSync?.match(job.transcript.lastLine);
    if (before === undefined) return;
    job.transcript.dropLastLine(before);
    this.endJob(job, job.endFor(null, false), 'ready');
  }

  /** `next` is `settle` where the shell may be at its own prompt, or have keys waiting. */
  endJob(job: Job, end: CommandEnd, next: 'ready' | 'settle'): void {
    this.#wrapUp(job, end);
    if (next === 'ready' && !job.stop) {
      this.#state = READY;
      job.finish(end);
      return;
    }
    const settler = new Resync(this.wire, (why) => this.close(why));
    const state = { kind: 'settling', job, end, settler } as const;
    this.#state = state;
    void (job.stop?.finished ?? Promise.resolve(false)).then((suspended) => {
      if (this.#state !== state) return;
      if (next === 'settle') settler.ask(suspended);
      else this.#finishSettling();
    });
  }

  close(reason: string): void {
    const state = this.#state;
    if (state.kind === 'closed') return;
    this.#state = { kind: 'closed', reason };
    this.wire.terminal.close();
    this.#listener.onClose(reason);
    if (state.kind === 'ready') return;
    if (state.kind === 'settling') state.settler.stop();
    const { job } = state;
    const verdict = job.stop && { ...job.stop.verdict, error: `${job.stop.verdict.error}; ${reason}` };
    const end =
      state.kind === 'settling' ? state.end : (verdict ?? { status: 'disconnected', exit: null, error: reason });
    this.#wrapUp(job, end);
    job.finish(end);
  }

  #wrapUp(job: Job, end: CommandEnd): void {
    clearTimeout(job.timer);
    job.greeter?.reveal();
    job.greeter = undefined;
    job.transcript.end(end.status === 'cancelled' || end.status === 'timeout');
    job.stop?.noteEnd();
  }

  #type(job: Job, keys: string | Buffer): void {
    job.gotKeys = true;
    if (job.waitingKeys?.push(keys)) return;
    job.attachment?.onKeys(keys.toString());
    this.wire.type(keys);
  }

  #finishSettling(): void {
    if (this.#state.kind !== 'settling') return;
    const { job, end, settler } = this.#state;
    settler.stop();
    this.#state = READY;
    job.finish(end);
  }

  #onText(chunk: Buffer): void {
    const state = this.#state;
    if (state.kind === 'running') {
      const { job } = state;
      if (job.muted) return;
      job.attachment?.onText(chunk);
      if (job.greeter) job.greeter.onText(chunk);
      else job.transcript.push(this.promptSync?.withoutEcho(chunk) ?? chunk);
      if (this.promptSync) this.checkPrompt();
    } else if (state.kind === 'starting') {
      state.early ??= new Tail(EARLY_BYTES);
      state.early.push(chunk);
    } else if (state.kind === 'ready' && !this.promptSync?.isRestOfPrompt(chunk)) {
      this.#listener.onIdleText(chunk, new Newlines().convert(chunk));
    }
  }

  #onMark(mark: Mark): boolean {
    const state = this.#state;
    const { job } = this;
    if (job?.greeter?.id === mark.id) return this.#onGreeting(job, mark);
    if (mark.kind === 'begin' && state.kind === 'starting' && mark.id === this.wire.commandId) {
      this.#begin(state.job, state.early);
      return true;
    }
    if (mark.kind === 'prompt' && job?.attachment && mark.id === this.wire.commandId) {
      job.attachment.onPrompt(mark.exit);
      this.#openKeyboard(job);
      return true;
    }
    if (mark.kind === 'end' || mark.kind === 'prompt') return this.#onEnd(mark);
    return state.kind === 'settling';
  }

  #begin(job: Job, early: Tail | undefined): void {
    const text = early?.last();
    this.upkeep.echoes = text?.includes(`#${this.wire.token}`) === true;
    if (text && !this.upkeep.echoes && !text.includes('_hive_'))
      this.#listener.onIdleText(text, new Newlines().convert(text));
    this.#state = { kind: 'running', job };
    job.begunAt = performance.now();
    // An attached shell has yet to turn its echo on.
    if (!job.attachment) this.#openKeyboard(job);
  }

  #openKeyboard(job: Job): void {
    const { waitingKeys = [] } = job;
    job.waitingKeys = undefined;
    for (const keys of waitingKeys) this.#type(job, keys);
  }

  #onGreeting(job: Job, mark: Mark): boolean {
    const level = job.greeter?.onMark(mark);
    if (!level || mark.kind !== 'end') return true;
    this.wire.enter(level, mark.id);
    this.promptSync = job.greeter = undefined;
    this.#noteEnd(mark);
    this.upkeep.lastExit = 0;
    job.transcript.dropLastLine();
    this.endJob(job, job.stop?.verdict ?? { status: 'ok', exit: 0 }, job.stop || job.interrupted ? 'settle' : 'ready');
    return true;
  }

  #onEnd(mark: EndMark): boolean {
    const state = this.#state;
    if (state.kind === 'closed') return true;
    if (state.kind === 'settling') {
      this.#onEndWhileSettling(state.settler, mark);
      return true;
    }
    const shellsEnded = this.wire.takeEnd(mark.id);
    const mayBeUnread = state.kind === 'starting' || (state.kind === 'running' && state.job.isLight);
    // A signal that came after the last command has thrown the shell out of its loop.
    const thrownOut = mark.kind === 'prompt' && (state.kind === 'ready' || mayBeUnread);
    if (shellsEnded === undefined && !thrownOut) return false;
    const leftProgram = this.#noteEnd(mark);
    if (state.kind === 'ready') {
      if (shellsEnded || leftProgram) this.#listener.onNotice('back in the outer shell');
      this.endJob(new Job('', DISCARD), { status: 'ok', exit: 0 }, 'settle');
    } else if (mayBeUnread && (shellsEnded !== 0 || (state.kind === 'starting' && mark.exit === 0))) {
      const error = `not run: the shell ${shellsEnded ? 'that it was meant for has ended' : 'was interrupted first'}`;
      this.endJob(state.job, state.job.stop?.verdict ?? { status: 'cancelled', exit: null, error }, 'settle');
    } else {
      const { job } = state;
      const aborted = mark.kind === 'prompt';
      // Some shells parse the begin mark's line together with the command's, and report a syntax error first.
      if (state.kind === 'starting' && state.early) job.transcript.push(state.early.last());
      if (!job.keepsExit) this.upkeep.lastExit = mark.exit;
      this.endJob(job, job.endFor(mark.exit, aborted), aborted || job.gotKeys || leftProgram ? 'settle' : 'ready');
    }
    return true;
  }

  #onEndWhileSettling(settler: Resync, mark: EndMark): void {
    if (mark.kind === 'prompt') {
      settler.onPrompt();
      if (mark.id === this.wire.commandId) return;
    }
    const shellsEnded = this.wire.takeEnd(mark.id);
    if (shellsEnded === undefined) return;
    if (this.#noteEnd(mark) || shellsEnded > 0) settler.ask();
    else this.#finishSettling();
  }

  /** Takes in what the shell says of itself. True if this shows that a program with its own prompt has ended. */
  #noteEnd(mark: EndMark): boolean {
    if (mark.kind === 'end') {
      this.directory = mark.directory;
      this.upkeep.noteEnd(mark);
    }
    const leftProgram = this.promptSync?.entered === true;
    if (leftProgram) this.promptSync = undefined;
    return leftProgram;
  }
}
