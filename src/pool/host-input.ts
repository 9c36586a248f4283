import type { EventEmitter } from 'node:events';
import { attach, detach } from '../shell/persistent/attach.js';
import type { Execution } from '../shell/persistent/execution.js';
import type { ProgramPatterns } from '../shell/persistent/prompted-program.js';
import type { Shell } from '../shell/persistent/shell.js';
import type { TranscriptSink } from '../shell/persistent/transcript.js';
import { CTRL_C, CTRL_D, CTRL_U, CTRL_Z } from '../text/control-key.js';
import { settlesWithin } from '../time/waits.js';
import type { HiveEvents, HostQuestion } from './events.js';
import { enqueueUnnumbered } from './shell-task.js';
import type { TaskHost } from './task.js';

/** How long a key gets to bring a prompt, or a program to hand the terminal back. */
const BRIEFLY_MS = 1000;
const ATTACHED = '(attached)';

/** Typing at one host, other than whole commands. */
export class HostInput {
  /** What was typed at the idle shell without Enter. */
  #pending = '';
  #attached = false;
  readonly #worker: TaskHost;
  readonly #events: EventEmitter<HiveEvents>;

  constructor(worker: TaskHost, events: EventEmitter<HiveEvents>) {
    this.#worker = worker;
    this.#events = events;
  }

