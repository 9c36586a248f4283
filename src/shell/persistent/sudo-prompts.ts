// Answering sudo's prompt, and no other, while a command runs in a persistent shell.
import { CTRL_D } from '../../text/control-key.js';
import { causeOf, HiveError } from '../../text/errors.js';
import { MarkScanner, type Reading } from '../../text/mark-scanner.js';
import type { SudoPassword } from '../exec/sudo.js';
import type { Outcome } from '../outcome.js';

export interface SudoAnswering {
  /** It is new for each command, so that a prompt that was saved in a log is not answered when the log is printed. */
  readonly token: string;
  readonly password: SudoPassword;
  /** Where this password has worked so far. */
  acceptedOn(): 'this-host' | 'other-hosts' | 'no-host';
}

interface Terminal {
  /** Receives the command's output, without sudo's prompts. */
  onText(text: Buffer): void;
  type(keys: string): void;
  hide(secret: string): void;
}

type State =
  /** The password has not been typed yet, or the last sudo has taken it. */
  | { readonly kind: 'idle' }
  /** sudo has printed its prompt. `held` is the text since then, for as long as all of it may belong to that prompt. */
  | { readonly kind: 'prompting'; held: string; isTyped: boolean }
  /** `said` is what has been printed since. A refusal would be among it. */
  | { readonly kind: 'answered'; said: string }
  | { readonly kind: 'ended' };

/** What follows the token once sudo has put the user's name in place of `%p`. `env` prints the `%p` itself. */
const REST_OF_PROMPT = /^ password for [^%\s:]+: /;
const LONGEST_PROMPT = 300;
/** sudo-rs puts this before the prompt that it is given. */
const SUDO_RS_OPENING = '[sudo: ';
/** The rest of a prompt's line: the ending that sudo-rs adds, and the asterisks of `pwfeedback` with their erasure. */
const PROMPT_TAIL = /^(?:\] Password: )?[* \x08\r]*/;
const SUDO_RS_ENDING = '] Password: ';
/** Each character of a password shows as an asterisk, and takes three more bytes to erase. */
const LONGEST_TAIL = 4096;
const GAVE_UP = /^sudo(?:-rs)?: /m;
/** `sudo`, with `-S` or `--stdin` among its own options. */
const SUDO_S = String.raw`sudo(?:\s+(?:-[ug]\s+[^\s-]\S*|-\S+)){0,8}?\s+(?:-[A-Za-z]{0,8}S[A-Za-z]*|--stdin)\b`;
const FED_SUDO = new RegExp(String.raw`(?<!\|)\|\s*(?:\S{0,40}/)?${SUDO_S}|\b${SUDO_S}[^|;&\n'"]{0,200}<`);
/** The words of sudo and of sudo-rs for a wrong password, with nothing else around them. */
const REFUSAL =
  /^\s*(?:Sorry, try again\.|(?:sudo: PAM .*\s*)?sudo(?:-rs)?: (?:\d+ incorrect password|a password is required|.*[Aa]uthentication).*)\s*$/;
/** Even one of sudo's insults is shorter than this, so longer output is the command's own. */
const LONGEST_REFUSAL = 400;

/** The value of `SUDO_PROMPT`. Only sudo prints it with a name in place of `%p`, so nothing else is taken for it. */
export function sudoPromptFor(token: string): string {
  return `[${token}] password for %p: `;
}

/**
 * Whether the line gives sudo a password of its own, as `echo "$pw" | sudo -S id` does. That sudo prints its prompt but
 * does not read the terminal, so a password typed there would go to the next program that does.
 */
export function feedsSudo(line: string): boolean {
  return line.includes('sudo') && FED_SUDO.test(line);
}

/** Takes sudo's prompts out of one command's output, and types the password at each. */
export class SudoPrompts {
  readonly #answering: SudoAnswering;
  readonly #terminal: Terminal;
  readonly #scanner: MarkScanner<'prompt'>;
  #state: State = { kind: 'idle' };
  #password: Promise<string> | undefined;
  #answers = 0;
  /** Why the password is no longer given. */
  #failure: string | undefined;

