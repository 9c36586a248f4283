// Finds the fields in hosts' answers, and makes one table of them.
import { HostSet } from '../../hosts/host-set.js';
import { counted } from '../../text/units.js';
import { type Answer, hasAnswered, inHostOrder, TextReader } from '../answer.js';
import { finishInTurns, finishNow, forEach, mapInSteps, type Steps } from '../steps.js';
import { tokenize } from '../tokens.js';
import { type Block, cellReader, delimiterOf, findBlock, findColumns, headingsOf, splitAt } from './columns.js';
import { type Field, jsonRecords } from './json.js';
import { type Row, Table } from './table.js';

/** What one answer holds. Answers fit into one table if they have the same `form`. */
type Reading = { readonly form: string; readonly lineCount: number } & (
  | { readonly kind: 'columns'; readonly block: Block }
  | {
      readonly kind: 'records';
      readonly records: readonly Field[][];
      readonly names: Set<string>;
      readonly linesUsed: number;
    }
  | { readonly kind: 'words'; readonly lines: readonly string[] }
);

interface Content {
  readonly fields: readonly string[];
  /** Undefined where the answer does not fit after all. */
  cellsOf(reading: Reading): Steps<{ rows: string[][]; linesUsed: number } | undefined>;
}

const MAX_FIELDS = 2000;
/** Past this many numbered fields, the last one takes the rest of the line. */
const MAX_NUMBERED = 40;
const SAMPLE_HOSTS = 20;
const KEY_AND_VALUE = /^\s*([\p{L}_][^:=]{0,59}?)\s{0,200}(?::(?=\s|$|\d)|=)(.*)$/u;
const ASSIGNMENT = /(?<=^|[\s,;])([\p{L}_][\p{L}\d_.-]*)=("[^"]*"|[^\s]*?)[,;]?(?=\s|$)/gu;

export function readTable(answers: Iterable<Answer>, signal?: AbortSignal): Promise<Table> {
  return finishInTurns(tableSteps(answers), signal);
}

export function readTableSync(answers: Iterable<Answer>): Table {
  return finishNow(tableSteps(answers));
}

function* tableSteps(given: Iterable<Answer>): Steps<Table> {
  const answers = inHostOrder(given);
  const reader = new TextReader(answers.length);
  const byText = new Map<string, Reading | undefined>();
  const readings = new Map<string, Reading>();
  const cut: string[] = [];
  for (const { host, status, stdout } of answers) {
    const { text, isBinary, isCut } = reader.read(stdout);
    if (!hasAnswered(status) || isBinary) continue;
    if (isCut) cut.push(host);
    yield;
    if (!byText.has(text)) byText.set(text, yield* readAnswer(text));
    const reading = byText.get(text);
    if (reading) readings.set(host, reading);
  }

  // An error message must not become the table just because many hosts gave it.
  const succeeded = answers.flatMap(({ host, status }) => (status === 'ok' && readings.get(host)) || []);
  const voters = succeeded.length > 0 ? succeeded : [...readings.values()];
  const form = commonest(voters.map((reading) => reading.form));
  const content = yield* contentOf(voters.filter((reading) => reading.form === form));
  const rows: Row[] = [];
  const unfit: string[] = [];
  let linesLeftOut = 0;
  for (const { host } of answers) {
    const reading = readings.get(host);
    const found = reading && reading.form === form ? yield* content.cellsOf(reading) : undefined;
    if (!reading || !found) unfit.push(host);
    else linesLeftOut += reading.lineCount - found.linesUsed;
    yield* forEach(found?.rows ?? [], (cells) => rows.push({ host, cells }));
  }
  const notes = [
    ...(linesLeftOut > 0 ? [`left out: ${counted(linesLeftOut, 'line')} with none of these fields`] : []),
    ...(content.fields.length === MAX_FIELDS ? [`only the first ${counted(MAX_FIELDS, 'field')} were read`] : []),
    ...(cut.length > 0 ? [reader.describeCut(HostSet.from(cut))] : []),
  ];
  return new Table({ fields: distinctNames(content.fields), rows, unfit: HostSet.from(unfit), notes });
}

