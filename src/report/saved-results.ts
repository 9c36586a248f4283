// Reads back the JSON Lines that `--json` and `:save` write.
import { createReadStream } from 'node:fs';
import { addAbortSignal, type Readable } from 'node:stream';
import { HostSet } from '../hosts/host-set.js';
import { type Run, recordedRun } from '../pool/events.js';
import { checksum } from '../results/answer.js';
import type { Result, Status } from '../results/result.js';
import { ResultSet } from '../results/result-set.js';
import { finishInTurns, forEach } from '../results/steps.js';
import type { Output } from '../shell/outcome.js';
import { excerpt } from '../text/clean.js';
import { causeOf, UsageError } from '../text/errors.js';
import { counted } from '../text/units.js';
import { unlessAborted } from '../time/waits.js';

/** A file's path, or a stream with the name to call it by. */
export type SavedSource = string | { readonly name: string; open(): Readable };

export interface LoadOptions {
  /** From a script's file, which holds several commands, this one is taken if it is there. Otherwise the last one is. */
  readonly command?: string;
  readonly signal?: AbortSignal;
}

export interface Loaded {
  /** One result for each host. It has the number 1, and its hosts need not be in any hive. */
  readonly results: ResultSet;
  /** What the user must be told: records that were left out, and commands that differ. */
  readonly warnings: readonly string[];
}

const STATUSES: Record<Status, true> = {
  ok: true,
  failed: true,
  timeout: true,
  cancelled: true,
  disconnected: true,
  unreachable: true,
  skipped: true,
};
const isText = (value: unknown): value is string => typeof value === 'string';
const isCount = (value: unknown): boolean => typeof value === 'number' && value >= 0;
const isBase64 = (value: unknown): boolean => isText(value) && !/[^A-Za-z\d+/=]/.test(value);
const optional = (isValid: (value: unknown) => boolean) => (value: unknown) => value === undefined || isValid(value);
/** Any further field is ignored, so that the files of later releases load too. */
const FIELD_CHECKS = Object.entries({
  host: (value) => isText(value) && /^[^\p{Cc}\p{Bidi_Control}]+$/u.test(value),
  seq: isCount,
  command: isText,
  status: (value) => isText(value) && Object.hasOwn(STATUSES, value),
  exit: (value) => value === null || Number.isInteger(value),
  stdout: isText,
  stderr: isText,
  ms: isCount,
  error: optional(isText),
  stdoutBase64: optional(isBase64),
  stderrBase64: optional(isBase64),
  truncated: optional(isCount),
} satisfies Record<keyof Result, (value: unknown) => boolean>);
const NOT_A_RESULT = 'this is not a result from --json or :save';
const LISTED_COMMANDS = 3;

/** Makes one result of all the sources' records. Bad input is a UsageError that names the file and the line. */
export async function loadResults(sources: readonly SavedSource[], options: LoadOptions = {}): Promise<Loaded> {
  const { signal } = options;
  const warnings: string[] = [];
  const byHost = new Map<string, Result>();
  for (const source of sources) {
    const name = excerpt(isText(source) ? source : source.name);
    const all = await unlessAborted(readRecords(source, name, signal), signal);
    const records = ofOneCommand(all, options.command);
    if (records.length < all.length) {
      const others = counted(all.length - records.length, 'record');
      warnings.push(`${name} holds several commands: took ${quoted(records[0]?.command)}, and left out ${others}`);
    }
    const repeated: string[] = [];
    for (const record of records) {
      if (byHost.has(record.host)) repeated.push(record.host);
      byHost.set(record.host, record);
    }
    if (repeated.length > 0)
      warnings.push(`${excerpt(String(HostSet.from(repeated)))}: loaded more than once; the last, in ${name}, counts`);
  }

  const records = [...byHost.values()];
  const runs = runsOf(records);
  if (runs.size > 1) warnings.push(describeCommands([...runs.values()]));
  const results = new ResultSet(recordedRun(1, records[0]?.command ?? '', HostSet.from(byHost.keys())));
  const add = (record: Result): void => {
    const { host, status, exit, error, ms, command } = record;
    const run = (runs.size > 1 && runs.get(command)) || results.run;
    results.add({ host, run, status, exit, error, ms, ...outputsOf(record) });
  };
  await finishInTurns(forEach(records, add), signal);
  return { results, warnings };
}

