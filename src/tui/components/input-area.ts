import type { HostSet } from '../../hosts/host-set.js';
import type { Notice } from '../../pool/events.js';
import { excerpt } from '../../text/clean.js';
import { counted } from '../../text/units.js';
import type { TerminalSize } from '../../transport/transport.js';
import { fit, pad, widthOf, wrapWords } from '../draw/cells.js';
import type { Point } from '../draw/strips.js';
import { badge, bold, cyan, dim, honey } from '../draw/style.js';
import type { Ask } from '../input/asks.js';
import { hostsLabel, isShort, lineRows } from '../input/line-rows.js';
import { noticeRows } from '../views/notice.js';
import { oneLine } from '../views/one-line.js';
import { bar } from '../views/progress.js';
import { footer, type Situation } from './hints.js';

/** One row for messages, the input line and the footer. The dock is never lower, and grows over the view. */
export const DOCK_ROWS = 3;
const MAX_ROWS = { notices: 4, choices: 5, questions: 2 };
const LOGIN_BAR = 20;

export interface DockContent extends Situation {
  readonly targets: HostSet | undefined;
  readonly notices: readonly Notice[];
  readonly choices: readonly string[];
  /** As they may be shown. */
  readonly queued: readonly string[];
  /** The hosts where a program's own prompt holds the queue up. */
  readonly prompting: HostSet | undefined;
  readonly logins: { readonly done: number; readonly total: number };
}

/** The bottom of the screen. */
export function dock(
  content: DockContent,
  { cols, rows }: TerminalSize,
): { rows: string[]; cursor: Point | undefined } {
  const attached = content.views?.attached;
  const share = Math.max(1, Math.floor(rows / 3));
  const messages = [
    ...content.notices
      .flatMap((notice) => noticeRows(notice, cols).slice(0, MAX_ROWS.notices))
      .slice(-MAX_ROWS.notices),
    ...(content.overlay?.kind === 'question' ? [] : waitingRows(content, cols)),
    ...(attached
      ? []
      : [...promptingRows(content), ...choiceRows(content.choices, cols), ...questionRows(content, cols)]),
  ].slice(-share);
  const above = messages.length > 0 ? messages : [''];
  const input = attached
    ? {
        rows: [`${badge('attached', cyan)} every key goes to ${bold(hostsLabel(attached, cols - 32))}`],
        cursor: undefined,
      }
    : lineRows(content.line, content.targets, cols, share);
  return {
    rows: [...above, ...input.rows, footer(content, cols)].map((row) => fit(row, cols)),
    cursor: input.cursor && { x: input.cursor.x, y: input.cursor.y + above.length },
  };
}

function waitingRows({ logins: { done, total }, queued }: DockContent, width: number): string[] {
  const parts = [
    done < total ? `${dim('logging in')} ${bar(done, total, LOGIN_BAR)} ${done}/${total}` : '',
    queued.length > 0 ? cyan(queued.length > 1 ? `${queued.length} queued` : 'queued') : '',
    queued
      .slice(0, width)
      .map((line) => oneLine(line, width))
      .join(dim(' · ')),
  ].filter(Boolean);
  return parts.length > 0 ? [parts.join('  ')] : [];
}

function promptingRows({ prompting, line }: DockContent): string[] {
  if (!prompting?.size || line.mode.kind !== 'command') return [];
  return [dim(`a prompt waits on ${hostsLabel(prompting)}: :attach types at it, :prompt REGEX runs lines at it`)];
}

function questionRows({ line }: DockContent, width: number): string[] {
  const { mode, waiting } = line;
  if (mode.kind === 'doubt')
    return [
      asking(mode.ask, width),
      honey('You were typing. It may be the password, so it is hidden and will not be sent.'),
    ];
  if (mode.kind === 'stale') return [honey('The question has gone. What you are typing will not be sent.')];

  const fromHosts = waiting.filter(({ from }) => from === 'host');
  const rows = fromHosts.slice(0, MAX_ROWS.questions).map((ask) => asking(ask, width));
  if (fromHosts.length > rows.length)
    rows.push(dim(`  and ${counted(fromHosts.length - rows.length, 'other question')}`));
  if (mode.kind !== 'answer') {
    // The question itself stays out of sight, or its answer would be typed into the command.
    return fromHosts.length < waiting.length
      ? [...rows, honey('? hive has a question, for when you have finished this line')]
      : rows;
  }
  const { ask } = mode;
  if (ask.from === 'host') return [...rows.map(dim), asking(ask, width)];
  const whose = ask.hosts ? [dim(`for ${hostsLabel(ask.hosts, width - 4)}`)] : [];
  return [...whose, ...(ask.from === 'hive' && isShort(ask.prompt) ? [] : wrapWords(ask.prompt, width).map(bold))];
}

function asking({ hosts, prompt }: Ask, width: number): string {
  const who = hosts ? `${bold(hostsLabel(hosts, Math.floor(width / 2)))} ${hosts.size === 1 ? 'asks' : 'ask'}` : '';
  return `${honey('?')} ${who}${dim(':')} ${excerpt(prompt, width)}`;
}

function choiceRows(choices: readonly string[], width: number): string[] {
  const column = Math.min(width, choices.reduce((widest, choice) => Math.max(widest, widthOf(choice)), 0) + 2);
  const perRow = Math.floor(width / column);
  const room = perRow * MAX_ROWS.choices;
  const shown = choices.length > room ? [...choices.slice(0, room - 1), dim(`+${choices.length - room + 1}`)] : choices;
  return Array.from({ length: Math.ceil(shown.length / perRow) }, (_, y) =>
    shown
      .slice(y * perRow, (y + 1) * perRow)
      .map((choice) => pad(choice, column))
      .join(''),
  );
}
