// The input line is painted and not laid out by Ink: it needs the cursor's place, and may hold a paste of megabytes.
import { excerpt } from '../../text/clean.js';
import type { TerminalSize } from '../../transport/transport.js';
import { fit, hostsLabel, type Point, widthOf, withoutEmojiMarks, wrap } from '../draw/cells.js';
import { badge, bold, cyan, dim, honey, red } from '../draw/style.js';
import type { InputLine } from '../input/input-line.js';
import type { OpenQuestion } from '../input/questions.js';
import type { AppState } from '../state/app-state.js';

/** The input line, or the sign that stands in its place while the keys go to the hosts. */
export function inputRows(
  { keys, line }: AppState,
  { cols: width, rows }: TerminalSize,
  commandPrompt: string,
): { rows: string[]; cursor?: Point } {
  if (!keys.hosts) return lineRows(line, commandPrompt, width, Math.max(1, Math.floor(rows / 3)));
  const [label, whom] = keys.kind === 'attached' ? ['attached', ''] : ['full screen', 'the program on '];
  const sign = `${badge(label, cyan)} every key goes to ${whom}`;
  return { rows: [fit(sign + bold(hostsLabel(keys.hosts, width - widthOf(sign))), width)] };
}

/** The input line, at most `maxRows` high. Hidden text gives away not even its length. */
export function lineRows(
  line: InputLine,
  forCommands: string,
  width: number,
  maxRows: number,
): { rows: string[]; cursor: Point } {
  const { mode, editor } = line;
  const hidden = mode.kind === 'held' || ('ask' in mode && mode.ask.secret);
  const prompt = `${fit(promptOf(line, forCommands), width - Math.min(12, Math.floor(width / 3)))} `;
  if (hidden) {
    const hint = dim(editor.text === '' ? 'hidden as you type' : '••••••');
    return {
      rows: [fit(prompt + hint, width)],
      cursor: { x: widthOf(prompt) + (editor.text === '' ? 0 : widthOf(hint)), y: 0 },
    };
  }
  const laidOut = layOut(prompt, editor.text, editor.cursor, width, maxRows);
  const match = matchOf(line, width);
  return { ...laidOut, rows: laidOut.rows.map((row, y) => (y === laidOut.cursor.y ? fit(row + match, width) : row)) };
}

/** What a search has found, shown after its query. */
function matchOf({ mode, draft }: InputLine, width: number): string {
  if (mode.kind === 'find') return dim(`  ${mode.searched.matchCount}`);
  if (mode.kind !== 'history') return '';
  return dim(mode.found ? ' → ' : ' no match → ') + excerpt(draft.text, width);
}

function promptOf({ mode }: InputLine, forCommands: string): string {
  switch (mode.kind) {
    case 'command':
      return forCommands;
    case 'history':
      return badge('history', cyan);
    case 'find':
      return badge(mode.searched.label, cyan);
    case 'held':
      return badge('held back', red);
    case 'stale':
      return badge('too late', red);
    case 'answer': {
      const { from, secret, hosts, prompt } = mode.ask;
      if (from === 'confirmation') return badge('confirm', red);
      const label = badge(secret ? 'secret' : 'answer', honey);
      return from === 'host' && hosts
        ? `${label} ${bold(hostsLabel(hosts))} ${honey('❯')}`
        : `${label}${fitsInPrompt(mode.ask) ? ` ${bold(prompt)}` : ''}`;
    }
  }
}

/** A short question of hive's own stands in the input line itself. */
export function fitsInPrompt({ from, prompt }: OpenQuestion): boolean {
  return from === 'hive' && widthOf(prompt) <= 40;
}

function layOut(
  prompt: string,
  text: string,
  cursor: number,
  width: number,
  maxRows: number,
): { rows: string[]; cursor: Point } {
  const indent = widthOf(prompt);
  const room = Math.max(1, width - indent);
  const rowsOf = (part: string): string[] =>
    withoutEmojiMarks(part.replaceAll('\t', '⇥'))
      .split('\n')
      .flatMap((one) => wrap(one, room));
  // Of a huge paste only the part around the cursor is laid out; it starts at a row's start, so that it keeps still.
  const reach = room * maxRows * 2;
  const from = Math.max(0, Math.floor((cursor - reach) / room) * room);
  const rows = rowsOf(text.slice(from, cursor + reach));
  const before = rowsOf(`${text.slice(from, cursor)} `);
  const y = before.length - 1;
  if (y === rows.length) rows.push('');
  const first = Math.max(0, Math.min(y - Math.floor(maxRows / 2), rows.length - maxRows));
  const margin = (index: number): string => {
    const more = (index === 0 && first > 0) || (index === maxRows - 1 && first + maxRows < rows.length);
    return index === 0 && first === 0 ? prompt : dim(`${more ? '…' : '·'} `.padStart(indent));
  };
  return {
    rows: rows.slice(first, first + maxRows).map((row, index) => margin(index) + row),
    cursor: { x: indent + widthOf(before[y] ?? '') - 1, y: y - first },
  };
}
