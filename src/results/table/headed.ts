// Makes one table of answers that have headings.
import { mapInSteps, type Steps } from '../steps.js';
import { type FoundBlock, isRule } from './blocks.js';
import { cellReader } from './cells.js';
import { type Columns, findColumns, headingsOf, splitAt } from './columns.js';
import { type Content, distinctNames, LINES_PER_STEP, SAMPLE_HOSTS } from './content.js';
import type { Row } from './table.js';

export interface Headed {
  readonly lines: readonly string[];
  readonly blocks: readonly FoundBlock[];
}

/** The columns of all the blocks that have the same headings, whatever their widths. */
interface Shape {
  readonly columns: Columns;
  readonly names: readonly string[];
}

/** Each table that is joined adds empty cells to every row of the others. */
const MOST_JOINED = 8;

/**
 * The main table is the one that most hosts have, and of those the longest. Another table in the same answers is added
 * under its own headings if its first heading is the same, since it then lists more of the same things.
 */
export function* headedContent(readings: readonly Headed[]): Steps<Content<Headed>> {
  const byForm = new Map<string, { blocks: FoundBlock[]; readings: Set<Headed>; hosts: number; rows: number }>();
  for (const reading of readings) {
    const seen = new Set<string>();
    for (const block of reading.blocks) {
      const form = formOf(block);
      const tally = byForm.get(form) ?? { blocks: [], readings: new Set(), hosts: 0, rows: 0 };
      byForm.set(form, tally);
      if (!tally.readings.has(reading)) tally.blocks.push(block);
      tally.readings.add(reading);
      tally.hosts += Number(!seen.has(form));
      tally.rows += block.rows.length;
      seen.add(form);
    }
    yield;
  }
  const [main] = [...byForm.values()].sort((a, b) => b.hosts - a.hosts || b.rows - a.rows);
  const firstWord = (form: string): string | undefined => form.split(' ', 1)[0];
  const lead = main?.blocks[0] && firstWord(formOf(main.blocks[0]));
  const shapes = new Map<string, Shape>();
  for (const [form, tally] of byForm) {
    const hasRoom = tally === main || shapes.size < MOST_JOINED;
    if (hasRoom && firstWord(form) === lead && [...tally.readings].some((reading) => main?.readings.has(reading)))
      shapes.set(form, shapeOf(tally.blocks));
    yield;
  }
  const fields = [...new Set([...shapes.values()].flatMap(({ names }) => names))];
  return { fields, rowsOf: (reading) => rowsOf(reading, shapes, fields) };
}

function formOf({ heading, delimiter }: FoundBlock): string {
  return (delimiter ? splitAt(heading, delimiter) : heading.trim().split(/\s+/)).join(delimiter ? ' \t' : ' ');
}

function shapeOf(blocks: readonly FoundBlock[]): Shape {
  const withRows = blocks.filter(({ rows }) => rows.length > 0);
  const sample = (withRows.length > 0 ? withRows : blocks).slice(0, SAMPLE_HOSTS);
  const { heading = '', delimiter } = sample[0] ?? {};
  const columns = { ...findColumns(sample) };
  columns.hasStub ||= blocks.some(hasMarginMarks);
  const names = delimiter
    ? splitAt(heading.replace(/^# /, ''), delimiter)
    : headingsOf(heading, columns).map(({ text }) => text);
  return { columns, names: distinctNames(names.map((name, at) => name || String(at + 1))) };
}

/** A sign in the margin, such as `*`, gets a column of its own. As part of the first cell it would hide a row from `=`. */
function hasMarginMarks({ heading, rows }: FoundBlock): boolean {
  return /^ {2}\S/.test(heading) && rows.some((row) => /^[^\p{L}\d\s] \S/u.test(row));
}

function* rowsOf(
  { lines, blocks }: Headed,
  shapes: ReadonlyMap<string, Shape>,
  fields: readonly string[],
): ReturnType<Content<Headed>['rowsOf']> {
  const rows: Omit<Row, 'host'>[] = [];
  const used = new Set<number>();
  for (const block of blocks) {
    const shape = shapes.get(formOf(block));
    if (!shape) continue;
    const { delimiter } = block;
    const read = delimiter ? (row: string) => splitAt(row, delimiter) : cellReader(block, shape.columns);
    const places = fields.map((field) => shape.names.indexOf(field));
    const lacks = shapes.size > 1 ? fields.filter((_, at) => places[at] === -1) : undefined;
    for (const line of block.headingLines) used.add(line);
    for (const [at, cells] of (yield* mapInSteps(block.rows, read, LINES_PER_STEP)).entries()) {
      if (cells.length !== shape.names.length) continue;
      rows.push(lacks ? { cells: places.map((place) => cells[place] ?? ''), lacks } : { cells });
      for (const line of block.rowLines[at] ?? []) used.add(line);
    }
  }
  if (used.size === 0) return undefined;
  return { rows, leftOut: lines.filter((line, at) => !used.has(at) && line.trim() !== '' && !isRule(line)) };
}
