import type { Writable } from 'node:stream';
import { excerpt } from '../../text/clean.js';
import { HiveError } from '../../text/errors.js';
import type { Mark } from './marks.js';

export interface SudoPassword {
  /** Called at most once, and only where sudo asks. Undefined when there is none to give. */
  password(): Promise<string | undefined>;
  refused(): void;
  accepted(): void;
}

interface SudoEvents {
  /** Root's shell is ready for the variables and the input. `warnings` are sudo's own. */
  started(warnings: Buffer): void;
  failed(error: unknown): void;
}

/** Room for sudo's lecture and a message. Its complaints quote the whole command, which is cut off. */
const KEPT_BYTES = 4096;
/** What sudo says only after the password was right. */
const NOT_ALLOWED = /not in the sudoers|not allowed to|may not run sudo|afraid I can't do that/;
const NEEDS_TERMINAL = /must have a tty|terminal is required/;
const REFUSED = 'sudo refused the password';
const NOT_RUN = 'cannot run sudo: the login shell did not start it; the server may force another command';

/** The exchange with sudo, up to the start of the command. */
export class SudoDialogue {
  #state: 'login' | 'sudo' | 'asking' | 'answered' | 'over' = 'login';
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

  /** Keeps what is sudo's own of stderr. False for what comes before or after sudo's turn. */
  absorb(bytes: Buffer): boolean {
    if (this.#state === 'login' || this.#state === 'over') return false;
    this.#said = Buffer.concat([this.#said, bytes.subarray(0, KEPT_BYTES - this.#said.length)]);
    return true;
  }

  take({ kind }: Mark): void {
    if (this.#state === 'over') return;
    if (kind === 'pid') this.#state = 'sudo';
    else if (kind === 'sudo-ready') this.#start();
    else if (this.#state === 'answered') this.#refuse(REFUSED);
    else if (this.#state !== 'asking') this.#answer().catch((error: unknown) => this.#fail(error));
  }

  /** Fails with the reason why the command has not started, once there is no more to wait for. */
  giveUp(): void {
    const said = this.#said.toString();
    const lastWords = excerpt(said.trim().split('\n').at(-1) ?? '').replace(/^sudo: /, '') || 'it gave no reason';
    if (this.#state === 'login') {
      this.#fail(new HiveError(NOT_RUN));
    } else if (NOT_ALLOWED.test(said)) {
      if (this.#state === 'answered') this.#source.accepted();
      this.#fail(new HiveError('sudo refused: this user is not in the sudoers file, or may not run /bin/sh as root'));
    } else if (NEEDS_TERMINAL.test(said)) {
      this.#fail(new HiveError('sudo refused: a terminal is required; turn requiretty off, or use a persistent shell'));
    } else if (this.#state === 'answered') {
      // With passwd_tries=1 there is no second prompt, and the message may be in any language.
      this.#refuse(`${REFUSED}: ${lastWords}`);
    } else {
      this.#fail(new HiveError(`cannot run sudo: ${lastWords}`));
    }
  }

  /** The command will never start: the end of its input makes sudo, or the shell under it, give up. */
  abandon(): void {
    if (this.#state === 'over') return;
    this.#state = 'over';
    this.#stdin.end();
  }

  async #answer(): Promise<void> {
    this.#state = 'asking';
    const password = await this.#source.password();
    if (this.#state !== 'asking') return;
    if (password === undefined) throw new HiveError('sudo wants a password, and there is none; see --password-file');
    // sudo would take each line as another try.
    if (/[\r\n]/.test(password)) throw new HiveError('cannot give sudo the password: it holds a line break');
    this.#state = 'answered';
    this.#stdin.write(`${password}\n`);
  }

  #start(): void {
    if (this.#state === 'answered') this.#source.accepted();
    this.#state = 'over';
    const warnings = this.#said.toString('latin1').match(/^sudo: .*\n/gm) ?? [];
    this.#events.started(Buffer.from(warnings.join(''), 'latin1'));
  }

  #refuse(message: string): void {
    this.#source.refused();
    this.#fail(new HiveError(message));
  }

  #fail(error: unknown): void {
    if (this.#state === 'over') return;
    this.abandon();
    this.#events.failed(error);
  }
}
