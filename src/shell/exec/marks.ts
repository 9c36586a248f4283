import { MarkScanner, type Reading } from '../../text/mark-scanner.js';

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
/** The longest text after the token is a colon, ten digits, `:fish`, CR and LF. */
const LONGEST_TAIL = 18;

/** Takes the marks out of a one-shot's output. */
export class MarkFilter extends MarkScanner<Mark> {
  constructor(token: string, onText: (bytes: Buffer) => void, onMark: (mark: Mark) => void) {
    super(token, readMark, {
      onText,
      onMark(mark) {
        onMark(mark);
        return true;
      },
    });
  }
}

function readMark(bytes: Buffer, start: number): Reading<Mark> {
  const tail = bytes.toString('latin1', start, start + LONGEST_TAIL);
  const found = TAIL.exec(tail);
  if (found) return { mark: markOf(found), end: start + found[0].length };
  return tail.length < LONGEST_TAIL && !tail.includes('\n') ? 'unfinished' : 'text';
}

function markOf([tail, pid, suffix]: RegExpExecArray): Mark {
  const shell = suffix === ':fish' ? 'fish' : suffix ? 'csh' : 'posix';
  if (pid) return { kind: 'pid', pid: Number(pid), shell };
  return { kind: tail === ASKS ? 'sudo-asks' : 'sudo-ready' };
}
