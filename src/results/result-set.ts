import { createHash } from 'node:crypto';
import { HostSet } from '../hosts/host-set.js';
import type { HostResult, Run } from '../pool/events.js';
import { NO_OUTPUT, type Outcome, type Output } from '../shell/outcome.js';
import { hasAnswered } from './answer.js';
import { type Summary, summarizeAnswers, summarizeAnswersSync } from './summary/summarize.js';
import { readTable } from './table/read.js';
import type { Table } from './table/table.js';

/** Hosts that ended alike and printed the same. */
export interface ResultFold<Item = HostResult> {
  readonly hosts: HostSet;
  /** The first host's. */
  readonly result: Item;
}

type Ended = Pick<Outcome, 'status' | 'exit' | 'error'> & { readonly host: string };

/** Below this, the bytes themselves make a cheaper key than their hash. */
const HASH_FROM = 256;

/** One command's results on all its hosts, as far as they have come. Equal output is stored once. */
export class ResultSet {
  /** The size of the distinct outputs. */
  bytes = 0;
  readonly #byHost = new Map<string, HostResult>();
  readonly #outputs = new Map<string, Output>();
  readonly #ids = new Map<Output, number>();
  /** What has been worked out since the last result came. */
  #cache: { results?: readonly HostResult[]; folds?: readonly ResultFold[]; summary?: Summary; table?: Table } = {};

  constructor(
    readonly run: Run,
    /** A `Date.now()`. */
    readonly startedAt = Date.now(),
  ) {}

  static of(run: Run, results: Iterable<HostResult>, startedAt?: number): ResultSet {
    const set = new ResultSet(run, startedAt);
    for (const result of results) set.add(result);
    return set;
  }

  get size(): number {
    return this.#byHost.size;
  }

  get isComplete(): boolean {
    return this.size >= this.run.hosts.size;
  }

  /** In host order. */
  get results(): readonly HostResult[] {
    this.#cache.results ??= [...this.run.hosts].flatMap((host) => this.#byHost.get(host) ?? []);
    return this.#cache.results;
  }

  /** Equal bytes, status, exit code and error fold. A fold's index plus one is its `@N`. */
  get folds(): readonly ResultFold[] {
    this.#cache.folds ??= foldBy(this.results, ({ stdout, stderr }) => [this.#ids.get(stdout), this.#ids.get(stderr)]);
    return this.#cache.folds;
  }

  /** Await `summary()` first where the answers may be large: this does not yield. */
  get outliers(): HostSet {
    this.#cache.summary ??= summarizeAnswersSync(this.results);
    return this.#cache.summary.outliers;
  }

  async summary(signal?: AbortSignal): Promise<Summary> {
    const cache = this.#cache;
    cache.summary ??= await summarizeAnswers(this.results, signal);
    return cache.summary;
  }

  async table(signal?: AbortSignal): Promise<Table> {
    const cache = this.#cache;
    cache.table ??= await readTable(this.results, signal);
    return cache.table;
  }

  get(host: string): HostResult | undefined {
    return this.#byHost.get(host);
  }

  hostsWhere(holds: (result: HostResult) => boolean): HostSet {
    return this.run.hosts.filter((host) => {
      const result = this.#byHost.get(host);
      return result !== undefined && holds(result);
    });
  }

  /** The results of these hosts alone. */
  on(hosts: HostSet): ResultSet {
    const run = { ...this.run, hosts: this.run.hosts.intersect(hosts) };
    return ResultSet.of(
      run,
      this.results.filter(({ host }) => hosts.has(host)),
      this.startedAt,
    );
  }

  /** Gives the result as it is stored. */
  add(result: HostResult): HostResult {
    const stored = { ...result, stdout: this.#share(result.stdout), stderr: this.#share(result.stderr) };
    this.#byHost.set(result.host, stored);
    this.#cache = {};
    return stored;
  }

  #share(output: Output): Output {
    const { bytes, digest } = output;
    if (bytes.length === 0 && digest === undefined && output.truncated === 0) return NO_OUTPUT;
    const key =
      digest ??
      (bytes.length < HASH_FROM ? `=${bytes.toString('latin1')}` : createHash('sha256').update(bytes).digest('hex'));
    const known = this.#outputs.get(key);
    if (known) return known;
    this.#outputs.set(key, output);
    this.#ids.set(output, this.#ids.size);
    this.bytes += bytes.length;
    return output;
  }
}

export function answered({ status }: Pick<Outcome, 'status'>): boolean {
  return hasAnswered(status);
}

/** Groups items that ended alike and have the same key. Those that answered come first, then the larger, then the earlier. */
export function foldBy<Item extends Ended>(
  items: readonly Item[],
  keyOf: (item: Item) => readonly unknown[],
): ResultFold<Item>[] {
  const groups = new Map<string, { hosts: string[]; result: Item }>();
  for (const item of items) {
    const key = JSON.stringify([item.status, item.exit, item.error, ...keyOf(item)]);
    const group = groups.get(key);
    if (group) group.hosts.push(item.host);
    else groups.set(key, { hosts: [item.host], result: item });
  }
  return [...groups.values()]
    .sort((a, b) => Number(answered(b.result)) - Number(answered(a.result)) || b.hosts.length - a.hosts.length)
    .map(({ hosts, result }) => ({ hosts: HostSet.from(hosts), result }));
}
