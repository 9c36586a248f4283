import { CTRL_C } from '../../text/control-key.js';
import type { Outcome } from '../outcome.js';
import { startTimeLimit, type TimeLimit } from '../outcome.js';
import type { Attachment } from './attachment.js';
import type { ShellChannel } from './channel.js';
import type { Handshake } from './handshake.js';
import { isPromptLike, type Question, questionIn } from './last-line.js';
import { stopCommand } from './stop.js';
import { type SudoAnswering, SudoPrompts } from './sudo-prompts.js';
import { type Traits, traitsOf } from './traits.js';
import { Transcript, type TranscriptSink } from './transcript.js';

const EXIT_ON_INTERRUPT = 130;
// An interrupt that comes while a shell is forking reaches the shell alone, and the program then runs on. So a command
// is given a moment to start, and one that was young and shows no sign of having noticed is interrupted once more.
const START_MS = 50;
const YOUNG_MS = 2000;
const UNNOTICED_MS = 2000;
/** How long what looks like the shell's own prompt must stand after Ctrl-C. */
const PROMPT_MS = 300;

type Phase =
  | { readonly kind: 'sent' }
  /** `since` is the time of the begin mark. A login, or a line for another program, has no such mark. */
  | { readonly kind: 'running'; readonly since: number | undefined }
  /** The command has ended. What comes now is from the site's hooks, or the answer to hive's own keys. */
  | { readonly kind: 'exited'; readonly exit: number; readonly aborted: boolean }
  | { readonly kind: 'over' };

type Interruption =
  | { readonly kind: 'none' }
  /** The user's last key was Ctrl-C. A young command gets it only after a moment. */
  | { readonly kind: 'ctrl-c'; readonly sent: boolean }
  /** Hive has decided that the command must end. */
  | { readonly kind: 'stopping'; readonly verdict: Outcome; readonly finished: Promise<boolean>; noteEnd(): void };

const NOT_INTERRUPTED: Interruption = { kind: 'none' };

/** One command in a persistent shell, from the moment it is typed until the shell is ready for the next. */
export class Execution {
  readonly transcript: Transcript;
  readonly traits: Traits;
  readonly done: Promise<Outcome>;
  /** A handshake is under way while the command starts a shell that hive is to follow into. */
  handshake: Handshake | undefined;
  /** This is set while a person types at the shell's own prompt. */
  attachment: Attachment | undefined;
  readonly #channel: ShellChannel;
  readonly #hangUp: (why: string) => void;
  #resolve: (outcome: Outcome) => void = () => {};
  #phase: Phase = { kind: 'sent' };
  #interruption: Interruption = NOT_INTERRUPTED;
  /** These keys wait for the command to begin, because the gate would drop them if they were typed earlier. */
  #heldKeys: (string | Buffer)[] | undefined = [];
  #gotKeys = false;
  #timer: NodeJS.Timeout | undefined;
  #sudo: SudoPrompts | undefined;

  constructor(
    readonly command: string,
    sink: TranscriptSink,
    channel: ShellChannel,
    hangUp: (why: string) => void,
  ) {
    this.#channel = channel;
    this.#hangUp = hangUp;
    this.traits = traitsOf(command);
    this.transcript = new Transcript(sink, this.traits.redirectsSudo);
    this.done = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  /** Whether what the terminal prints now is the command's output. */
  get isRunning(): boolean {
    return this.#phase.kind === 'running';
  }

  /** Whether the command has ever been open to keys. */
  get tookKeys(): boolean {
    return this.#heldKeys === undefined;
  }

  /** Whether keys that the command did not read, or a signal, may still be on their way to the shell. */
  get gotKeys(): boolean {
    return this.#gotKeys;
  }

  get isInterrupted(): boolean {
    return this.#interruption.kind !== 'none';
  }

  get isResisting(): boolean {
    return this.#interruption.kind === 'ctrl-c' ? this.#interruption.sent : this.isStopping;
  }

  get isStopping(): boolean {
    return this.#interruption.kind === 'stopping';
  }

  /** If hive is stopping the command, this resolves once all its signals have landed: to true if the command was only suspended. */
  get stopped(): Promise<boolean> | undefined {
    return this.#interruption.kind === 'stopping' ? this.#interruption.finished : undefined;
  }

  get question(): Question | undefined {
    if (!this.isRunning || this.attachment || this.isStopping || this.transcript.isFullScreen) return undefined;
    return questionIn(this.transcript.lastLine, this.command);
  }

  /** `since` is the time of the begin mark, by `performance.now()`, if there is such a mark. */
  begin(since?: number): void {
    this.#phase = { kind: 'running', since };
    // An attached shell gets its keys only at its first prompt.
    if (!this.attachment) this.releaseKeys();
  }

  /** Takes what the terminal prints while the command runs. `filter` picks out the part that belongs in the transcript. */
  onText(text: Buffer, filter?: (text: Buffer) => Buffer): void {
    if (this.#sudo) this.#sudo.push(text);
    else this.#take(text, filter);
  }

  /** From now on, sudo's prompts are answered and left out of the output. */
  answerSudo(answering: SudoAnswering): void {
    this.#sudo = new SudoPrompts(answering, {
      onText: (text) => this.#take(text),
      type: (keys) => this.isRunning && !this.isInterrupted && this.type(keys),
      hide: (secret) => this.transcript.hide(secret),
    });
  }

