import { plainText } from '../../text/clean.js';
import { CTRL_U } from '../../text/control-key.js';
import { Tail } from '../../text/tail.js';
import { dialectNamed } from './dialects.js';
import { endsAsQuestion, isShellPrompt, LONGEST_LAST_LINE, lastLineOf, namesSecret, visibleText } from './last-line.js';
import type { Mark } from './marks.js';
import { greeting, keyOf, type Level, setUp } from './protocol.js';

/**
 * - `login`: whatever is there may be typed into, but for a password prompt.
 * - `follow`: a command that starts a shell is running with echo on. Only a prompt that echoes is typed into.
 * - `now`: the user says that a shell is there.
 */
export type Occasion = 'login' | 'follow' | 'now';

interface HandshakeOptions {
  readonly occasion: Occasion;
  readonly token: string;
  readonly id: number;
  readonly env: Readonly<Record<string, string>>;
  type(text: string): void;
  /** Receives the text that is the command's own, rather than the echo of the greeting. */
  show(chunk: Buffer): void;
}

/** How long an unusual last line must stand before it is taken for a prompt. */
const QUIET_MS = 300;
/** A profile may read, and lose, a greeting. The wait before the next one starts here and doubles. */
const FIRST_RETRY_MS = 1000;
const DEVICE_QUERY = /\x1b\[0?c/;
const DEVICE_ANSWER = '\x1b[?62c';

type Phase =
  | { readonly kind: 'watching' }
  /** A space was typed, to see whether it comes back. A password prompt would not echo it. */
  | { readonly kind: 'probing' }
  | { readonly kind: 'greeted'; readonly hidden: Tail }
  | { readonly kind: 'setting-up'; readonly level: Level; readonly hidden: Tail };

/** Finds the moment to greet a shell, and takes it from there into hive's loop. */
export class Handshake {
  #phase: Phase = { kind: 'watching' };
  readonly #heard = new Tail(LONGEST_LAST_LINE);
  #timer: NodeJS.Timeout | undefined;
  #retryMs = FIRST_RETRY_MS;
  readonly #options: HandshakeOptions;

  constructor(options: HandshakeOptions) {
    this.#options = options;
  }

  get id(): number {
    return this.#options.id;
  }

  /** `printed` is what the command has left on the terminal so far. */
  start(printed?: Buffer): void {
    if (printed) this.#heard.push(Buffer.from(printed));
    if (this.#options.occasion === 'now') this.#greet();
    else this.#consider();
  }

  onText(chunk: Buffer): void {
    this.#heard.push(chunk);
    const phase = this.#phase;
    // fish 4.1 reads nothing until its terminal has answered.
    if (phase.kind !== 'setting-up' && DEVICE_QUERY.test(chunk.toString('latin1'))) this.#options.type(DEVICE_ANSWER);
    if (phase.kind === 'probing' && this.#isEcho(chunk)) {
      this.#greet();
      return;
    }
    if (phase.kind === 'probing') this.beforeInput();
    if ('hidden' in phase) phase.hidden.push(chunk);
    else this.#options.show(chunk);
    if (phase.kind !== 'setting-up') this.#consider();
  }

  /** Takes the marks of the greeting. Gives the new level once its loop is running. */
  onMark(mark: Mark): Level | undefined {
    const { token, id, env, type } = this.#options;
    if (mark.kind === 'switching') this.#greet();
    if (mark.kind === 'hello') {
      clearTimeout(this.#timer);
      const level = { key: keyOf(token, id), dialect: dialectNamed(mark.dialect), pid: mark.pid };
      this.#phase = { kind: 'setting-up', level, hidden: new Tail(LONGEST_LAST_LINE) };
      type(setUp(token, level, id, env));
    }
    return mark.kind === 'end' && this.#phase.kind === 'setting-up' ? this.#phase.level : undefined;
  }

  /** The user is about to type: the probe must not become part of their answer. */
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
    this.#phase = { kind: 'watching' };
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
    const line = this.#lastLine;
    const blank = visibleText(line) === '';
    const greeted = this.#phase.kind === 'greeted';
    if (this.#options.occasion === 'login') {
      if (namesSecret(line) && !isShellPrompt(line)) return;
      if (!greeted && isShellPrompt(line)) this.#greet();
      else this.#timer = setTimeout(() => this.#greet(), greeted || blank ? this.#retryMs : QUIET_MS);
    } else if (this.#options.occasion === 'follow' && !blank) {
      if (greeted) this.#timer = setTimeout(() => this.#watchAgain(), FIRST_RETRY_MS);
      else if (isShellPrompt(line)) this.#probe();
      else if (!endsAsQuestion(line) && !namesSecret(line)) this.#timer = setTimeout(() => this.#probe(), QUIET_MS);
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
    else this.#phase = { kind: 'greeted', hidden: new Tail(LONGEST_LAST_LINE) };
    type((occasion === 'login' ? '' : CTRL_U) + greeting(token, id));
    if (occasion === 'login') this.#timer = setTimeout(() => this.#greet(), this.#retryMs);
  }
}
