import type { HostResult, Notice, Run } from '../../../pool/events.js';
import { causeOf } from '../../../text/errors.js';
import { counted, formatDuration } from '../../../text/units.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { wrap } from '../../draw/cells.js';
import { elapsed } from '../host-status.js';
import type { HostViews } from '../host-views.js';
import { noticeRows } from '../notice.js';
import { type Answer, answersOf, withDiffs } from './answers.js';
import { answerRows, commandRows, liveRows } from './run-rows.js';

// In characters, with a line's own cost counted as so many: some 20,000 lines, and a few megabytes.
const BUDGET = 3_000_000;
const LINE_COST = 100;

interface Entry {
  readonly cost: number;
  readonly draw: (width: number, isLastResult: boolean) => string[];
  drawn?: { key: string; rows: string[] };
}

interface OpenRun {
  readonly startedAt: number;
  readonly results: Map<string, HostResult>;
  folded?: { count: number; answers: Answer[] };
  drawn?: { key: string; rows: string[] };
}

/** Everything that happened, oldest first, with the commands that still run at the end. */
export class Timeline {
  #entries: Entry[] = [];
  #cost = 0;
  readonly #open = new Map<Run, OpenRun>();
  #last: { entry: Entry; run: Run; answers: readonly Answer[] } | undefined;
  readonly #changed: () => void;

  constructor(changed: () => void) {
    this.#changed = changed;
  }

  /** The last command that ended, unless another has started since. */
  get lastResult(): { run: Run; answers: readonly Answer[] } | undefined {
    return this.#open.size === 0 ? this.#last : undefined;
  }

  /** The last command that started, with the answers so far. */
  get latest(): { run: Run; answers: readonly Answer[] } | undefined {
    const [run, open] = [...this.#open].at(-1) ?? [];
    return run && open && run.seq > (this.#last?.run.seq ?? 0) ? { run, answers: answersSoFar(open) } : this.#last;
  }

  /** What sets a host's last answer apart, if anything does. */
  markOf(host: string): string | undefined {
    const odd = this.lastResult?.answers.find((answer) => answer.odd && answer.hosts.has(host));
    return odd && `differs @${odd.number}`;
  }

  /** Whether a running command's rows stand below what is added now. */
  get hasOpenRun(): boolean {
    return this.#open.size > 0;
  }

  watch({ session }: HostViews): void {
    session.on('runStart', (run) => this.#open.set(run, { startedAt: Date.now(), results: new Map() }));
    session.on('result', (result) => this.#open.get(result.run)?.results.set(result.host, result));
    session.on('runEnd', (run, results) => this.#endRun(run, results));
  }

  addNotice(notice: Notice): void {
    this.#add({ cost: costOf([notice.text]), draw: (width) => noticeRows(notice, width) });
  }

  /** Lines that are already safe to draw. */
  addLines(lines: readonly string[]): void {
    this.#add({ cost: costOf(lines), draw: (width) => lines.flatMap((line) => wrap(line, width)) });
  }

  clear(): void {
    this.#entries = [];
    this.#cost = 0;
  }

  rows(area: TerminalSize, hostViews: HostViews): string[] {
    const width = area.cols;
    const share = { cols: width, rows: Math.floor(area.rows / this.#open.size) };
    const ended = this.#entries.map((entry) => {
      const isLastResult = this.#open.size === 0 && entry === this.#last?.entry;
      const key = `${width} ${isLastResult}`;
      if (entry.drawn?.key !== key) entry.drawn = { key, rows: entry.draw(width, isLastResult) };
      return entry.drawn.rows;
    });
    const rows: string[] = [];
    for (const part of [...ended, ...[...this.#open].map(([run, open]) => openRows(run, open, hostViews, share))]) {
      for (const row of part) rows.push(row);
    }
    return rows[0] === '' ? rows.slice(1) : rows;
  }

  #add(entry: Entry): void {
    this.#entries.push(entry);
    this.#cost += entry.cost;
    while (this.#cost > BUDGET && this.#entries.length > 1) this.#cost -= this.#entries.shift()?.cost ?? 0;
    this.#changed();
  }

  #endRun(run: Run, results: readonly HostResult[]): void {
    const time = formatDuration(Date.now() - (this.#open.get(run)?.startedAt ?? Date.now()));
    this.#open.delete(run);
    const entry = resultEntry(run, answersOf(results), time);
    if (run.seq > (this.#last?.run.seq ?? 0)) this.#last = { entry, run, answers: entry.answers };
    this.#add(entry);
    withDiffs(entry.answers, results).then(
      (answers) => {
        entry.answers = answers;
        entry.drawn = undefined;
        this.#changed();
      },
      (error: unknown) => this.addNotice({ level: 'warning', text: `cannot compare the answers: ${causeOf(error)}` }),
    );
  }
}

/** Made apart from the results, so that its closure cannot keep them alive. */
function resultEntry(run: Run, answers: readonly Answer[], time: string): Entry & { answers: readonly Answer[] } {
  const distinct = answers.filter(({ number }) => number).length;
  const summary = [counted(run.hosts.size, 'host'), distinct > 1 ? `${distinct} answers` : '', time];
  return {
    answers,
    cost: answers.reduce((sum, { lines }) => sum + costOf(lines), costOf([run.command])),
    draw(width, isLastResult): string[] {
      const title = commandRows(run, summary.filter(Boolean).join(' · '), width);
      return ['', ...title, ...answerRows(this.answers, isLastResult, width)];
    },
  };
}

function answersSoFar(open: OpenRun): Answer[] {
  const count = open.results.size;
  if (open.folded?.count !== count) open.folded = { count, answers: answersOf([...open.results.values()]) };
  return open.folded.answers;
}

function openRows(run: Run, open: OpenRun, hostViews: HostViews, area: TerminalSize): string[] {
  const width = area.cols;
  const { results, startedAt } = open;
  const key = `${width} ${results.size}`;
  if (open.drawn?.key !== key) open.drawn = { key, rows: answerRows(answersSoFar(open), false, width) };
  const summary = [`${results.size} of ${run.hosts.size} done`, elapsed(startedAt)].filter(Boolean).join(' · ');
  const pending = [...run.hosts].filter((host) => !results.has(host));
  const above = ['', ...commandRows(run, summary, width), ...open.drawn.rows];
  return [...above, ...liveRows(run, pending, hostViews, { cols: width, rows: area.rows - above.length })];
}

function costOf(lines: readonly string[]): number {
  return lines.reduce((sum, line) => sum + line.length + LINE_COST, LINE_COST);
}