  /** The user's command, while it can still read keys. */
  get #running(): Execution | undefined {
    const execution = this.#worker.shell?.execution;
    return execution === this.#worker.lastExecution ? execution : undefined;
  }

  get #isAtProgram(): boolean {
    return this.#worker.shell?.info.prompt.kind === 'program';
  }

  get isAttached(): boolean {
    return this.#attached;
  }

  get question(): HostQuestion | undefined {
    return this.#running?.question;
  }

  /** The end of what the user's latest command has printed, whether it still runs or not. */
  get latestOutput(): Buffer {
    return this.#worker.lastExecution?.transcript.recent ?? Buffer.alloc(0);
  }

  /** Whether the host prints a match before its work, or the time, runs out. */
  async expect(pattern: RegExp, timeoutMs: number, signal: AbortSignal): Promise<boolean> {
    const worker = this.#worker;
    const deadline = performance.now() + timeoutMs;
    const left = (): number => Math.max(1, deadline - performance.now());
    for (;;) {
      const execution = worker.lastExecution;
      if (await execution?.transcript.expect(pattern, { timeoutMs: left(), signal })) return true;
      const next = worker.until(() => worker.lastExecution !== execution || !worker.isBusy);
      if (!(await settlesWithin(next, left())) || worker.lastExecution === execution) return false;
    }
  }

  /** Whether something other than the shell's own prompt is reading. At that prompt, a secret would run as a command. */
  get takesSecret(): boolean {
    const execution = this.#worker.shell?.execution;
    return execution !== undefined && execution.attachment?.promptExit === undefined;
  }

  /** Masks this text, should the running command print it. */
  hide(secret: string): void {
    this.#running?.transcript.hide(secret);
  }

  /** The line that Enter would run now, if any. */
  get pendingLine(): string | undefined {
    return this.#running || this.#pending === '' ? undefined : this.#pending;
  }

  /** A command must run as it was given, not joined to keys that were meant for an earlier one. */
  dropPending(): void {
    this.#pending = '';
  }

  /** Sends raw keys to a running command or an attached shell. */
  write(keys: string | Buffer): void {
    this.#running?.send(keys);
  }

  /** Sends keys to the running command. If there is none, they go to the idle shell's line. */
  type(keys: string): void {
    if (keys === CTRL_C) {
      this.#pending = '';
      this.#worker.interrupt();
    } else if (this.#running) this.write(keys);
    else for (const key of keys) this.#typeAtPrompt(key);
  }

  /** Types an answer, and returns whether a command took it. A secret goes only to a question, and not to a yes-or-no one. */
  answer(text: string, secret: boolean): boolean {
    const execution = this.#running;
    if (!execution || execution.isStopping || (secret && (this.question?.kind ?? 'confirm') === 'confirm'))
      return false;
    const isHidden = secret || this.question?.secret === true;
    this.#events.emit('answer', this.#worker.name, this.question?.text, isHidden ? undefined : text);
    if (secret) execution.transcript.hide(text);
    // The terminal has no echo, so nothing else would show what was answered.
    if (!isHidden && !execution.handshake) this.#events.emit('terminal', this.#worker.name, Buffer.from(`${text}\r\n`));
    this.write(`${text}\r`);
    return true;
  }

  /** Sets up the shell that the running command has started. Returns false if no shell answered. */
  async setPrompt(timeoutMs: number): Promise<boolean> {
    const { shell } = this.#worker;
    if (this.#isAtProgram && !this.#worker.isBusy) this.#startExecution(':prompt', (at, sink) => at.adopt(sink));
    const execution = this.#running;
    shell?.stopExpectingPrompt();
    if (!shell || !execution) return true;
    shell.greet(execution, 'now');
    if (await settlesWithin(execution.done, timeoutMs)) return true;
    execution.handshake?.reveal();
    shell.checkPrompt();
    return false;
  }

  /** Syncs on another program's prompt. Returns false if a command is running and did not show it in time. */
  async syncOn(patterns: ProgramPatterns, timeoutMs: number): Promise<boolean> {
    const { shell } = this.#worker;
    if (!shell) return true;
    const execution = this.#running;
    shell.expectPrompt(patterns);
    return !execution || settlesWithin(execution.done, timeoutMs);
  }

  /** Gives the user the shell's own prompt, now or when the running command ends. */
  attach(): void {
    if (this.#attached) return;
    this.#attached = true;
    void this.#stayAttached();
  }

  /** Takes the shell back from the user, and returns whether it is ready for commands again. */
  async detach(): Promise<boolean> {
    this.#attached = false;
    const { shell } = this.#worker;
    const execution = this.#running;
    if (!shell || !execution?.attachment) return true;
    await detach(shell, execution);
    return settlesWithin(
      this.#worker.until(() => this.#worker.lastExecution !== execution || !this.#worker.isBusy),
      BRIEFLY_MS,
    );
  }

  async #stayAttached(): Promise<void> {
    const worker = this.#worker;
    while (this.#attached && worker.state.kind !== 'down') {
      if (worker.isBusy) await worker.until(() => !worker.isBusy);
      else {
        await enqueueUnnumbered(this.#events, worker, ATTACHED, (shell, sink) => this.#attachTo(shell, sink));
        // The attempt ended before the shell gave a prompt, and another attempt would do the same.
        if (worker.lastExecution?.tookKeys === false) return;
      }
    }
  }

  #attachTo(shell: Shell, sink: TranscriptSink): Execution {
    const execution = attach(shell, sink);
    // The user may have left while this waited for a login.
    if (!this.#attached) void detach(shell, execution);
    return execution;
  }

  #typeAtPrompt(key: string): void {
    if (key === '\r' || key === '\n') this.#enter(this.#pending);
    else if (key === CTRL_U) this.#pending = '';
    else if (key === '\x7f' || key === '\b') this.#pending = [...this.#pending].slice(0, -1).join('');
    else if (this.#isAtProgram && (key === CTRL_D || key === CTRL_Z)) this.#press(key);
    else if (key === CTRL_D && this.#pending === '') this.#enter('exit');
    // At a shell's prompt, other control keys would only have worked its line editor.
    else if (this.#isAtProgram || key >= ' ' || key === '\t') this.#pending += key;
  }

  #enter(line: string): void {
    this.#pending = '';
    if (line !== '' || this.#isAtProgram) this.#startExecution(line, (shell, sink) => shell.run(line, sink));
  }

  /** Presses a key as a task of its own, because the next line must wait to learn whether the key has ended the program. */
  #press(key: string): void {
    this.#startExecution('(key)', (shell, sink) => {
      const execution = shell.adopt(sink);
      execution.send(key);
      execution.after(BRIEFLY_MS, () => execution.isRunning && shell.endExecution());
      return execution;
    });
  }

  #startExecution(command: string, start: (shell: Shell, sink: TranscriptSink) => Execution): void {
    void enqueueUnnumbered(this.#events, this.#worker, command, start);
  }
}
