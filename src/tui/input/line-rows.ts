import type { HostSet } from '../../hosts/host-set.js';
import { excerpt } from '../../text/clean.js';
import { counted } from '../../text/units.js';
import { fit, undisputed, widthOf, wrap } from '../draw/cells.js';
import type { Point } from '../draw/strips.js';
import { badge, bold, cyan, dim, honey, red } from '../draw/style.js';
import type { InputLine } from './input-line.js';

// A longer set is given as a count; the status bar has more room for it.
const PROMPT_HOSTS = 24;

export function hostsLabel(hosts: HostSet, room = PROMPT_HOSTS): string {
  const names = String(hosts);
  if (hosts.size === 0) return 'no hosts';
  return names.length <= room || hosts.size === 1 ? fit(names, room) : counted(hosts.size, 'host');
}

/** The input line, at most `maxRows` high. Hidden text gives away not even its length. */
export function lineRows(
  line: InputLine,
  targets: HostSet | undefined,
  width: number,
  maxRows: number,
): { rows: string[]; cursor: Point } {
  const { mode, editor } = line;
  const hidden = mode.kind === 'doubt' || ('ask' in mode && mode.ask.secret);
  const prompt = `${fit(promptOf(line, targets), width - Math.min(12, Math.floor(width / 3)))} `;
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
  if (mode.kind === 'find') return dim(`  ${mode.pager.matchCount}`);
  if (mode.kind !== 'history') return '';
  return dim(mode.found ? ' → ' : ' no match → ') + excerpt(draft.text, width);
}

function promptOf({ mode }: InputLine, targets: HostSet | undefined): string {
  switch (mode.kind) {
    case 'command':
      return `${targets ? `${bold(hostsLabel(targets))} ` : ''}${honey('❯')}`;
    case 'history':
      return badge('history', cyan);
    case 'find':
      return badge('search', cyan);
    case 'doubt':
      return badge('held back', red);
    case 'stale':
      return badge('too late', red);
    case 'answer': {
      const { from, secret, hosts, prompt } = mode.ask;
      if (from === 'confirmation') return badge('confirm', red);
      const label = badge(secret ? 'secret' : 'answer', honey);
      return from === 'host' && hosts
        ? `${label} ${bold(hostsLabel(hosts))} ${honey('❯')}`
        : `${label}${isShort(prompt) ? ` ${bold(prompt)}` : ''}`;
    }
  }
}

/** A short question of hive's own stands in the input line itself. */
export function isShort(prompt: string): boolean {
  return widthOf(prompt) <= 40;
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
    undisputed(part.replaceAll('\t', '⇥'))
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
    return index === 0 && first === 0 ? prompt : dim(`${more ? '⋮' : '·'} `.padStart(indent));
  };
  return {
    rows: rows.slice(first, first + maxRows).map((row, index) => margin(index) + row),
    cursor: { x: indent + widthOf(before[y] ?? '') - 1, y: y - first },
  };
}
