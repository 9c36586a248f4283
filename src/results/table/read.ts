// Finds the fields in hosts' answers, and makes one table of them.
import { HostSet } from '../../hosts/host-set.js';
import { excerpt } from '../../text/clean.js';
import { counted } from '../../text/units.js';
import { type Answer, hasAnswered, inHostOrder, TextReader } from '../answer.js';
import { finishInTurns, finishNow, forEach, mapInSteps, type Steps } from '../steps.js';
import { COMMENT, findBlocks, isPlainlyRow } from './blocks.js';
import { type Content, type Filled, LINES_PER_STEP, MAX_FIELDS } from './content.js';
import { type Headed, headedContent } from './headed.js';
import { type Field, jsonRecords } from './json.js';
import { type Lines, numberedContent, startsOfFields } from './numbered.js';
import { groupPairs, pairsIn, type Records, recordContent, recordsOf } from './records.js';
import { type Row, Table } from './table.js';

/** What one answer holds. Only answers of the same kind go into one table. */
type Reading =
  | ({ readonly kind: 'headed' } & Headed)
  | ({ readonly kind: 'json' | 'pairs' } & Records)
  | ({ readonly kind: 'words' } & Lines);

/** Where output was cut, the halves meet within this many bytes of the middle, since no character is split. */
const SEAM_BYTES = 4;
/** More words than a setting's value usually has. */
const ROW_WORDS = 5;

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
  const [long, truncated]: [string[], string[]] = [[], []];
  for (const { host, status, stdout } of answers) {
    const { text, isBinary, isCut } = reader.read(stdout.truncated > 0 ? beforeSeam(stdout.bytes) : stdout);
    if (!hasAnswered(status) || isBinary) continue;
    if (isCut) long.push(host);
    else if (stdout.truncated > 0) truncated.push(host);
    yield;
    if (!byText.has(text)) byText.set(text, yield* readAnswer(text));
    const reading = byText.get(text);
    if (reading) readings.set(host, reading);
  }

  // An error message must not become the table just because many hosts gave it.
  const succeeded = answers.flatMap(({ host, status }) => (status === 'ok' && readings.get(host)) || []);
  const content = yield* contentOf(succeeded.length > 0 ? succeeded : [...readings.values()]);
  const filledFrom = new Map<Reading, Filled | undefined>();
  const rows: Row[] = [];
  const unfit: string[] = [];
  const leftOut = new Map<string, readonly string[]>();
  for (const { host } of answers) {
    const reading = readings.get(host);
    if (reading && !filledFrom.has(reading)) filledFrom.set(reading, yield* content.rowsOf(reading));
    const filled = reading && filledFrom.get(reading);
    if (!filled) unfit.push(host);
    else if (filled.leftOut.length > 0) leftOut.set(host, filled.leftOut);
    yield* forEach(filled?.rows ?? [], ({ cells, lacks }) =>
      rows.push(lacks ? { host, cells, lacks } : { host, cells }),
    );
  }
  const notes = [
    ...describeLeftOut(leftOut),
    content.fields.length === MAX_FIELDS && `only the first ${counted(MAX_FIELDS, 'field')} were read`,
    long.length > 0 && reader.describeCut(HostSet.from(long)),
    truncated.length > 0 && `${HostSet.from(truncated)}: only the start of the answer was read; see --max-output`,
  ].filter((note) => note !== false);
  return new Table({ fields: content.fields, rows, unfit: HostSet.from(unfit), notes });
}

/**
 * The whole lines before the part that was not kept. The line at the seam is made of two, and the lines after it may
 * belong under a heading that was lost.
 */
function beforeSeam(bytes: Buffer): Answer['stdout'] {
  const start = bytes.subarray(0, Math.max(0, (bytes.length >> 1) - SEAM_BYTES));
  return { bytes: start.subarray(0, start.lastIndexOf('\n') + 1), truncated: 0 };
}

