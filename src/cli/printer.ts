import { type Earlier, loadEarlier } from '../commands/changes.js';
import type { HostResult, Notice, Run } from '../pool/events.js';
import { renderChanges } from '../report/changes.js';
import { type Block, renderDiffs, renderFailures, renderFolds } from '../report/folds.js';
import { jsonLine } from '../report/json.js';
import { NamedLines } from '../report/named-lines.js';
import { type Paint, painter } from '../report/paint.js';
import { renderSummary } from '../report/summary.js';
import { csvLines, renderTable, tableNotes } from '../report/table.js';
import { type Changes, findChanges } from '../results/changes/changes.js';
import type { ResultSet } from '../results/result-set.js';
import type { Caller, CallerOutput } from '../server/caller.js';
import type { Session } from '../session/session.js';
import { colouredText, plainText } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { BufferedWriter } from './buffered-writer.js';
import { type CliOptions, usesColour } from './cli-options.js';
import { Progress } from './progress.js';

const NO_PREFIX: Buffer = Buffer.alloc(0);

/** One of hive's two output streams. */
interface Side {
  readonly writer: BufferedWriter;
  readonly lines: NamedLines;
  readonly colour: boolean;
  readonly paint: Paint;
  /** Writes hosts' text: as it is to a file or a pipe, and made harmless to a terminal. */
  put(data: string | Buffer): void;
}

/** Everything that a script or a one-shot run prints. */
export class Printer {
  readonly progress: Progress | undefined;
  /** The field of `--sort` turned out not to exist, which is known only once the command has run. */
  hasWrongField = false;
  /** What `--against` found, once it has been printed. */
  changes: Changes | undefined;
  #earlier: Earlier | undefined;
  readonly #out: Side;
  readonly #err: Side;
  /** Where colon-commands' reports go. With --json or --csv, standard output holds results alone. */
  readonly #reports: Side;
  /** Diffs are made in the background, and must still come out in order. */
  #rendering: Promise<void> = Promise.resolve();
  readonly #session: Session;
  readonly #call: CliOptions;
  readonly #caller: Caller;
  readonly #abort = new AbortController();
  readonly #onError: (error: unknown) => void;

  constructor(session: Session, caller: Caller, call: CliOptions, onError: (error: unknown) => void) {
    this.#session = session;
    this.#call = call;
    this.#caller = caller;
    this.#onError = onError;
    this.progress =
      caller.stderr.isTTY && caller.env.TERM !== 'dumb' ? new Progress(session, caller.stderr) : undefined;
    this.#out = this.#sideOf(caller.stdout);
    // Two writers on one pipe would cut into each other's lines.
    this.#err = caller.stderr === caller.stdout ? this.#out : this.#sideOf(caller.stderr);
    this.#reports = call.format === 'json' || call.format === 'csv' ? this.#err : this.#out;
    this.#listen();
  }

  get reportsInColour(): boolean {
    return this.#reports.colour;
  }

  /** The columns of the terminal that reports go to, if they go to one. */
  get reportWidth(): number | undefined {
    const stream = this.#reports === this.#out ? this.#caller.stdout : this.#caller.stderr;
    return (stream.isTTY && stream.columns) || undefined;
  }

  /** Reads the file of `--against`, if there is one. This comes before the run, so that a wrong file runs nothing. */
  async readAgainst(later: Pick<Run, 'command' | 'hosts'>, signal: AbortSignal): Promise<void> {
    const { against } = this.#call;
    if (against !== undefined) this.#earlier = await loadEarlier(this.#session, against, later, signal);
  }

  show(text: string): void {
    this.#reports.put(text);
  }

