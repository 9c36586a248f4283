import { plainText } from '../../text/clean.js';
import { CTRL_U } from '../../text/control-key.js';
import { Tail } from '../../text/tail.js';
import type { TerminalSize } from '../../transport/transport.js';
import { isShellPrompt, LONGEST_LAST_LINE, lastLineOf, lookOf, visibleText } from './last-line.js';
import type { Mark } from './marks.js';
import { greeting, Protocol } from './protocol.js';
import { ShellState } from './shell-state.js';
import { TerminalQueries } from './terminal-queries.js';
import { ScreenUse } from './transcript.js';

/**
 * - `login`: only what looks like a shell's prompt is typed into.
 * - `follow`: a command that starts a shell is running with echo on. Only a prompt that echoes is typed into.
 * - `now`: the user says that a shell is there.
 */
export type Occasion = 'login' | 'follow' | 'now';

interface HandshakeOptions {
  readonly occasion: Occasion;
  /** The command that starts the shell. */
  readonly command: string;
  readonly token: string;
  readonly id: number;
  readonly size: TerminalSize;
  type(text: string): void;
  /** Receives the text that is the command's own, rather than the echo of the greeting. */
  show(chunk: Buffer): void;
}

/** A banner's line of `#` can arrive a moment before its newline. */
const PROMPT_MS = 20;
/** An unusual last line is taken for a prompt once nothing has followed it for this long. */
const QUIET_MS = 300;
/** A profile may read, and lose, a greeting. The wait before the next one starts here and doubles. */
const FIRST_RETRY_MS = 1000;

type Phase =
  | { readonly kind: 'watching' }
  /** A space was typed, to see whether it comes back. A password prompt would not echo it. */
  | { readonly kind: 'probing' }
  | { readonly kind: 'greeted'; readonly prompt: string; readonly hidden: Tail }
  | { readonly kind: 'setting-up'; readonly shell: ShellState; readonly hidden: Tail };

/** Finds the moment to greet a shell, and takes it from there into hive's gate. */
export class Handshake {
  readonly #options: HandshakeOptions;
  readonly #heard = new Tail(LONGEST_LAST_LINE);
  readonly #screen = new ScreenUse();
  readonly #queries: TerminalQueries;
  #phase: Phase = { kind: 'watching' };
  #timer: NodeJS.Timeout | undefined;
  #retryMs = FIRST_RETRY_MS;

  constructor(options: HandshakeOptions) {
    this.#options = options;
    this.#queries = new TerminalQueries(options.size);
  }

  get id(): number {
    return this.#options.id;
  }