function* readAnswer(text: string): Steps<Reading | undefined> {
  const allLines = text.split('\n');
  const lines = allLines.filter((line) => line.trim() !== '');
  if (lines.length === 0) return undefined;
  const json = yield* jsonRecords(text);
  if (json) return { kind: 'json', ...(yield* recordsOf(json, [])) };
  const blocks = yield* findBlocks(allLines);
  const headed: Reading = { kind: 'headed', lines: allLines, blocks };
  // A table that is beyond doubt is read even where other commands have printed far more.
  if (blocks.some(({ heading, rows }) => isPlainlyRow(heading, rows[0] ?? '') && /\S {2}/.test(heading))) return headed;
  const pairs = yield* mapInSteps(lines, pairsIn, LINES_PER_STEP);
  const withPairs = pairs.filter((found) => found.length > 0);
  const inTables = blocks.reduce((sum, { rows }) => sum + rows.length + 1, 0);
  if (inTables >= Math.max(withPairs.length, lines.length / 3)) return headed;
  const data = lines.filter((line) => !COMMENT.test(line));
  // In a list of rows of words, some may happen to start with the same `key=`.
  const startsRow = (found: Field[]): boolean =>
    found.length === 1 &&
    found[0]?.[0] === withPairs[0]?.[0]?.[0] &&
    startsOfFields(found[0]?.[1] ?? '').length >= ROW_WORDS;
  const areRows = data.length > 1 && withPairs.every(startsRow) && data.some((line) => /^\w+=[^\s"']/.test(line));
  if (areRows || withPairs.length * 3 < Math.max(1, data.length)) return { kind: 'words', lines };
  const leftOut = lines.filter((_, at) => pairs[at]?.length === 0);
  return { kind: 'pairs', ...(yield* recordsOf(groupPairs(withPairs), leftOut)) };
}

/** The table is made for the commonest kind of answer. */
function* contentOf(readings: readonly Reading[]): Steps<Content<Reading>> {
  const counts = new Map<Reading['kind'], number>();
  for (const { kind } of readings) counts.set(kind, (counts.get(kind) ?? 0) + 1);
  const [kind] = [...counts].sort((a, b) => b[1] - a[1])[0] ?? [];
  const isHeaded = (reading: Reading): reading is Reading & Headed => reading.kind === 'headed';
  const isWords = (reading: Reading): reading is Extract<Reading, { kind: 'words' }> => reading.kind === 'words';
  const isRecords = (reading: Reading): reading is Reading & Records => reading.kind === kind;
  if (kind === 'headed') return onlyFor<Headed>(isHeaded, yield* headedContent(readings.filter(isHeaded)));
  if (kind === 'words') return onlyFor<Lines>(isWords, yield* numberedContent(readings.filter(isWords)));
  return onlyFor<Records>(isRecords, yield* recordContent(readings.filter(isRecords)));
}

/** An answer of any other kind does not fit. */
function onlyFor<Own>(isOwn: (reading: Reading) => reading is Reading & Own, content: Content<Own>): Content<Reading> {
  return {
    fields: content.fields,
    *rowsOf(reading) {
      return isOwn(reading) ? yield* content.rowsOf(reading) : undefined;
    },
  };
}

/** Hosts that lost more lines than most are named by themselves, so that a title on every host does not hide a lost row. */
function describeLeftOut(leftOut: ReadonlyMap<string, readonly string[]>): string[] {
  const fewest = [...leftOut.values()].reduce(
    (least, lines) => Math.min(least, lines.length),
    Number.POSITIVE_INFINITY,
  );
  const usual = [...leftOut].filter(([, lines]) => lines.length === fewest);
  const more = [...leftOut].filter(([, lines]) => lines.length > fewest);
  const formOf = (line: string): string => line.replace(/[\d\s]+/g, ' ');
  const usualForms = new Set(usual[0]?.[1].map(formOf));
  return [usual, more].flatMap((group) => {
    const lines = group[0]?.[1];
    if (!lines) return [];
    const count = group.reduce((sum, [, own]) => sum + own.length, 0);
    const example = excerpt((lines.find((line) => !usualForms.has(formOf(line))) ?? lines[0] ?? '').trim(), 60);
    const hosts = HostSet.from(group.map(([host]) => host));
    return `${hosts}: left out ${counted(count, 'line')} that ${count > 1 ? 'do not fit, such as' : 'does not fit:'} "${example}"`;
  });
}