  notice({ level, text }: Notice): void {
    this.#out.writer.flush();
    const line = `hive: ${plainText(text)}`;
    this.#err.writer.write(
      `${level === 'info' ? line : this.#err.paint(level === 'error' ? 'red' : 'yellow', line)}\n`,
    );
    this.#err.writer.flush();
  }

  /** Resolves once the results so far have been taken, so that a script cannot run ahead of a stalled reader. */
  async caughtUp(): Promise<void> {
    await this.#rendering;
    for (const { writer } of [this.#out, this.#err]) if (writer.isBacklogged) await writer.drained();
  }

  /** Prints saved results as if they had just come. */
  async replay(results: ResultSet, signal: AbortSignal): Promise<void> {
    for (const result of results.results) {
      signal.throwIfAborted();
      for (const stream of ['stdout', 'stderr'] as const) {
        if (result[stream].bytes.length > 0) this.#onOutput(result.host, result[stream].bytes, stream, result.run);
      }
      this.#onResult(result);
      await this.caughtUp();
    }
    const cut = results.hostsWhere(({ stdout, stderr }) => stdout.truncated + stderr.truncated > 0);
    // The other formats say so themselves.
    if (cut.size > 0 && this.#call.format === 'lines')
      this.notice({ level: 'warning', text: `${cut}: the middle of the output was not saved` });
    this.#onRunEnd(results);
  }

  /** From now on neither a slow reader nor a long comparison holds up the end. */
  stopWaiting(): void {
    this.#abort.abort();
    for (const { writer } of [this.#out, this.#err]) writer.stopWaiting();
  }

  async finish(): Promise<void> {
    await this.#rendering;
    this.progress?.erase();
    for (const { lines, writer } of [this.#out, this.#err]) {
      if (!this.#isVerbatim) lines.endAllLines();
      await writer.drained();
    }
  }

  /** One host's bytes with no name are a plain copy, as from ssh: not even a last newline is added. */
  get #isVerbatim(): boolean {
    const call = this.#call;
    const session = this.#session;
    return call.has('noNames') && call.command !== undefined && session.hosts.size === 1 && !this.#caller.stdout.isTTY;
  }

  #listen(): void {
    const session = this.#session;
    session.on('output', (host, chunk, stream, run) => this.#onOutput(host, chunk, stream, run));
    session.on('start', (host) => this.#endLines(host));
    session.on('result', (result) => this.#onResult(result));
    session.on('notice', (notice) => this.notice(notice));
    session.on('runEnd', (run) => {
      const all = session.results.of(run);
      // A rollout's closing report names the hosts that it left out.
      const results = run.kind === 'step' ? all?.on(all.hostsWhere(({ status }) => status !== 'skipped')) : all;
      if (!results || run.kind === 'local-step' || (run.kind === 'step' && results.size === 0)) return;
      this.#onRunEnd(results);
    });
  }

  get #isTable(): boolean {
    return this.#call.format === 'table' || this.#call.format === 'csv';
  }

  /** Where both streams are one, a host's two kinds of line must still be kept apart. */
  #errorKey(host: string): string {
    return this.#err === this.#out ? `${host}\0` : host;
  }

  #onOutput(host: string, chunk: Buffer, stream: 'stdout' | 'stderr', run: Run | undefined): void {
    const { format } = this.#call;
    // A table is made from standard output alone.
    // A local step gives no record, so its output would otherwise be lost.
    if (format !== 'lines' && run && run.kind !== 'local-step' && !(this.#isTable && stream === 'stderr')) return;
    if (format !== 'lines' || stream === 'stderr') this.#err.lines.push(this.#errorKey(host), chunk);
    else if (this.#isVerbatim) this.#out.writer.write(chunk);
    else this.#out.lines.push(host, chunk);
  }

  #endLines(host: string): void {
    if (!this.#isVerbatim) this.#out.lines.endLine(host);
    this.#err.lines.endLine(this.#errorKey(host));
  }

  #onResult(result: HostResult): void {
    if (this.#call.format === 'json' && result.run.kind !== 'local-step') this.#out.writer.write(jsonLine(result));
    else this.#endLines(result.host);
  }

  #onRunEnd(results: ResultSet): void {
    const { format } = this.#call;
    const out = this.#out;
    const earlier = this.#earlier;
    if (format === 'diff') this.#endRunLater(results, (signal) => renderDiffs(results, out.paint, signal));
    else if (earlier) this.#endRunLater(results, (signal) => this.#printChanges(results, earlier, signal));
    else if (this.#isTable) this.#endRunLater(results, () => this.#printTable(results));
    else if (this.#call.has('summary')) this.#endRunLater(results, (signal) => this.#printSummary(results, signal));
    else this.#endRun(results, format === 'fold' ? renderFolds(results, out.paint) : []);
  }

  async #printSummary(results: ResultSet, signal: AbortSignal): Promise<Block> {
    if (results.size === 0) return [];
    const { paint, put } = this.#reports;
    put(`${renderSummary(await results.summary(signal), { paint, width: this.reportWidth }).join('\n')}\n`);
    return [];
  }

  async #printChanges({ results }: ResultSet, earlier: Earlier, signal: AbortSignal): Promise<Block> {
    const { paint, put } = this.#reports;
    this.changes = await findChanges(earlier.results, results, signal);
    put(`${renderChanges(this.changes, earlier.name, { paint, width: this.reportWidth }).join('\n')}\n`);
    return [];
  }

  async #printTable(results: ResultSet): Promise<Block> {
    const { sort, format, command, loads } = this.#call;
    const { paint, put } = this.#out;
    if (results.results.every(({ stdout }) => stdout.bytes.length === 0)) return [];
    let table = await results.table();
    const notices = tableNotes(table).map((text): Notice => ({ level: 'warning', text }));
    try {
      if (table.rows.length > 0) table = table.arranged({ sort, reverse: this.#call.has('reverse') });
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      // The command has run, so its answers are printed all the same. A script's commands cannot all have the field.
      this.hasWrongField = command !== undefined || loads.length > 0;
      notices.push({ level: this.hasWrongField ? 'error' : 'warning', text: `not sorted: ${error.message}` });
    }
    if (format === 'csv') for (const line of csvLines(table)) put(line);
    else for (const line of renderTable(table, { paint })) put(`${line}\n`);
    for (const notice of notices) this.notice(notice);
    return [];
  }

  /** After a signal, the plain folds are printed in place of a diff or summary, which would take time to make. */
  #endRunLater(results: ResultSet, render: (signal: AbortSignal) => Promise<Block>): void {
    const { signal } = this.#abort;
    const folds = (error: unknown): Block => {
      if (!signal.aborted) throw error;
      return this.#call.format === 'json' ? [] : renderFolds(results, this.#out.paint);
    };
    this.#rendering = this.#rendering
      .then(async () => this.#endRun(results, await render(signal).catch(folds)))
      .catch(this.#onError);
  }

  #endRun({ results, run }: ResultSet, block: Block): void {
    const out = this.#out;
    const err = this.#err;
    for (const piece of block) out.put(piece);
    out.writer.flush();
    // The reader has seen enough, and the commands were stopped for that reason alone.
    if (out.writer.isBroken || run.kind === 'step') return;
    // Where both streams go to one terminal, the folds' headings have already named these failures.
    if (block.length === 0 || out !== err || !this.#caller.stdout.isTTY)
      err.writer.write(renderFailures(results, err.paint));
    err.writer.flush();
  }

  #sideOf(stream: CallerOutput): Side {
    const session = this.#session;
    const call = this.#call;
    const writer = new BufferedWriter(stream, {
      beforeWrite: () => this.progress?.erase(),
      hold: () => session.client.hold(),
      onError: this.#onError,
    });
    const colour = usesColour(call, this.#caller, stream);
    const paint = painter(colour);
    const clean = (text: string): string => (colour ? text.replace(/[^\n]+/g, colouredText) : plainText(text));
    const put = (data: string | Buffer): void => writer.write(stream.isTTY ? clean(data.toString()) : data);
    const hostOf = (key: string): string => key.replace('\0', '');
    const lines = new NamedLines({
      write: put,
      prefixOf: (key) => (call.has('noNames') ? NO_PREFIX : Buffer.from(`${paint('cyan', hostOf(key))}: `)),
      hold: (key) => session.client.hold(hostOf(key)),
    });
    return { writer, lines, colour, paint, put };
  }
}