async function readRecords(source: SavedSource, name: string, signal?: AbortSignal): Promise<Result[]> {
  const records: Result[] = [];
  let [pending, number] = ['', 1];
  const refusal = (why: string): UsageError => new UsageError(`${name}, line ${number}: ${why}`);
  const endLine = (): void => {
    if (pending !== '') records.push(parseRecord(pending, refusal));
    [pending, number] = ['', number + 1];
  };
  try {
    const stream = isText(source) ? createReadStream(source) : source.open();
    if (signal) addAbortSignal(signal, stream);
    for await (const chunk of stream.setEncoding('utf8')) {
      for (const [at, piece] of String(chunk).split('\n').entries()) {
        if (at > 0) endLine();
        // The start of a line shows a foreign file at once, even a huge one with no newline.
        if (pending === '' && /^\s*[^\s{]/.test(piece)) throw refusal(NOT_A_RESULT);
        pending += pending === '' ? piece.trimStart() : piece;
      }
    }
    endLine();
  } catch (error) {
    signal?.throwIfAborted();
    if (error instanceof UsageError) throw error;
    throw new UsageError(`cannot read ${name}: ${causeOf(error)}`, { cause: error });
  }
  if (records.length === 0) throw new UsageError(`${name}, line 1: it is empty, where results were expected`);
  return records;
}

function parseRecord(line: string, refusal: (why: string) => UsageError): Result {
  let record: Record<string, unknown>;
  try {
    record = JSON.parse(line);
  } catch {
    throw refusal(line.startsWith('{"') ? 'the record is cut short or damaged' : `${NOT_A_RESULT}, one to a line`);
  }
  const [wrong] = FIELD_CHECKS.find(([field, isValid]) => !isValid(record[field])) ?? [];
  if (wrong) throw refusal(`${NOT_A_RESULT}: "${wrong}" is ${record[wrong] === undefined ? 'missing' : 'not valid'}`);
  return record as unknown as Result;
}

/** In a script's file a host has answered several commands. Files of different hosts that were joined stay whole. */
function ofOneCommand(records: Result[], wanted: string | undefined): Result[] {
  const commandOf = new Map(records.map(({ host, command }) => [host, command]));
  if (records.every(({ host, command }) => commandOf.get(host) === command)) return records;
  // A slow host's record of an earlier command may come last, so the order of first records decides.
  const started = [...new Map(records.map(({ seq, command }) => [`${seq} ${command}`, command])).values()];
  const chosen = started.find((command) => command === wanted) ?? started.at(-1);
  return records.filter(({ command }) => command === chosen);
}

/** Each record keeps its own command, so that it is saved again as it was. */
function runsOf(records: readonly Result[]): Map<string, Run> {
  const hostsOf = new Map<string, string[]>();
  for (const { host, command } of records) {
    if (!hostsOf.has(command)) hostsOf.set(command, []);
    hostsOf.get(command)?.push(host);
  }
  return new Map(Array.from(hostsOf, ([command, hosts]) => [command, recordedRun(1, command, HostSet.from(hosts))]));
}

function describeCommands(runs: readonly Run[]): string {
  const listed = runs
    .slice(0, LISTED_COMMANDS)
    .map(({ command, hosts }) => `${quoted(command)} on ${excerpt(String(hosts), 60)}`);
  const more = runs.length > listed.length ? `, and ${runs.length - listed.length} more` : '';
  return `these are results of different commands: ${listed.join(', ')}${more}`;
}

/** A record counts what both streams lost together. The longer stream is the one that met the limit. */
function outputsOf(record: Result): { stdout: Output; stderr: Output } {
  const bytesOf = (text: string, base64?: string): Buffer =>
    base64 === undefined ? Buffer.from(text) : Buffer.from(base64, 'base64');
  const [out, err] = [bytesOf(record.stdout, record.stdoutBase64), bytesOf(record.stderr, record.stderrBase64)];
  const { truncated = 0 } = record;
  const outputOf = (bytes: Buffer): Output =>
    truncated > 0 && bytes === (err.length > out.length ? err : out)
      ? { bytes, truncated, digest: `${checksum(bytes)}+${truncated}` }
      : { bytes, truncated: 0 };
  return { stdout: outputOf(out), stderr: outputOf(err) };
}

function quoted(command = ''): string {
  return `"${excerpt(command, 60)}"`;
}
