import { COMMAND_LINE, type Vocabulary } from '../../text/vocabulary.js';
import type { Ending, TerminalSize } from '../../transport/transport.js';
import type { ShellChannel } from './channel.js';
import type { Driver, DriverOwner, PromptInfo, RunOptions } from './driver.js';
import { Execution } from './execution.js';
import { GatedShell } from './gated-shell.js';
import { Handshake, type Occasion } from './handshake.js';
import { isIdleMark, type Mark } from './marks.js';
import { type ProgramPatterns, PromptedProgram } from './prompted-program.js';
import type { EnvChanges } from './protocol.js';
import { nameOfShell } from './shell-name.js';
import type { ShellState } from './shell-state.js';
import { sudoPromptFor } from './sudo-prompts.js';
import { traitsOf } from './traits.js';
import { Newlines, type TranscriptSink } from './transcript.js';

export interface ShellListener {
  /** Receives what the host prints between commands: as it came, and with CRLF as LF. */
  onIdleText(raw: Buffer, text: Buffer): void;
  onNotice(text: string): void;
  onClose(reason: string): void;
}

export interface ShellSettings {
  /** These are exported in the login shell, and in each shell that hive follows the user into. */
  readonly env: Readonly<Record<string, string>>;
  /** The host's error pattern, which applies at any other program's prompt unless `expectPrompt` is given one. */
  readonly error?: RegExp;
  readonly vocabulary?: Vocabulary;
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
  /** The command that started the innermost shell. It is empty for the login shell. */
  readonly startedBy: string;
  readonly prompt: PromptInfo;
  /** The running command is expected to bring another program's prompt, so the next line may go to that program. */
  readonly awaitsProgram: boolean;
  readonly fullScreen: boolean;
  /** The command still runs after Ctrl-C. */
  readonly resisting: boolean;
}

/** Matches no command, which is how the login shell starts, and one that only starts another shell, such as `exec zsh`. */
const SAME_LOGIN = /^\s*(?:(?:exec\s+)?(?:\S*\/)?(?:ba|z|da|a|k|mk)?sh(?:\s+-[\w-]+)*\s*)?$/;

/**
 * One persistent shell: the terminal of a login, on which one execution runs at a time. Commands go to one of two
 * drivers. This class changes between them, and follows the user into inner shells and out again.
 */
export class Shell {
  readonly #listener: ShellListener;
  readonly #owner: DriverOwner;
  readonly #gated: GatedShell;
  readonly #hostErrorPattern: RegExp | undefined;
  /** This is set by `expectPrompt`. It becomes the driver when its prompt shows, and is dropped when a shell is back. */
  #program: PromptedProgram | undefined;
  readonly #vocabulary: Vocabulary;
  #driver: Driver;
  #env: EnvChanges;
  #closedBecause: string | undefined;
  /** The inner shell that ended by itself. `:reconnect` returns to its directory, and not to the outer shell's. */
  #lostShell: ShellState | undefined;
  #hasSetSudoPrompt = false;

