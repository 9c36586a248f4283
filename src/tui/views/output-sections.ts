import type { Output } from '../../shell/outcome.js';
import { withoutScreens } from '../../text/screens.js';
import { formatBytes } from '../../text/units.js';
import { displayLines, unstyled } from '../draw/cells.js';
import { dim } from '../draw/style.js';
import type { Section } from './pager.js';

// About a millisecond of layout. A section ends with a line, unless that line is very long.
const SECTION_BYTES = { usual: 8 * 1024, most: 64 * 1024 };
const LF = 0x0a;

/** Whole lines in pieces of about a section's size. The pieces share the bytes. */
export function piecesOf(bytes: Buffer): Buffer[] {
  const pieces: Buffer[] = [];
  for (let from = 0; from < bytes.length; ) {
    const rest = bytes.subarray(from, from + SECTION_BYTES.most);
    const isLast = from + rest.length === bytes.length;
    let end = rest.indexOf(LF, SECTION_BYTES.usual) + 1;
    if (end === 0 && !isLast) end = rest.lastIndexOf(LF) + 1 || rest.lastIndexOf(' ') + 1 || lastCharacterStart(rest);
    pieces.push(rest.subarray(0, end || rest.length));
    from += end || rest.length;
  }
  return pieces;
}

export function lastLines(bytes: Buffer, count: number): Buffer {
  let at = bytes.length - 1;
  for (let seen = 0; seen < count; seen++) {
    at = at > 0 ? bytes.lastIndexOf(LF, at - 1) : -1;
    if (at < 0) return bytes;
  }
  return bytes.subarray(at + 1);
}

/** The plain text of a host's lines, as it is drawn. */
export function plainLines(bytes: Buffer): string {
  const text = unstyled(bytes.toString());
  return /[^ -~\n]/.test(text) ? unstyled(displayLines(text).join('\n')) : text;
}

/** All of an output, with nothing decoded until it is drawn or searched. */
export function outputSections(
  { bytes, truncated }: Output,
  layOut: (lines: readonly string[], width: number) => string[],
): Section[] {
  const sections = withoutScreens(bytes)
    .flatMap(piecesOf)
    .map(
      (piece): Section => ({
        rows: (width) => layOut(displayLines(piece.toString()), width),
        text: () => plainLines(piece),
      }),
    );
  if (truncated === 0) return sections;
  const note = dim(`(${formatBytes(truncated)} from the middle were not kept: see --max-output)`);
  return [...sections, { rows: (width) => layOut([note], width) }];
}

function lastCharacterStart(bytes: Buffer): number {
  const start = bytes.findLastIndex((byte) => (byte & 0xc0) !== 0x80);
  return Math.max(0, start);
}