function* readAnswer(text: string): Steps<Reading | undefined> {
  const allLines = text.split('\n');
  const lines = allLines.filter((line) => line.trim() !== '');
  const lineCount = lines.length;
  if (lineCount === 0) return undefined;
  const json = yield* jsonRecords(text);
  if (json) return { kind: 'records', form: 'json', ...(yield* withNames(json)), lineCount, linesUsed: lineCount };
  yield;
  const block = findBlock(allLines);
  const pairs = (yield* eachLine(lines, pairsIn)).filter((found) => found.length > 0);
  if (block && block.rows.length + 1 >= Math.max(pairs.length, lineCount / 3)) {
    return { kind: 'columns', form: `columns ${block.heading.trim().split(/\s+/).join(' ')}`, block, lineCount };
  }
  if (pairs.length * 3 < lineCount) return { kind: 'words', form: 'words', lines, lineCount };
  return {
    kind: 'records',
    form: 'pairs',
    ...(yield* withNames(recordsFrom(pairs))),
    lineCount,
    linesUsed: pairs.length,
  };
}

function* withNames(records: Field[][]): Steps<{ records: Field[][]; names: Set<string> }> {
  const names = new Set<string>();
  for (const record of records) yield* forEach(record, ([name]) => names.add(name));
  return { records, names };
}

/** The `key: value` of a line, or each of its `key=value`. */
function pairsIn(line: string): Field[] {
  const unquoted = (value: string): string => value.trim().replace(/^"([^"]*)"$|^'([^']*)'$/, '$1$2');
  const [, key, value = ''] = KEY_AND_VALUE.exec(line) ?? [];
  const isKey = key !== undefined && key.split(/\s+/).length <= 6 && !/\s\d+(?:\s|$)|\s\/|\([^)]*$/.test(key);
  if (line.includes('=') && (!isKey || !line.slice(0, line.indexOf('=')).includes(':'))) {
    const assignments = [...line.matchAll(ASSIGNMENT)];
    if (assignments.length > 1) return assignments.map(([, name = '', text = '']) => [name, unquoted(text)]);
  }
  return isKey ? [[key, unquoted(value)]] : [];
}

/** A new record starts where the first key comes again. Any other key that is repeated gets a number. */
function recordsFrom(lines: readonly Field[][]): Field[][] {
  const records: Field[][] = [];
  for (const pairs of lines) {
    if (pairs[0]?.[0] === lines[0]?.[0]?.[0]) records.push([]);
    for (const pair of pairs) records.at(-1)?.push(pair);
  }
  return records.map((record) => {
    const names = distinctNames(record.map(([name]) => name));
    return record.map(([, value], at) => [names[at] ?? '', value]);
  });
}

function* contentOf(readings: readonly Reading[]): Steps<Content> {
  const blocks = readings.flatMap((reading) => (reading.kind === 'columns' ? [reading.block] : []));
  if (blocks.length > 0) return columnContent(blocks);
  if (readings[0]?.kind === 'records') return yield* recordContent(readings);
  const sample = readings
    .slice(0, SAMPLE_HOSTS)
    .flatMap((reading) => (reading.kind === 'words' ? reading.lines.slice(0, 50) : []));
  return numberedContent(sample);
}

function columnContent(blocks: readonly Block[]): Content {
  const sample = blocks.filter(({ rows }) => rows.length > 0).slice(0, SAMPLE_HOSTS);
  const [first = { heading: '', rows: [] }] = sample.length > 0 ? sample : blocks;
  const delimiter = delimiterOf(first);
  const columns = findColumns(sample.length > 0 ? sample : [first]);
  const names = delimiter
    ? splitAt(first.heading, delimiter)
    : headingsOf(first.heading, columns).map(({ text }) => text);
  return {
    fields: names.map((name, at) => name || String(at + 1)),
    *cellsOf(reading) {
      if (reading.kind !== 'columns') return undefined;
      const read = delimiter ? (row: string) => splitAt(row, delimiter) : cellReader(reading.block, columns);
      const rows = yield* eachLine(reading.block.rows, (row) => fitted(read(row), names.length));
      return { rows, linesUsed: rows.length + 1 };
    },
  };
}

