// hive's own short texts: notices, commands as titles, and progress bars.
import type { Notice, TransferProgress } from '../../pool/events.js';
import { excerpt } from '../../text/clean.js';
import { formatBytes } from '../../text/units.js';
import { displayLines, unstyled, widthOf, wrapWords } from '../draw/cells.js';
import { cyan, dim, honey, red } from '../draw/style.js';

/** Above the input line, which has room for no more. The fold view keeps them all. */
export const KEPT_NOTICES = 4;
const LEVELS = {
  info: { sign: '·', paint: dim },
  warning: { sign: '!', paint: honey },
  error: { sign: '✗', paint: red },
} as const;
// A notice may quote whatever a host said.
const NOTICE_LENGTH = 4000;
// Longer bars say no more.
const MAX_BAR = 40;

export function noticeRows({ level, text }: Notice, width: number, length = NOTICE_LENGTH): string[] {
  const { sign, paint } = LEVELS[level];
  return displayLines(text.slice(0, length))
    .flatMap((line) => wrapWords(unstyled(line), width - 2))
    .map((row, index) => paint(`${index === 0 ? sign : ' '} ${row}`));
}

/** A command of any length and any number of lines, as a title. */
export function oneLine(command: string, length: number): string {
  return excerpt(
    command
      .slice(0, 2 * length)
      .trim()
      .replaceAll('\n', ' ↵ '),
    length,
  );
}

export function bar(done: number, total: number, width: number): string {
  const filled = Math.round(Math.min(1, total > 0 ? done / total : 1) * width);
  return cyan('█'.repeat(filled)) + dim('░'.repeat(width - filled));
}

export function transferRow({ bytes, total }: TransferProgress, startedAt: number, width: number): string {
  const rate = `${formatBytes(Math.round((bytes * 1000) / Math.max(1, Date.now() - startedAt)))}/s`;
  if (total === undefined) return `${formatBytes(bytes)} ${rate}`;
  const percent = `${total > 0 ? Math.floor((bytes * 100) / total) : 100}%`;
  const words = ` ${percent} ${width > 2 * MAX_BAR ? `of ${formatBytes(total)} ` : ''}${rate}`;
  return bar(bytes, total, Math.max(0, Math.min(MAX_BAR, width - widthOf(words)))) + words;
}
