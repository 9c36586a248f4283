import type { Writable } from 'node:stream';
import { excerpt } from '../../text/clean.js';
import { HiveError } from '../../text/errors.js';
import type { Mark } from './marks.js';

export interface SudoPassword {
  /** This is called at most once, and only where sudo asks. It gives undefined when there is no password to give. */
  password(): Promise<string | undefined>;
  /** Gives the answer to a further question of sudo's, such as for a one-time code, or undefined if nobody can answer. */
  answer?(question: string): Promise<string | undefined>;
  refused(): void;
  accepted(): void;
}

interface SudoEvents {
  /** Root's shell is ready for the variables and the input. `warnings` are sudo's own. */
  started(warnings: Buffer): void;
  failed(error: unknown): void;
}

/** This leaves room for sudo's lecture and a message. Its complaints quote the whole command, which is cut off. */
const KEPT_BYTES = 4096;
/** sudo says these only after the password was right. */
const NOT_ALLOWED = /not in the sudoers|not allowed to|may not run sudo|afraid I can't do that/;
const NEEDS_TERMINAL = /must have a tty|terminal is required/;
/** sudo ends each message with a newline. So a last line that stays unfinished for this long is a question of PAM's. */
const QUESTION_MS = 200;
/** sudo-rs puts its prompt in these brackets, and PAM's own question after them. */
const BRACKETS = /^\[sudo: [^\]]*\]/;
/** Such a question does not get the password, even if it comes first. */
const SECOND_FACTOR = /one-time|\botp\b|\boath\b|verification code|second factor|yubikey|passcode or option/i;
/** With `passprompt_override` in sudoers, hive's prompt takes the place of every question. */
const UNNAMED = 'Second factor:';
const NOT_RUN = 'cannot run sudo: the login shell did not start it; the server may force another command';

/** Answers sudo's questions, up to the start of the command. */
export class SudoDialogue {
  #state: 'login' | 'sudo' | 'asking' | 'over' = 'login';
  /** The questions that have been answered, and with what. sudo's usual prompt is the empty question. */
  readonly #answered = new Map<string, 'password' | 'other'>();
  /** What sudo has printed since its last newline or the last answer. */
  #lastLine = '';
  /** sudo has said nothing since the last answer, whereas it complains of a wrong one before it asks again. */
  #isSilent = false;
  #timer: NodeJS.Timeout | undefined;
  #said = Buffer.alloc(0);
  readonly #source: SudoPassword;
  readonly #stdin: Writable;
  readonly #events: SudoEvents;

  constructor(source: SudoPassword, stdin: Writable, events: SudoEvents) {
    this.#source = source;
    this.#stdin = stdin;
    this.#events = events;
  }

  get isOver(): boolean {
    return this.#state === 'over';
  }

  /** Takes a chunk of stderr that sudo itself has printed. It returns false for one from before or after sudo's turn. */
  absorb(bytes: Buffer): boolean {
    if (this.#state === 'login' || this.#state === 'over') return false;
    this.#said = Buffer.concat([this.#said, bytes.subarray(0, KEPT_BYTES - this.#said.length)]);
    const text = this.#lastLine + bytes.toString();
    this.#isSilent &&= text.trim() === '';
    this.#lastLine = text.slice(text.lastIndexOf('\n') + 1).slice(-KEPT_BYTES);
    clearTimeout(this.#timer);
    if (this.#lastLine.trim() !== '') this.#timer = setTimeout(() => this.#takeQuestion(), QUESTION_MS);
    return true;
  }

  take({ kind }: Mark): void {
    if (this.#state === 'over') return;
    if (kind === 'pid') this.#state = 'sudo';
    else if (kind === 'sudo-ready') this.#start();
    else if (!this.#lastLine.startsWith('[sudo: ')) this.#takeQuestion(this.#isSilent ? UNNAMED : '');
  }

  /** Fails with the reason why the command has not started, once there is no more to wait for. */
  giveUp(): void {
    const said = this.#said.toString();
    const lastWords = excerpt(said.trim().split('\n').at(-1) ?? '').replace(/^sudo: /, '') || 'it gave no reason';
    if (this.#state === 'login') {
      this.#fail(new HiveError(NOT_RUN));
    } else if (NOT_ALLOWED.test(said)) {
      if (this.#gavePassword) this.#source.accepted();
      this.#fail(new HiveError('sudo refused: this user is not in the sudoers file, or may not run /bin/sh as root'));
    } else if (NEEDS_TERMINAL.test(said)) {
      this.#fail(new HiveError('sudo refused: a terminal is required; turn requiretty off, or use a persistent shell'));
    } else if (this.#answered.size > 0) {
      // With passwd_tries=1 there is no second prompt, and the message may be in any language.
      this.#refuse(`: ${lastWords}`);
    } else {
      this.#fail(new HiveError(`cannot run sudo: ${lastWords}`));
    }
  }

  /** The command will never start: the end of its input makes sudo, or the shell under it, give up. */
  abandon(): void {
    if (this.#state === 'over') return;
    this.#state = 'over';
    clearTimeout(this.#timer);
    this.#stdin.end();
  }

  get #gavePassword(): boolean {
    return [...this.#answered.values()].includes('password');
  }

  /** A question that comes a second time means that sudo has refused the answers, and is starting again. */
  #takeQuestion(question = excerpt(this.#lastLine.replace(BRACKETS, '').trim())): void {
    if (this.#state !== 'sudo') return;
    clearTimeout(this.#timer);
    this.#lastLine = '';
    if (this.#answered.has(question)) this.#refuse('');
    else this.#answer(question).catch((error: unknown) => this.#fail(error));
  }

  async #answer(question: string): Promise<void> {
    this.#state = 'asking';
    const wantsPassword = !this.#gavePassword && !SECOND_FACTOR.test(question);
    const shown = question || 'Password:';
    const answer = await (wantsPassword ? this.#source.password() : this.#source.answer?.(shown));
    if (this.#state !== 'asking') return;
    if (answer === undefined && wantsPassword)
      throw new HiveError('sudo wants a password, and there is none; see --password-file');
    if (answer === undefined)
      throw new HiveError(`sudo asks "${shown}", and there is no answer; run hive on a terminal to give one`);
    // sudo would take each line as another try.
    if (/[\r\n]/.test(answer)) throw new HiveError('cannot give sudo the password: it holds a line break');
    this.#state = 'sudo';
    this.#isSilent = true;
    this.#answered.set(question, wantsPassword ? 'password' : 'other');
    this.#stdin.write(`${answer}\n`);
  }

  #start(): void {
    if (this.#gavePassword) this.#source.accepted();
    this.#state = 'over';
    clearTimeout(this.#timer);
    const warnings = this.#said.toString('latin1').match(/^sudo: .*\n/gm) ?? [];
    this.#events.started(Buffer.from(warnings.join(''), 'latin1'));
  }

  /** PAM does not say which of several answers was wrong. */
  #refuse(detail: string): void {
    if (this.#gavePassword) this.#source.refused();
    const given = [...this.#answered].map(([question, kind]) =>
      kind === 'password' ? 'the password' : `the answer to "${question}"`,
    );
    this.#fail(new HiveError(`sudo refused ${given.join(' or ')}${detail}`));
  }

  #fail(error: unknown): void {
    if (this.#state === 'over') return;
    this.abandon();
    this.#events.failed(error);
  }
}