function* recordContent(readings: readonly Reading[]): Steps<Content> {
  const holders = new Map<string, number>();
  for (const reading of readings) {
    for (const name of namesIn(reading)) {
      if (holders.size < MAX_FIELDS || holders.has(name)) holders.set(name, (holders.get(name) ?? 0) + 1);
    }
    yield;
  }
  // An answer fits if it has a key that is about as common as any. The keys of the others make no columns.
  const most = Math.max(...holders.values());
  const fits = (reading: Reading): boolean => [...namesIn(reading)].some((name) => (holders.get(name) ?? 0) * 4 > most);
  const used = new Set<string>();
  for (const reading of new Set(readings)) {
    if (fits(reading)) for (const name of namesIn(reading)) used.add(name);
    yield;
  }
  const fields = [...holders.keys()].filter((name) => used.has(name));
  return {
    fields,
    *cellsOf(reading) {
      if (reading.kind !== 'records' || (reading.records.length > 0 && !fits(reading))) return undefined;
      const rows = yield* eachLine(reading.records, (record) => {
        const values = new Map(record);
        return fields.map((name) => values.get(name) ?? '');
      });
      return { rows, linesUsed: reading.linesUsed };
    },
  };
}

function namesIn(reading: Reading): Set<string> {
  return reading.kind === 'records' ? reading.names : new Set();
}

/** With no names to go by, the fields are numbered as in awk, except that a date or a duration is one field. */
function numberedContent(sample: readonly string[]): Content {
  const counts = sample.map((line) => startsOfFields(line).length).sort((a, b) => a - b);
  const count = Math.min(MAX_NUMBERED, counts[Math.floor(counts.length * 0.75)] ?? 0);
  return {
    fields: Array.from({ length: count }, (_, at) => String(at + 1)),
    *cellsOf(reading) {
      if (reading.kind !== 'words') return undefined;
      const cut = yield* eachLine(reading.lines, (line) => {
        const starts = startsOfFields(line).slice(0, count);
        return starts.map((start, at) =>
          line
            .slice(start, starts[at + 1])
            .trim()
            .replace(/(?<=.)[,;]$/, ''),
        );
      });
      // A short first line is a title or a total.
      const rows = cut.filter((cells, at) => at > 0 || cells.length * 2 >= count).map((cells) => fitted(cells, count));
      return rows.length > 0 ? { rows, linesUsed: rows.length } : undefined;
    },
  };
}

function startsOfFields(line: string): number[] {
  const tokens = tokenize(line.slice(0, MAX_NUMBERED * 50));
  return tokens.flatMap(({ start }, at) => (tokens[at - 1]?.end === start ? [] : [start]));
}

function eachLine<Line, Read>(lines: readonly Line[], read: (line: Line) => Read): Steps<Read[]> {
  return mapInSteps(lines, read, 50);
}

/** Exactly `count` cells. The last one takes any that are too many. */
function fitted(cells: string[], count: number): string[] {
  if (cells.length === count) return cells;
  return Array.from({ length: count }, (_, at) => (at < count - 1 ? (cells[at] ?? '') : cells.slice(at).join(' ')));
}

/** `host` is taken by the table's own first column. */
function distinctNames(names: readonly string[]): string[] {
  const uses = new Map([['host', 1]]);
  return names.map((name) => {
    const use = (uses.get(name) ?? 0) + 1;
    uses.set(name, use);
    return use === 1 ? name : `${name}#${use}`;
  });
}

function commonest(values: readonly string[]): string | undefined {
  const counts = new Map<string, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0];
}