  constructor(answering: SudoAnswering, terminal: Terminal) {
    this.#answering = answering;
    this.#terminal = terminal;
    const listener = { onText: (text: Buffer) => this.#onText(text), onMark: () => this.#onPrompt() };
    this.#scanner = new MarkScanner(`[${answering.token}]`, readPrompt, listener);
  }

  push(chunk: Buffer): void {
    const wrapped = chunk.indexOf(`${SUDO_RS_OPENING}[${this.#answering.token}]`);
    if (wrapped >= 0) this.#scanner.push(chunk.subarray(0, wrapped));
    this.#scanner.push(wrapped >= 0 ? chunk.subarray(wrapped + SUDO_RS_OPENING.length) : chunk);
  }

  end(status: Outcome['status']): void {
    this.#scanner.finish();
    const state = this.#state;
    this.#state = { kind: 'ended' };
    if (state.kind === 'answered' && this.#failure === undefined) {
      // With passwd_tries=1, sudo gives up without asking again.
      if (REFUSAL.test(state.said)) this.#refuse();
      else if (status === 'ok') this.#answering.password.accepted();
    }
  }

  /** Adds the reason to the outcome of a command that has failed for want of the password. */
  explain(outcome: Outcome): Outcome {
    return outcome.status === 'failed' && this.#failure ? { ...outcome, error: this.#failure } : outcome;
  }

  #onText(chunk: Buffer): void {
    const text = this.#state.kind === 'prompting' ? this.#withoutPromptTail(chunk, this.#state) : chunk;
    const state = this.#state;
    if (state.kind === 'answered' && this.#failure === undefined) {
      state.said += text.toString('latin1', 0, LONGEST_REFUSAL + 1);
      if (state.said.length > LONGEST_REFUSAL) {
        this.#answering.password.accepted();
        this.#state = { kind: 'idle' };
      }
    }
    if (text.length > 0) this.#terminal.onText(text);
  }

  /** Any other text is output: that of another command of a pipeline, or of a sudo that did not read the terminal. */
  #withoutPromptTail(chunk: Buffer, state: Extract<State, { kind: 'prompting' }>): Buffer {
    const text = state.held + chunk.toString('latin1');
    const [tail = ''] = PROMPT_TAIL.exec(text) ?? [];
    const mayGoOn = text.length < LONGEST_TAIL && (tail === text || SUDO_RS_ENDING.startsWith(text));
    state.held = mayGoOn ? text : '';
    if (mayGoOn) return Buffer.alloc(0);
    const hasEnded = text[tail.length] === '\n';
    // If sudo has given up while the password was still being obtained, nothing may be typed any more.
    if (!state.isTyped && GAVE_UP.test(text)) this.#state = { kind: 'idle' };
    else if (state.isTyped) this.#state = { kind: 'answered', said: '' };
    return Buffer.from(hasEnded && state.isTyped ? text.slice(tail.length + 1) : text, 'latin1');
  }

  #onPrompt(): true {
    const state = this.#state;
    if (state.kind === 'answered' && this.#failure === undefined && this.#isRefusal(state.said)) this.#refuse();
    this.#state = { kind: 'prompting', held: '', isTyped: false };
    void this.#answer();
    return true;
  }

  /**
   * A second prompt comes from the same sudo, if it has refused the password, or from the next sudo of the line. A site
   * may word the refusal in any way, so unknown words count as one until the password is known to be right.
   */
  #isRefusal(said: string): boolean {
    if (said.trim() === '') return false;
    const place = this.#answering.acceptedOn();
    return REFUSAL.test(said) || place === 'no-host' || (place === 'other-hosts' && this.#answers > 1);
  }

  #refuse(): void {
    this.#answering.password.refused();
    this.#failure = 'sudo refused the password';
  }

  async #answer(): Promise<void> {
    try {
      if (this.#failure !== undefined) throw new HiveError(this.#failure);
      this.#password ??= this.#obtain();
      const password = await this.#password;
      this.#terminal.hide(password);
      if (this.#typeAtPrompt(`${password}\r`)) this.#answers++;
    } catch (error) {
      this.#failure = causeOf(error);
      // The end of its input makes sudo give up, without a further try.
      this.#typeAtPrompt(CTRL_D);
    }
  }

  #typeAtPrompt(keys: string): boolean {
    const state = this.#state;
    if (state.kind !== 'prompting' || state.isTyped) return false;
    state.isTyped = true;
    this.#terminal.type(keys);
    return true;
  }

  async #obtain(): Promise<string> {
    const password = await this.#answering.password.password();
    if (password === undefined) throw new HiveError('sudo wants a password, and there is none; see :sudo');
    if (/[\x00-\x1f\x7f]/.test(password))
      throw new HiveError('cannot type the password for sudo: it holds a control character');
    return password;
  }
}

function readPrompt(bytes: Buffer, start: number): Reading<'prompt'> {
  const text = bytes.toString('latin1', start, start + LONGEST_PROMPT);
  const [rest] = REST_OF_PROMPT.exec(text) ?? [];
  if (rest !== undefined) return { mark: 'prompt', end: start + rest.length };
  return text.length < LONGEST_PROMPT && !/[%\n]/.test(text) ? 'unfinished' : 'text';
}
