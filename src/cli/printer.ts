import { fstatSync } from 'node:fs';
import type { Engine } from '../hive/engine.js';
import type { Notice, Outcome } from '../hive/events.js';
import { type Block, renderDiffs, renderFailures, renderFolds } from '../report/folds.js';
import { jsonLine } from '../report/json.js';
import { NamedLines } from '../report/named-lines.js';
import { type Paint, painter } from '../report/paint.js';
import { colouredText, plainText } from '../text/clean.js';
import { type Call, usesColour } from './call.js';
import { Outlet } from './outlet.js';
import { Progress } from './progress.js';

const NO_PREFIX: Buffer = Buffer.alloc(0);

/** One of hive's two output streams. */
interface Side {
  readonly outlet: Outlet;
  readonly lines: NamedLines;
  readonly colour: boolean;
  readonly paint: Paint;
  /** Writes hosts' text: as it is to a file or a pipe, and made harmless to a terminal. */
  put(data: string | Buffer): void;
}

/** Everything that a script or a one-shot run prints. */
export class Printer {
  readonly progress: Progress | undefined;
  private readonly out: Side;
  private readonly err: Side;
  /** Where colon-commands' reports go. With --json, standard output holds results alone. */
  private readonly reports: Side;
  /** Diffs are made in the background, and must still come out in order. */
  private rendering: Promise<void> = Promise.resolve();

  constructor(
    private readonly engine: Engine,
    private readonly call: Call,
    private readonly onError: (error: unknown) => void,
  ) {
    this.progress =
      process.stderr.isTTY && process.env.TERM !== 'dumb' ? new Progress(engine, process.stderr) : undefined;
    this.out = this.sideOf(process.stdout);
    // Two writers on one pipe would cut into each other's lines.
    this.err = isSameFile(1, 2) ? this.out : this.sideOf(process.stderr);
    this.reports = call.format === 'json' ? this.err : this.out;
    this.listen();
  }

  get reportsInColour(): boolean {
    return this.reports.colour;
  }

  show(text: string): void {
    this.reports.put(text);
  }

  notice({ level, text }: Notice): void {
    this.out.outlet.flush();
    const line = `hive: ${plainText(text)}`;
    this.err.outlet.write(`${level === 'info' ? line : this.err.paint(level === 'error' ? 'red' : 'yellow', line)}\n`);
    this.err.outlet.flush();
  }

  /** Resolves once the results so far have been taken, so that a script cannot run ahead of a stalled reader. */
  async caughtUp(): Promise<void> {
    await this.rendering;
    for (const { outlet } of [this.out, this.err]) if (outlet.isBacklogged) await outlet.drained();
  }

  stopWaiting(): void {
    for (const { outlet } of [this.out, this.err]) outlet.stopWaiting();
  }

  async finish(): Promise<void> {
    await this.rendering;
    this.progress?.erase();
    for (const { lines, outlet } of [this.out, this.err]) {
      if (!this.isVerbatim) lines.endAllLines();
      await outlet.drained();
    }
  }

  /** One host's bytes with no name are a plain copy, as from ssh: not even a last newline is added. */
  private get isVerbatim(): boolean {
    const { call, engine } = this;
    return call.has('noNames') && call.command !== undefined && engine.hosts.size === 1 && !process.stdout.isTTY;
  }

  private listen(): void {
    const { engine, out, err, isVerbatim } = this;
    const { format } = this.call;
    // Where both streams are one, a host's two kinds of line must still be kept apart.
    const errorLines = err === out ? (host: string): string => `${host}\0` : (host: string): string => host;
    const endLines = (host: string): void => {
      if (!isVerbatim) out.lines.endLine(host);
      err.lines.endLine(errorLines(host));
    };
    engine.on('output', (host, chunk, stream, round) => {
      if (format !== 'lines' && round) return;
      if (format !== 'lines' || stream === 'stderr') err.lines.push(errorLines(host), chunk);
      else if (isVerbatim) out.outlet.write(chunk);
      else out.lines.push(host, chunk);
    });
    engine.on('start', endLines);
    engine.on('outcome', (outcome) =>
      format === 'json' ? out.outlet.write(jsonLine(outcome)) : endLines(outcome.host),
    );
    engine.on('notice', (notice) => this.notice(notice));
    engine.on('roundEnd', (_, outcomes) => {
      if (format !== 'diff') this.endRound(outcomes, format === 'fold' ? renderFolds(outcomes, out.paint) : []);
      else
        this.rendering = this.rendering
          .then(async () => this.endRound(outcomes, await renderDiffs(outcomes, out.paint)))
          .catch(this.onError);
    });
  }

  private endRound(outcomes: readonly Outcome[], block: Block): void {
    const { out, err } = this;
    for (const piece of block) out.put(piece);
    out.outlet.flush();
    // The reader has seen enough, and the commands were stopped for that reason alone.
    if (out.outlet.isBroken) return;
    // On one terminal, the folds' headings have just said it.
    if (block.length === 0 || out !== err || !process.stdout.isTTY)
      err.outlet.write(renderFailures(outcomes, err.paint));
    err.outlet.flush();
  }

  private sideOf(stream: NodeJS.WriteStream & { fd: number }): Side {
    const { engine, call } = this;
    const outlet = new Outlet(stream, {
      beforeWrite: () => this.progress?.erase(),
      hold: () => engine.hold(),
      onError: this.onError,
    });
    const colour = usesColour(call, stream);
    const paint = painter(colour);
    const clean = (text: string): string => (colour ? text.replace(/[^\n]+/g, colouredText) : plainText(text));
    const put = (data: string | Buffer): void => outlet.write(stream.isTTY ? clean(data.toString()) : data);
    const hostOf = (key: string): string => key.replace('\0', '');
    const lines = new NamedLines({
      write: put,
      prefixOf: (key) => (call.has('noNames') ? NO_PREFIX : Buffer.from(`${paint('cyan', hostOf(key))}: `)),
      hold: (key) => engine.hold(hostOf(key)),
    });
    return { outlet, lines, colour, paint, put };
  }
}

function isSameFile(a: number, b: number): boolean {
  const [first, second] = [fstatSync(a), fstatSync(b)];
  return first.dev === second.dev && first.ino === second.ino;
}
