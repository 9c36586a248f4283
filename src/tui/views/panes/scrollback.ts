import { createEmulator } from '../../../expect/emulator.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { COMMAND_SIGN, type HostViews } from '../host-views.js';
import { lastLines, outputSections } from '../output-sections.js';
import { lineSections, type Section } from '../pager.js';
import { wrapLines } from '../wrapping.js';
import { linesOf } from './cell-rows.js';
import { parse } from './emulator.js';

const SCROLLBACK = 10_000;
// A replay keeps only so many rows, and wrapped lines take several each.
const REPLAYED = { bytes: 256 * 1024, lines: SCROLLBACK / 2 };

/** A still copy of a host's output. Where the last result is longer than the backlog, it is read from the result. */
export async function scrollbackOf(host: string, hostViews: HostViews): Promise<Section[]> {
  const { size } = hostViews.session.client.shells;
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

/** Each command starts a section. */
async function replayed(bytes: Buffer, size: TerminalSize): Promise<Section[]> {
  const commands: string[][] = [];
  for (const line of await replayedLines(bytes, size)) {
    if (commands.length === 0 || COMMAND_SIGN.test(line)) commands.push([]);
    commands.at(-1)?.push(line);
  }
  return commands.flatMap((lines) => lineSections(lines, true));
}

/** The lines that a terminal would hold after these bytes. */
export async function replayedLines(bytes: Buffer, size: TerminalSize): Promise<string[]> {
  const terminal = createEmulator(size, { scrollback: SCROLLBACK });
  await parse(terminal, lastLines(bytes, SCROLLBACK));
  const { normal, active } = terminal.buffer;
  const lines = [...new Set([normal, active])].flatMap((buffer) => {
    const all = linesOf(buffer, 0, buffer.length - 1, size.cols);
    return all.slice(0, all.findLastIndex((line) => line !== '') + 1);
  });
  terminal.dispose();
  return lines;
}
