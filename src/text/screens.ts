// What full-screen programs drew, which makes no sense as lines of text.
import { plainText } from './clean.js';

export const ENTER_FULL_SCREEN = '\x1b[?1049h';
export const LEAVE_FULL_SCREEN = '\x1b[?1049l';
const HIDE_CURSOR = '\x1b[?25l';
const SHOW_CURSOR = '\x1b[?25h';
const HOME = '\x1b[H';
const NOTE = Buffer.from('(a full-screen program)\n');
// top sends the cursor home right after it has hidden it. A spinner hides it too, and stays on its line.
const HOME_WITHIN = 32;
const MODES_BYTES = 256;

/** The output in parts, with a note in place of each program's frames. The parts share the bytes. */
export function withoutScreens(bytes: Buffer): Buffer[] {
  const parts: Buffer[] = [];
  let from = 0;
  for (const [start, end] of screensIn(bytes)) {
    parts.push(bytes.subarray(from, start), NOTE);
    from = end;
  }
  if (parts.length === 0) return [bytes];
  // The sequences that set a program's modes would make empty lines around the note.
  return [...parts, bytes.subarray(from)].filter((part) => part.length > MODES_BYTES || plainText(String(part)) !== '');
}

export function holdsScreen(bytes: Buffer): boolean {
  return !screensIn(bytes).next().done;
}

/** A program either takes the alternate screen, or as top does, draws on the main one with no cursor. */
function* screensIn(bytes: Buffer): Generator<[start: number, end: number]> {
  for (let start = bytes.indexOf('\x1b[?'); start >= 0; ) {
    const next = bytes.toString('latin1', start, start + HOME_WITHIN);
    const isLikeTop = next.startsWith(HIDE_CURSOR) && next.includes(HOME) && !next.includes(ENTER_FULL_SCREEN);
    const closing = next.startsWith(ENTER_FULL_SCREEN) ? LEAVE_FULL_SCREEN : isLikeTop ? SHOW_CURSOR : undefined;
    let end = start + 1;
    if (closing) {
      const closed = bytes.indexOf(closing, start);
      end = closed < 0 ? bytes.length : closed + closing.length;
      yield [start, end];
    }
    start = bytes.indexOf('\x1b[?', end);
  }
}
