import { fstatSync } from 'node:fs';
import type { HostResult, Notice } from '../pool/events.js';
import { type Block, renderDiffs, renderFailures, renderFolds } from '../report/folds.js';
import { jsonLine } from '../report/json.js';
import { NamedLines } from '../report/named-lines.js';
import { type Paint, painter } from '../report/paint.js';
import type { Session } from '../session/session.js';
import { colouredText, plainText } from '../text/clean.js';
import { BufferedWriter } from './buffered-writer.js';
import { type CliOptions, usesColour } from './call.js';
import { Progress } from './progress.js';

const NO_PREFIX: Buffer = Buffer.alloc(0);

/** One of hive's two output streams. */
interface Side {
  readonly outlet: BufferedWriter;
  readonly lines: NamedLines;
  readonly colour: boolean;
  readonly paint: Paint;
  /** Writes hosts' text: as it is to a file or a pipe, and made harmless to a terminal. */
  put(data: string | Buffer): void;
}

/** Everything that a script or a one-shot run prints. */
export class Printer {
  readonly progress: Progress | undefined;
  readonly #out: Side;
  readonly #err: Side;
  /** Where colon-commands' reports go. With --json, standard output holds results alone. */
  readonly #reports: Side;
  /** Diffs are made in the background, and must still come out in order. */
  #rendering: Promise<void> = Promise.resolve();
  readonly #session: Session;
  readonly #call: CliOptions;
  readonly #onError: (error: unknown) => void;

  constructor(session: Session, call: CliOptions, onError: (error: unknown) => void) {
    this.#session = session;
    this.#call = call;
    this.#onError = onError;
    this.progress =
      process.stderr.isTTY && process.env.TERM !== 'dumb' ? new Progress(session, process.stderr) : undefined;
    this.#out = this.#sideOf(process.stdout);
    // Two writers on one pipe would cut into each other's lines.
    this.#err = isSameFile(1, 2) ? this.#out : this.#sideOf(process.stderr);
    this.#reports = call.format === 'json' ? this.#err : this.#out;
    this.#listen();
  }

  get reportsInColour(): boolean {
    return this.#reports.colour;
  }

  show(text: string): void {
    this.#reports.put(text);
  }

  notice({ level, text }: Notice): void {
    this.#out.outlet.flush();
    const line = `hive: ${plainText(text)}`;
    this.#err.outlet.write(
      `${level === 'info' ? line : this.#err.paint(level === 'error' ? 'red' : 'yellow', line)}\n`,
    );
    this.#err.outlet.flush();
  }

  /** Resolves once the results so far have been taken, so that a script cannot run ahead of a stalled reader. */
  async caughtUp(): Promise<void> {
    await this.#rendering;
    for (const { outlet } of [this.#out, this.#err]) if (outlet.isBacklogged) await outlet.drained();
  }

  stopWaiting(): void {
    for (const { outlet } of [this.#out, this.#err]) outlet.stopWaiting();
  }

  async finish(): Promise<void> {
    await this.#rendering;
    this.progress?.erase();
    for (const { lines, outlet } of [this.#out, this.#err]) {
      if (!this.#isVerbatim) lines.endAllLines();
      await outlet.drained();
    }
  }

  /** One host's bytes with no name are a plain copy, as from ssh: not even a last newline is added. */
  get #isVerbatim(): boolean {
    const call = this.#call;
    const session = this.#session;
    return call.has('noNames') && call.command !== undefined && session.hosts.size === 1 && !process.stdout.isTTY;
  }

  #listen(): void {
    const session = this.#session;
    const out = this.#out;
    const err = this.#err;
    const isVerbatim = this.#isVerbatim;
    const { format } = this.#call;
    // Where both streams are one, a host's two kinds of line must still be kept apart.
    const errorLines = err === out ? (host: string): string => `${host}\0` : (host: string): string => host;
    const endLines = (host: string): void => {
      if (!isVerbatim) out.lines.endLine(host);
      err.lines.endLine(errorLines(host));
    };
    session.on('output', (host, chunk, stream, run) => {
      if (format !== 'lines' && run) return;
      if (format !== 'lines' || stream === 'stderr') err.lines.push(errorLines(host), chunk);
      else if (isVerbatim) out.outlet.write(chunk);
      else out.lines.push(host, chunk);
    });
    session.on('start', endLines);
    session.on('result', (outcome) =>
      format === 'json' ? out.outlet.write(jsonLine(outcome)) : endLines(outcome.host),
    );
    session.on('notice', (notice) => this.notice(notice));
    session.on('runEnd', (_, outcomes) => {
      if (format !== 'diff') this.#endRound(outcomes, format === 'fold' ? renderFolds(outcomes, out.paint) : []);
      else
        this.#rendering = this.#rendering
          .then(async () => this.#endRound(outcomes, await renderDiffs(outcomes, out.paint)))
          .catch(this.#onError);
    });
  }

  #endRound(outcomes: readonly HostResult[], block: Block): void {
    const out = this.#out;
    const err = this.#err;
    for (const piece of block) out.put(piece);
    out.outlet.flush();
    // The reader has seen enough, and the commands were stopped for that reason alone.
    if (out.outlet.isBroken) return;
    // On one terminal, the folds' headings have just said it.
    if (block.length === 0 || out !== err || !process.stdout.isTTY)
      err.outlet.write(renderFailures(outcomes, err.paint));
    err.outlet.flush();
  }

  #sideOf(stream: NodeJS.WriteStream & { fd: number }): Side {
    const session = this.#session;
    const call = this.#call;
    const outlet = new BufferedWriter(stream, {
      beforeWrite: () => this.progress?.erase(),
      hold: () => session.hold(),
      onError: this.#onError,
    });
    const colour = usesColour(call, stream);
    const paint = painter(colour);
    const clean = (text: string): string => (colour ? text.replace(/[^\n]+/g, colouredText) : plainText(text));
    const put = (data: string | Buffer): void => outlet.write(stream.isTTY ? clean(data.toString()) : data);
    const hostOf = (key: string): string => key.replace('\0', '');
    const lines = new NamedLines({
      write: put,
      prefixOf: (key) => (call.has('noNames') ? NO_PREFIX : Buffer.from(`${paint('cyan', hostOf(key))}: `)),
      hold: (key) => session.hold(hostOf(key)),
    });
    return { outlet, lines, colour, paint, put };
  }
}

function isSameFile(a: number, b: number): boolean {
  const [first, second] = [fstatSync(a), fstatSync(b)];
  return first.dev === second.dev && first.ino === second.ino;
}
