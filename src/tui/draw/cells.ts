// Measures and cuts text by terminal cells. The text may hold colours, and no other control sequence.
// On a row with colours cli-truncate takes 5 to 13 times as long as `fit`, and wrap-ansi 10 times as long as `wrap`.
import wrapAnsi from 'wrap-ansi';
import type { HostSet } from '../../hosts/host-set.js';
import { colouredText } from '../../text/clean.js';
import { counted } from '../../text/units.js';
import { widthOf as plainWidthOf } from '../../text/width.js';
import { RESET } from './style.js';

export interface Point {
  readonly x: number;
  readonly y: number;
}

const PIECE = /\x1b\[[\d;]*m|[ -~]+|./gsu;
const WORD_PIECE = /\x1b\[[\d;]*m| +|[!-~]+|./gsu;
const PLAIN = /^[ -~]*$/;
const COLOUR = /\x1b\[[\d;]*m/g;
/** Joiners, presentation selectors and skin tones: terminals disagree on their width, which would bend borders. */
const EMOJI_MARKS = /\u200d|\ufe0e|\ufe0f|\p{Emoji_Modifier}|\u2028|\u2029/gu;
const TAB_STOP = 8;
// More colour changes than this without a reset have overridden the earlier ones.
const CARRIED_COLOURS = 12;

export function widthOf(text: string): number {
  return plainWidthOf(unstyled(text));
}

export function unstyled(text: string): string {
  return text.replace(COLOUR, '');
}

export function withoutEmojiMarks(text: string): string {
  return text.replace(EMOJI_MARKS, '');
}

interface WrapOptions {
  readonly maxRows?: number;
  /** The width of the rows after the first. */
  readonly restWidth?: number;
  /** Breaks between words where it can. */
  readonly keepWords?: boolean;
}

/** Rows of at most `width` cells, each with its own colours. No character is dropped, not even a space. */
export function wrap(text: string, width: number, options: WrapOptions = {}): string[] {
  const { maxRows = Number.POSITIVE_INFINITY, restWidth = width, keepWords = false } = options;
  let limit = Math.max(1, width);
  if (text.length <= limit && PLAIN.test(text)) return [text];
  const rows: string[] = [];
  let colours: string[] = [];
  let row = '';
  let used = 0;
  const breakRow = (): void => {
    rows.push(colours.length > 0 ? row + RESET : row);
    row = colours.join('');
    used = 0;
    limit = Math.max(1, restWidth);
  };
  for (const [piece] of text.matchAll(keepWords ? WORD_PIECE : PIECE)) {
    if (piece[0] === '\x1b') {
      colours = piece === RESET ? [] : [...colours.slice(-CARRIED_COLOURS), piece];
      row += piece;
    } else if (piece >= '\x7f' || (keepWords && piece[0] !== ' ' && piece.length <= restWidth)) {
      const cells = plainWidthOf(piece);
      if (used > 0 && used + cells > limit) breakRow();
      row += piece;
      used += cells;
    } else {
      for (let from = 0; from < piece.length && rows.length < maxRows; ) {
        if (used >= limit) breakRow();
        const part = piece.slice(from, from + limit - used);
        row += part;
        used += part.length;
        from += part.length;
      }
    }
    if (rows.length >= maxRows) return rows;
  }
  breakRow();
  return rows;
}

/** For hive's own short texts. The spaces at a break are dropped. */
export function wrapWords(text: string, width: number): string[] {
  return widthOf(text) <= width ? [text] : wrapAnsi(text, Math.max(1, width), { hard: true }).split('\n');
}

/** At most `width` cells, with an ellipsis where something is cut. */
export function fit(text: string, width: number): string {
  if (width <= 0) return '';
  const [first = '', more] = wrap(text, width, { maxRows: 2 });
  if (more === undefined && widthOf(first) <= width) return text;
  const [kept = ''] = wrap(text, width - 1, { maxRows: 1 });
  return widthOf(kept) < width ? `${kept}…` : '…';
}

/** Exactly `width` cells. */
export function pad(text: string, width: number): string {
  const fitted = fit(text, width);
  return fitted + ' '.repeat(Math.max(0, width - widthOf(fitted)));
}

/** `left` and `right` at the two ends of a row. The left gives way. */
export function spread(left: string, right: string, width: number): string {
  if (right === '') return fit(left, width);
  return fit(`${pad(left, width - widthOf(right) - 1)} ${right}`, width);
}

/** A set that needs more than `room` cells is given as a count. */
export function hostsLabel(hosts: HostSet, room = 24): string {
  const names = String(hosts);
  if (hosts.size === 0) return 'no hosts';
  return names.length <= room || hosts.size === 1 ? fit(names, room) : counted(hosts.size, 'host');
}

/** Untrusted text as lines that are safe to draw, and that read as they would on a terminal. */
export function displayLines(text: string): string[] {
  const lines = text.replace(/\x1b\[\?1049h.*?(?:\x1b\[\?1049l|$)/gs, '(a full-screen program)\n').split('\n');
  if (lines.at(-1) === '') lines.pop();
  return /[^ -~\n]/.test(text) ? lines.map(displayLine) : lines;
}

function displayLine(line: string): string {
  if (PLAIN.test(line)) return line;
  // A progress line rewrites itself; only its last state matters.
  const last = line.split('\r').findLast((part) => unstyled(colouredText(part)) !== '') ?? '';
  const clean = colouredText(last.replace(/[^\x08]\x08/g, ''))
    // Ink would print the forms with colons as text.
    .replace(/\x1b\[[\d;]*:[\d;:]*m/g, '')
    .replace(/\x1b\[0*(?:m|;(?=\d))/g, (reset) => (reset.endsWith('m') ? RESET : `${RESET}\x1b[`))
    .replace(/(\x1b\[|;)0+(?=\d)/g, '$1');
  return expandTabs(withoutEmojiMarks(clean));
}

function expandTabs(line: string): string {
  let column = 0;
  return line.replace(/([^\t]*)(\t|$)/g, (_, before: string, tab: string) => {
    if (tab === '') return before;
    column += widthOf(before);
    const spaces = TAB_STOP - (column % TAB_STOP);
    column += spaces;
    return before + ' '.repeat(spaces);
  });
}