  constructor(
    readonly channel: ShellChannel,
    { env, error, vocabulary = COMMAND_LINE }: ShellSettings,
    listener: ShellListener,
  ) {
    this.#env = env;
    this.#vocabulary = vocabulary;
    this.#hostErrorPattern = error;
    this.#listener = listener;
    this.#owner = {
      showIdle: (chunk) => listener.onIdleText(chunk, new Newlines().convert(chunk)),
      notify: (text) => listener.onNotice(text),
      hangUp: (reason) => this.close(reason),
    };
    this.#driver = this.#gated = new GatedShell(channel, this.#owner);
    channel.listen({ onText: (chunk) => this.#onText(chunk), onMark: (mark) => this.#onMark(mark) }, (ending) =>
      this.close((ending.kind !== 'lost' && this.#idleLogoutOf(channel.shell)) || whyShellEnded(ending)),
    );
  }

  get info(): ShellInfo {
    const { shell, shells } = this.channel;
    const { prompt } = this.#driver;
    return {
      user: shell?.user,
      isRoot: (this.#lostShell ?? shell)?.isRoot === true,
      directory: (this.#lostShell ?? shell)?.directory,
      home: shell?.home,
      depth: shells.length,
      startedBy: shells.length > 1 ? (shell?.origin.command ?? '') : '',
      prompt,
      awaitsProgram: prompt.kind === 'shell' && this.#program !== undefined && this.busyUntil !== undefined,
      fullScreen: this.execution?.transcript.isFullScreen === true,
      resisting: this.execution?.isResisting === true,
    };
  }

  /** The execution whose command may still read keys. */
  get execution(): Execution | undefined {
    return this.#closedBecause === undefined ? this.#driver.execution : undefined;
  }

  /** Settles when the shell may be ready for a command. It is undefined if the shell is ready now, or closed. */
  get busyUntil(): Promise<unknown> | undefined {
    return this.#closedBecause === undefined ? this.#driver.busyUntil : undefined;
  }

  /** False in a shell that may be another user's or on another machine, where sudo must not get the login user's password. */
  get takesSudoPassword(): boolean {
    return this.#driver === this.#gated && this.channel.shells.every(({ origin }) => SAME_LOGIN.test(origin.command));
  }

  get closedBecause(): string | undefined {
    return this.#closedBecause;
  }

  resize(size: TerminalSize): void {
    this.channel.size = size;
    this.channel.terminal.resize(size);
  }

  setPaused(paused: boolean): void {
    this.channel.terminal.stdout[paused ? 'pause' : 'resume']();
  }

  /** Each shell, outer ones too, makes these changes before its next command. */
  setEnv(variables: EnvChanges): void {
    this.#env = { ...this.#env, ...variables };
    for (const shell of this.channel.shells) shell.setEnv(variables);
    const warning = this.channel.shell?.protocol.warningForVariables(variables);
    if (warning) this.#listener.onNotice(warning);
  }

  /** Types a command. The shell must be ready. */
  run(command: string, sink: TranscriptSink, options: RunOptions = {}): Execution {
    const sudo = this.takesSudoPassword ? options.sudo : undefined;
    if (sudo || this.#hasSetSudoPrompt) this.setEnv({ SUDO_PROMPT: sudo && sudoPromptFor(sudo.token) });
    this.#hasSetSudoPrompt = sudo !== undefined;
    const follows = !this.#program && traitsOf(command).startsShell;
    const execution = follows
      ? this.#gated.run(command, sink, { ...options, echo: true })
      : this.#driver.run(command, sink, options);
    if (sudo) execution.answerSudo(sudo);
    if (follows) this.greet(execution, 'follow');
    execution.limitTime(options);
    return execution;
  }

  /** Makes an execution of whatever runs on the terminal now. */
  adopt(sink: TranscriptSink): Execution {
    const execution = new Execution('', sink, this.channel, this.#owner.hangUp);
    execution.begin();
    this.#driver.adopt(execution);
    return execution;
  }

  /** Sets up the shell that the execution has started. The execution ends when that shell is ready. */
  greet(execution: Execution, occasion: Occasion): void {
    execution.handshake?.reveal();
    execution.handshake = new Handshake({
      occasion,
      command: execution.command,
      token: this.channel.token,
      id: this.channel.newId(),
      size: this.channel.size,
      type: (keys) => execution.type(keys),
      show: (chunk) => execution.transcript.push(chunk),
    });
    execution.handshake.start(execution.transcript.recent);
  }

  interrupt(): void {
    this.#driver.interrupt();
  }

  /**
   * From now on a command also ends at this prompt, and the lines after it go to the program that printed it. Without
   * an error pattern, the one in force stays, or else the host's own applies.
   */
  expectPrompt({ prompt, error }: ProgramPatterns): void {
    if (this.#program === this.#driver) this.#program.setPatterns({ prompt, error });
    else {
      const enter = (program: PromptedProgram): boolean => {
        if (program === this.#program && program !== this.#driver) this.#handOver(program);
        return program === this.#program;
      };
      const patterns = { prompt, error: error ?? this.#hostErrorPattern };
      this.#program = new PromptedProgram(this.channel, { ...this.#owner, enter }, patterns);
      // A login with no shell is the program's from the start, since even a banner may be paged.
      if (!this.channel.shell) enter(this.#program);
    }
    this.checkPrompt();
  }

  /** Sets the error pattern of the program that is running or expected. Returns false if there is none. */
  setErrorPattern(error: RegExp): boolean {
    this.#program?.setPatterns({ error });
    return this.#program !== undefined;
  }

  /** Undoes `expectPrompt`, unless that prompt has already shown. */
  stopExpectingPrompt(): void {
    if (this.#program !== this.#driver) this.#program = undefined;
  }

  /** Ends the running execution, now or after a short wait, if its last line is the expected prompt. */
  checkPrompt(): void {
    if (this.execution) this.#program?.examine(this.execution);
  }

  /** Ends the running execution, because the caller knows that the terminal is ready for the next command. */
  endExecution(): void {
    this.#driver.endExecution();
  }

  close(reason: string): void {
    if (this.#closedBecause !== undefined) return;
    this.#closedBecause = reason;
    this.channel.terminal.close();
    this.#listener.onClose(reason);
    this.#driver.onClose(reason);
  }

  /** Makes `driver` the current one, and gives it the running execution. */
  #handOver(driver: Driver): void {
    const execution = this.#driver.release();
    if (execution) driver.adopt(execution);
    this.#driver = driver;
    if (driver === this.#gated) this.#program = undefined;
  }

  #onText(chunk: Buffer): void {
    if (this.#closedBecause !== undefined) return;
    this.#driver.onText(chunk);
    if (this.#driver === this.#gated) this.checkPrompt();
  }

  /** Returns false for a mark that is part of a command's output. */
  #onMark(mark: Mark): boolean {
    const { execution } = this;
    if (this.#closedBecause !== undefined) return true;
    if (execution?.handshake?.id === mark.id) {
      const shell = execution.handshake.onMark(mark);
      if (shell) this.#followIn(shell, execution);
      return true;
    }
    if (isIdleMark(mark)) {
      const ended = this.channel.leaveFor(mark.id);
      const hasLeft = mark.id === this.channel.shell?.id && (ended.length > 0 || this.#driver !== this.#gated);
      if (hasLeft && !this.#wasAskedToLeave(ended)) {
        this.#hangUpAfter(ended);
        return true;
      }
      if (hasLeft) this.#handOver(this.#gated);
    }
    return this.#driver.onMark(mark);
  }

  /** `shell` has answered the execution's handshake, and waits in its gate. */
  #followIn(shell: ShellState, execution: Execution): void {
    shell.setEnv(this.#env);
    this.channel.enter(shell, this.#driver === this.#gated && execution.traits.replacesShell);
    this.#handOver(this.#gated);
    execution.handshake = undefined;
    for (const notice of shell.notices) this.#listener.onNotice(notice);
    if (execution.isStopping && this.channel.shells.length > 1)
      this.#listener.onNotice(`${nameOfShell(execution.command)} started all the same, and later lines run in it`);
    execution.transcript.dropLastLine();
    this.#gated.end(
      execution,
      execution.isStopping ? execution.outcome : { status: 'ok', exit: 0 },
      execution.isInterrupted ? 'resync' : 'ready',
    );
  }

  /** Whether the user's own line or keys ended these inner shells or, if there are none, the prompted program. */
  #wasAskedToLeave(ended: readonly ShellState[]): boolean {
    const { execution } = this;
    if (!execution?.isRunning) return false;
    if (ended.length === 0) return execution.gotKeys || execution.traits.leavesProgram;
    return ended.length === 1 && (execution.attachment?.askedToLeave ?? execution.traits.leavesShell);
  }

  /** The next lines were written for the shell or program that has ended, so they must not run in the shell outside it. */
  #hangUpAfter(ended: readonly ShellState[]): void {
    const [outermost] = ended;
    this.#lostShell = ended.at(-1);
    const what = outermost ? nameOfShell(outermost.origin.command) : 'the program';
    const idle = this.#idleLogoutOf(this.#lostShell);
    const unrun = this.#gated.awaitsAcceptance ? 'not run: ' : '';
    this.close(
      `${unrun}${what} ended by itself${idle ? ` (${idle})` : ''}, so hive hung up rather than run later lines in the outer shell; ${this.#vocabulary.reconnect} gives a new one`,
    );
  }

  /** Says that the shell's idle limit has logged it out, if the shell was waiting for a command for that long. */
  #idleLogoutOf(shell: ShellState | undefined): string | undefined {
    const wasWaiting = this.#driver === this.#gated && (!this.execution || this.#gated.awaitsAcceptance);
    return wasWaiting ? shell?.idleLogout : undefined;
  }
}

function whyShellEnded(ending: Ending): string {
  if (ending.kind === 'exit') return `the shell exited with code ${ending.code}`;
  return ending.kind === 'signal' ? `the shell was killed by SIG${ending.signal}` : ending.reason;
}
