import type { TerminalSize } from '../../../transport/transport.js';
import type { HostViews } from '../host-views.js';
import { COMMAND_SIGN } from '../host-views.js';
import { lastLines, outputSections } from '../output-sections.js';
import type { Section } from '../pager.js';
import { wrapLine } from '../wrapping.js';
import { replayedLines, SCROLLBACK } from './emulator.js';

// A replay keeps only so many rows, and wrapped lines take several each.
const REPLAYED = { bytes: 256 * 1024, lines: SCROLLBACK / 2 };

/** A still copy of a host's output. Where the last result is longer than the backlog, it is read from the result. */
export async function scrollbackOf(host: string, hostViews: HostViews): Promise<Section[]> {
  const { size } = hostViews.session;
  const { backlog, outputSpan } = hostViews.outputOf(host);
  const [from, to] = outputSpan;
  const output = hostViews.lastResultOf(host)?.stdout;
  const isLong = (bytes: Buffer): boolean =>
    bytes.length > REPLAYED.bytes || lastLines(bytes, REPLAYED.lines) !== bytes;
  if (!output || (from >= backlog.start && !isLong(output.bytes))) return replayed(backlog.slice(0), size);
  const [before, after] = await Promise.all([
    replayed(backlog.slice(0, from), size),
    replayed(backlog.slice(to), size),
  ]);
  return [...before, ...outputSections(output, wrapLines), ...after];
}

/** A section for each command. */
async function replayed(bytes: Buffer, size: TerminalSize): Promise<Section[]> {
  const commands: string[][] = [];
  for (const line of await replayedLines(bytes, size)) {
    if (commands.length === 0 || COMMAND_SIGN.test(line)) commands.push([]);
    commands.at(-1)?.push(line);
  }
  return commands.map((lines) => ({ isHeading: true, rows: (width) => wrapLines(lines, width) }));
}

function wrapLines(lines: readonly string[], width: number): string[] {
  return lines.flatMap((line) => wrapLine(line, width));
}
