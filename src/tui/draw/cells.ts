// Measures and cuts text by terminal cells. The text may hold colours, and no other control sequence.
import stringWidth from 'string-width';
import type { HostSet } from '../../hosts/host-set.js';
import { colouredText } from '../../text/clean.js';
import { counted } from '../../text/units.js';
import { RESET } from './style.js';

export interface Point {
  readonly x: number;
  readonly y: number;
}

const PIECE = /\x1b\[[\d;]*m|[ -~]+|./gsu;
const PLAIN = /^[ -~]*$/;
const COLOUR = /\x1b\[[\d;]*m/g;
/** Joiners, presentation selectors and skin tones: terminals disagree on their width, which would bend borders. */
const DISPUTED = /\u200d|\ufe0e|\ufe0f|\p{Emoji_Modifier}|\u2028|\u2029/gu;
const TAB_STOP = 8;
// More colour changes than this without a reset have overridden the earlier ones.
const CARRIED_COLOURS = 12;
// Enough for any one script; binary junk must not grow the cache for ever.
const CACHED_WIDTHS = 20_000;

const widths = new Map<string, number>();

function widthOfPiece(piece: string): number {
  if (piece[0] === '\x1b') return 0;
  if (piece < '\x7f') return piece.length;
  let width = widths.get(piece);
  if (width === undefined) {
    if (widths.size >= CACHED_WIDTHS) widths.clear();
    width = stringWidth(piece);
    widths.set(piece, width);
  }
  return width;
}

export function widthOf(text: string): number {
  return (text.match(PIECE) ?? []).reduce((sum: number, piece) => sum + widthOfPiece(piece), 0);
}

export function unstyled(text: string): string {
  return text.replace(COLOUR, '');
}

export function undisputed(text: string): string {
  return text.replace(DISPUTED, '');
}

/** Rows of at most `width` cells, each with its own colours. */
export function wrap(text: string, width: number, maxRows = Number.POSITIVE_INFINITY): string[] {
  const limit = Math.max(1, width);
  if (text.length <= limit && PLAIN.test(text)) return [text];
  const rows: string[] = [];
  let colours: string[] = [];
  let row = '';
  let used = 0;
  const breakRow = (): void => {
    rows.push(colours.length > 0 ? row + RESET : row);
    row = colours.join('');
    used = 0;
  };
  for (const [piece] of text.matchAll(PIECE)) {
    if (piece[0] === '\x1b') {
      colours = piece === RESET ? [] : [...colours.slice(-CARRIED_COLOURS), piece];
      row += piece;
    } else if (piece < '\x7f') {
      for (let from = 0; from < piece.length && rows.length < maxRows; ) {
        if (used >= limit) breakRow();
        const part = piece.slice(from, from + limit - used);
        row += part;
        used += part.length;
        from += part.length;
      }
    } else {
      const cells = widthOfPiece(piece);
      if (used > 0 && used + cells > limit) breakRow();
      row += piece;
      used += cells;
    }
    if (rows.length >= maxRows) return rows;
  }
  breakRow();
  return rows;
}

/** As `wrap`, but between words where it can. For hive's own sentences; see `flow` for those with colours. */
export function wrapWords(text: string, width: number): string[] {
  const rows: string[] = [];
  let row: string | undefined;
  for (const word of text.split(' ')) {
    if (row !== undefined && widthOf(row) + 1 + widthOf(word) <= width) {
      row += ` ${word}`;
      continue;
    }
    if (row !== undefined) rows.push(row);
    const parts = wrap(word, width);
    row = parts.pop();
    rows.push(...parts);
  }
  return [...rows, row ?? ''];
}

/** As `wrapWords`, with the colours carried from row to row. */
export function flow(text: string, width: number): string[] {
  const rows = wrapWords(text, width);
  return wrap(rows.map((row, index) => (index < rows.length - 1 ? pad(row, width) : row)).join(''), width);
}

/** At most `width` cells, with an ellipsis where something is cut. */
export function fit(text: string, width: number): string {
  if (width <= 0) return '';
  const [first = '', more] = wrap(text, width, 2);
  if (more === undefined && widthOf(first) <= width) return text;
  const [kept = ''] = wrap(text, width - 1, 1);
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
  return expandTabs(undisputed(clean));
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
