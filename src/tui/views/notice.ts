import type { Notice } from '../../pool/events.js';
import { displayLines, unstyled, wrapWords } from '../draw/cells.js';
import { dim, honey, red } from '../draw/style.js';

const LEVELS = {
  info: { sign: '·', paint: dim },
  warning: { sign: '!', paint: honey },
  error: { sign: '✗', paint: red },
} as const;
// A notice may quote whatever a host said.
const MAX_LENGTH = 4000;

export function noticeRows({ level, text }: Notice, width: number): string[] {
  const { sign, paint } = LEVELS[level];
  return displayLines(text.slice(0, MAX_LENGTH))
    .flatMap((line) => wrapWords(unstyled(line), width - 2))
    .map((row, index) => paint(`${index === 0 ? sign : ' '} ${row}`));
}