  /** Says why hive must not type at the terminal now, if there is a reason. */
  get obstacle(): string | undefined {
    if (this.#screen.isFull)
      return 'the login starts a full-screen program such as tmux, into which hive types nothing';
    const line = this.#heard
      .last()
      .toString()
      .split('\n')
      .findLast((text) => visibleText(text).trim() !== '');
    return lookOf(line ?? '') === 'question' ? 'the login asks a question, which hive leaves unanswered' : undefined;
  }

  /** `printed` is what the command has left on the terminal so far. */
  start(printed: Buffer): void {
    this.#heard.push(Buffer.from(printed));
    if (this.#options.occasion === 'now') this.#greet();
    else this.#consider();
  }

  /** Greets without having seen a prompt. This is the last try for a shell whose prompt is empty or very unusual. */
  greetAnyway(): void {
    if (this.#phase.kind !== 'setting-up' && !this.obstacle) this.#greet();
  }

  onText(chunk: Buffer): void {
    const phase = this.#phase;
    if (phase.kind === 'setting-up') {
      phase.hidden.push(chunk);
      return;
    }
    this.#heard.push(chunk);
    this.#screen.push(chunk);
    const answers = this.#queries.answer(chunk);
    if (answers !== '' && !this.#screen.isFull) this.#options.type(answers);
    if (phase.kind === 'probing' && this.#isEcho(chunk)) {
      this.#greet();
      return;
    }
    this.beforeInput();
    if (phase.kind === 'greeted') phase.hidden.push(chunk);
    else this.#options.show(chunk);
    this.#consider();
  }

  /** Takes a mark that answers the greeting, and returns the new shell once that waits in the gate. */
  onMark(mark: Mark): ShellState | undefined {
    const { token, id, command, type } = this.#options;
    const phase = this.#phase;
    if (mark.kind === 'switching') this.#greet();
    if (mark.kind === 'hello') {
      clearTimeout(this.#timer);
      const protocol = new Protocol(token, id, mark.description);
      const shell = new ShellState(protocol, mark.pid, id, { command, prompt: 'prompt' in phase ? phase.prompt : '' });
      this.#phase = { kind: 'setting-up', shell, hidden: new Tail(LONGEST_LAST_LINE) };
      type(protocol.setUp(id));
    }
    if (phase.kind !== 'setting-up') return undefined;
    if (mark.kind === 'fact') phase.shell.noteFact(mark);
    if (mark.kind !== 'ready') return undefined;
    phase.shell.noteReady(mark, true);
    return phase.shell;
  }

  /** Erases the space that hive typed to test for echo, so that it does not become part of what the user types next. */
  beforeInput(): void {
    if (this.#phase.kind !== 'probing') return;
    this.#options.type(CTRL_U);
    this.#phase = { kind: 'watching' };
  }

  /** Stops waiting, and shows what was held back as a possible echo. An answer to the greeting is still taken. */
  reveal(): void {
    clearTimeout(this.#timer);
    if (!('hidden' in this.#phase)) return;
    const lines = this.#phase.hidden.last().toString('latin1').split('\n');
    const theirs = lines.filter((line) => !line.includes('_hive') && !line.includes(this.#options.token));
    if (this.#phase.kind === 'greeted') this.#phase = { kind: 'watching' };
    else this.#phase = { ...this.#phase, hidden: new Tail(LONGEST_LAST_LINE) };
    this.#options.show(Buffer.from(theirs.join('\n'), 'latin1'));
  }

  get #lastLine(): string {
    return lastLineOf(this.#heard.last());
  }

  #isEcho(chunk: Buffer): boolean {
    if (chunk.includes('\n')) return false;
    return plainText(chunk.toString()).trim() === '' || isShellPrompt(this.#lastLine);
  }

  #consider(): void {
    clearTimeout(this.#timer);
    const look = this.#screen.isFull ? 'question' : lookOf(this.#lastLine);
    const { occasion } = this.#options;
    const after = (ms: number, action: () => void): void => {
      this.#timer = setTimeout(action, ms);
    };
    const delay = look === 'prompt' ? PROMPT_MS : QUIET_MS;
    if (occasion === 'login') {
      if (look === 'prompt' || look === 'likely prompt')
        after(this.#phase.kind === 'greeted' ? this.#retryMs : delay, () => this.#greet());
    } else if (occasion === 'follow' && look !== 'blank') {
      if (this.#phase.kind === 'greeted') after(FIRST_RETRY_MS, () => this.#watchAgain());
      else if (look === 'prompt' || look === 'likely prompt') after(delay, () => this.#probe());
    }
  }

  #watchAgain(): void {
    this.reveal();
    this.#consider();
  }

  #probe(): void {
    this.#phase = { kind: 'probing' };
    this.#options.type(' ');
  }

  #greet(): void {
    clearTimeout(this.#timer);
    const { token, id, occasion, type } = this.#options;
    if (this.#phase.kind === 'greeted') this.#retryMs *= 2;
    else this.#phase = { kind: 'greeted', prompt: this.#lastLine, hidden: new Tail(LONGEST_LAST_LINE) };
    type((occasion === 'login' ? '' : CTRL_U) + greeting(token, id));
  }
}