  #take(text: Buffer, filter?: (text: Buffer) => Buffer): void {
    this.attachment?.onText(text);
    if (this.handshake) this.handshake.onText(text);
    else this.transcript.push(filter ? filter(text) : text);
  }

  releaseKeys(): void {
    const held = this.#heldKeys ?? [];
    this.#heldKeys = undefined;
    for (const keys of held) this.type(keys);
  }

  /**
   * If the shell reports two exit codes, the first is the command's. `aborted` means that the shell dropped the rest of
   * the line and went to its prompt.
   */
  noteExit(exit: number, aborted: boolean): void {
    if (this.#phase.kind !== 'exited') this.#phase = { kind: 'exited', exit, aborted };
  }

  get exit(): number | null {
    return this.#phase.kind === 'exited' ? this.#phase.exit : null;
  }

  /** The outcome if the command ends now. If no exit code was noted, it has ended at another program's prompt. */
  get outcome(): Outcome {
    const { exit } = this;
    if (this.#interruption.kind === 'stopping') return this.#interruption.verdict;
    const aborted = this.#phase.kind !== 'exited' || this.#phase.aborted || exit === EXIT_ON_INTERRUPT;
    if (this.isInterrupted && aborted)
      return { status: 'cancelled', exit: exit === null ? null : EXIT_ON_INTERRUPT, error: 'interrupted' };
    if (exit === null) return { status: 'ok', exit, error: 'this prompt gives no exit code' };
    return { status: exit === 0 ? 'ok' : 'failed', exit };
  }

  /** The outcome of a command that hive tried to stop and did not see end. It is not called killed. */
  unstopped(why: string): Outcome | undefined {
    if (this.#interruption.kind !== 'stopping') return undefined;
    const { status, error } = this.#interruption.verdict;
    return { status, exit: null, error: `${status === 'timeout' ? error : 'interrupted'}; ${why}` };
  }

  /** Closes the transcript. The shell may not be ready yet. */
  end({ status }: Outcome): void {
    if (this.#phase.kind === 'over') return;
    this.#phase = { kind: 'over' };
    clearTimeout(this.#timer);
    this.#sudo?.end(status);
    this.handshake?.reveal();
    this.handshake = undefined;
    this.transcript.end(status === 'cancelled' || status === 'timeout');
    if (this.#interruption.kind === 'stopping') this.#interruption.noteEnd();
  }

  /** Reports the outcome through `done`, and closes the transcript if it is still open. */
  finish(outcome: Outcome): void {
    this.end(outcome);
    this.#resolve(this.#sudo?.explain(outcome) ?? outcome);
  }

  /** The terminal has closed before the command was seen to end. */
  endWithTerminal(reason: string): void {
    const lost: Outcome = { status: 'disconnected', exit: null, error: reason };
    this.finish(this.unstopped(`hive did not see the command end: ${reason}`) ?? lost);
  }

  /** Calls `action` after `ms`, unless the command has ended. It takes the time limit's place. */
  after(ms: number, action: () => void): void {
    this.#timer = setTimeout(action, ms);
  }

  limitTime(limit: TimeLimit): void {
    this.#timer = startTimeLimit(limit, (verdict) => this.#stop(verdict));
  }

  /** Types the user's keys. hive's own keys go through `type`, so that they do not count as an answer. */
  send(keys: string | Buffer): void {
    if (keys !== CTRL_C && this.#interruption.kind === 'ctrl-c') this.#interruption = NOT_INTERRUPTED;
    this.handshake?.beforeInput();
    if (!this.attachment) this.transcript.markAnswered();
    this.type(keys);
  }

  type(keys: string | Buffer): void {
    this.#gotKeys = true;
    if (this.#heldKeys?.push(keys)) return;
    this.attachment?.onKeys(keys.toString());
    this.#channel.type(keys);
  }

  /** Presses Ctrl-C. A second call, with no other key between, kills the command. `at` is where the command was typed. */
  interrupt(at: 'shell' | 'program'): void {
    this.transcript.holdsEmptyLine = true;
    if (this.#interruption.kind === 'none') {
      this.#interruption = { kind: 'ctrl-c', sent: false };
      this.#pressCtrlC(at);
    } else this.#stop({ status: 'cancelled', exit: null, error: 'interrupted and killed' });
  }

  /** Ends a command that the shell will never run. */
  abandon(error: string): void {
    this.#stop({ status: 'failed', exit: null, error });
  }

  #pressCtrlC(at: 'shell' | 'program'): void {
    const phase = this.#phase;
    if (phase.kind === 'over' || this.isStopping) return;
    const since = phase.kind === 'running' ? phase.since : undefined;
    const age = phase.kind === 'sent' ? 0 : performance.now() - (since ?? Number.NEGATIVE_INFINITY);
    if (age < START_MS) {
      setTimeout(() => this.#pressCtrlC(at), START_MS - age);
      return;
    }
    this.send(CTRL_C);
    const pressed = { kind: 'ctrl-c', sent: true } as const;
    if (this.isInterrupted) this.#interruption = pressed;
    const stands = (): boolean => this.isRunning && this.#interruption === pressed;
    if (at === 'shell') this.#watchForPrompt(stands);
    if (age > YOUNG_MS) return;
    const { size } = this.transcript;
    setTimeout(() => stands() && this.transcript.size === size && this.send(CTRL_C), UNNOTICED_MS).unref();
  }

  /** If the shell's prompt may hold no mark, only the look of the last line can tell that an interrupt has ended the command. */
  #watchForPrompt(stillWanted: () => boolean): void {
    const { shell } = this.#channel;
    const { changesPrompt } = this.traits;
    if (!shell || this.attachment || this.handshake || !(changesPrompt || shell.hasForeignPrompt)) return;
    let size = this.transcript.size;
    const look = (): void => {
      if (!stillWanted()) return;
      const { transcript } = this;
      if (transcript.size === size && isPromptLike(transcript.lastLine, changesPrompt ? '' : shell.origin.prompt)) {
        transcript.dropLastLine();
        this.noteExit(EXIT_ON_INTERRUPT, true);
        this.#channel.sendRecall();
      } else setTimeout(look, PROMPT_MS).unref();
      size = transcript.size;
    };
    setTimeout(look, PROMPT_MS).unref();
  }

  #stop(verdict: Outcome): void {
    const before = this.#interruption;
    if (before.kind === 'stopping' || this.#phase.kind === 'over') return;
    let noteEnd = (): void => {};
    const ended = new Promise<void>((resolve) => {
      noteEnd = resolve;
    });
    this.#gotKeys = this.transcript.holdsEmptyLine = true;
    const channel = this.#channel;
    const finished = stopCommand(
      {
        ended,
        sideChannel: channel.sideChannel(() => this.#phase.kind !== 'over'),
        // With no begin mark, the line is another program's, and the shell has no part in it.
        isCompound: !(this.#phase.kind === 'running' && this.#phase.since === undefined) && this.traits.isCompound,
        isPaused: () => channel.terminal.stdout.isPaused(),
        type: (keys) => channel.type(keys),
        recall: () => channel.sendRecall(),
        hangUp: (why) => this.#hangUp(`${why}, so hive hung up`),
      },
      verdict.status === 'timeout' || !(before.kind === 'ctrl-c' && before.sent),
    );
    this.#interruption = { kind: 'stopping', verdict, finished, noteEnd };
    this.#watchForPrompt(() => this.isRunning);
  }
}
