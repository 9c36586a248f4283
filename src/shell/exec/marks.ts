import { startOfCutToken } from '../../text/token.js';

export type ShellFamily = 'posix' | 'fish' | 'csh';

/** What the scripts around a command report, each as a line that starts with the token. */
export type Mark =
  | { readonly kind: 'pid'; readonly pid: number; readonly shell: ShellFamily }
  | { readonly kind: 'sudo-asks' }
  | { readonly kind: 'sudo-ready' };

/** sudo's prompt, as sudo-user.sh sets it, has no newline. */
const ASKS = ':asks:';
const READY = ':ready';
/** A terminal on the way, as with `docker exec -t`, adds the CR. */
const TAIL = new RegExp(`^(?::(\\d{1,10})(:fish|:csh)?\\r?\\n|${ASKS}|${READY}\\r?\\n)`);
/** A colon, ten digits, `:fish`, CR and LF. */
const LONGEST_TAIL = 18;
const NOTHING = Buffer.alloc(0);

/** Takes the marks out of a stream, however it is cut into chunks. */
export class MarkFilter {
  readonly #token: Buffer;
  #held: Buffer = NOTHING;
  #searching = true;
  readonly #onBytes: (bytes: Buffer) => void;
  readonly #onMark: (mark: Mark) => void;

  constructor(token: string, onBytes: (bytes: Buffer) => void, onMark: (mark: Mark) => void) {
    this.#onBytes = onBytes;
    this.#onMark = onMark;
    this.#token = Buffer.from(token);
  }

  push(chunk: Buffer): void {
    let rest = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    this.#held = NOTHING;
    while (this.#searching && rest.length > 0) {
      const whole = rest.indexOf(this.#token);
      const start = whole >= 0 ? whole : startOfCutToken(rest, this.#token);
      this.#pass(rest.subarray(0, start));
      rest = rest.subarray(start);
      const tail = rest.toString('latin1', this.#token.length, this.#token.length + LONGEST_TAIL);
      const found = TAIL.exec(tail);
      if (!found && tail.length < LONGEST_TAIL && !tail.includes('\n')) {
        this.#held = rest;
        return;
      }
      if (found) this.#onMark(markOf(found));
      else this.#pass(rest.subarray(0, this.#token.length));
      rest = rest.subarray(this.#token.length + (found?.[0].length ?? 0));
    }
    this.#pass(rest);
  }

  /** No more marks will come: what was held back, and all that follows, is passed on. */
  finish(): void {
    const held = this.#held;
    this.#searching = false;
    this.#held = NOTHING;
    this.#pass(held);
  }

  #pass(bytes: Buffer): void {
    if (bytes.length > 0) this.#onBytes(bytes);
  }
}

function markOf([tail, pid, suffix]: RegExpExecArray): Mark {
  const shell = suffix === ':fish' ? 'fish' : suffix ? 'csh' : 'posix';
  if (pid) return { kind: 'pid', pid: Number(pid), shell };
  return { kind: tail === ASKS ? 'sudo-asks' : 'sudo-ready' };
}
