import type { Notice, Outcome, Round } from '../../hive/events.js';
import { causeOf } from '../../text/errors.js';
import { counted, formatDuration } from '../../text/units.js';
import type { TerminalSize } from '../../transport/transport.js';
import { wrap } from '../draw/cells.js';
import { elapsed } from '../view/look.js';
import type { Monitor } from '../view/monitor.js';
import { noticeRows } from '../view/notice.js';
import { type Answer, answersOf, withDiffs } from './answers.js';
import { answerRows, commandRows, liveRows } from './round-rows.js';

// In characters, with a line's own cost counted as so many: some 20,000 lines, and a few megabytes.
const BUDGET = 3_000_000;
const LINE_COST = 100;

interface Entry {
  readonly cost: number;
  readonly draw: (width: number, isLastResult: boolean) => string[];
  drawn?: { key: string; rows: string[] };
}

interface OpenRound {
  readonly startedAt: number;
  readonly outcomes: Map<string, Outcome>;
  folded?: { count: number; answers: Answer[] };
  drawn?: { key: string; rows: string[] };
}

/** Everything that happened, oldest first, with the commands that still run at the end. */
export class Timeline {
  #entries: Entry[] = [];
  #cost = 0;
  readonly #open = new Map<Round, OpenRound>();
  #last: { entry: Entry; round: Round; answers: readonly Answer[] } | undefined;

  constructor(private readonly changed: () => void) {}

  /** The last command that ended, unless another has started since. */
  get lastResult(): { round: Round; answers: readonly Answer[] } | undefined {
    return this.#open.size === 0 ? this.#last : undefined;
  }

  /** The last command that started, with the answers so far. */
  get latest(): { round: Round; answers: readonly Answer[] } | undefined {
    const [round, open] = [...this.#open].at(-1) ?? [];
    return round && open && round.seq > (this.#last?.round.seq ?? 0)
      ? { round, answers: answersSoFar(open) }
      : this.#last;
  }

  /** Whether a running command's rows stand below what is added now. */
  get hasOpenRound(): boolean {
    return this.#open.size > 0;
  }

  watch({ engine }: Monitor): void {
    engine.on('roundStart', (round) => this.#open.set(round, { startedAt: Date.now(), outcomes: new Map() }));
    engine.on('outcome', (outcome) => this.#open.get(outcome.round)?.outcomes.set(outcome.host, outcome));
    engine.on('roundEnd', (round, outcomes) => this.#endRound(round, outcomes));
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

  rows(area: TerminalSize, monitor: Monitor): string[] {
    const width = area.cols;
    const share = { cols: width, rows: Math.floor(area.rows / this.#open.size) };
    const ended = this.#entries.map((entry) => {
      const isLastResult = this.#open.size === 0 && entry === this.#last?.entry;
      const key = `${width} ${isLastResult}`;
      if (entry.drawn?.key !== key) entry.drawn = { key, rows: entry.draw(width, isLastResult) };
      return entry.drawn.rows;
    });
    const rows: string[] = [];
    for (const part of [...ended, ...[...this.#open].map(([round, open]) => openRows(round, open, monitor, share))]) {
      for (const row of part) rows.push(row);
    }
    return rows[0] === '' ? rows.slice(1) : rows;
  }

  #add(entry: Entry): void {
    this.#entries.push(entry);
    this.#cost += entry.cost;
    while (this.#cost > BUDGET && this.#entries.length > 1) this.#cost -= this.#entries.shift()?.cost ?? 0;
    this.changed();
  }

  #endRound(round: Round, outcomes: readonly Outcome[]): void {
    const time = formatDuration(Date.now() - (this.#open.get(round)?.startedAt ?? Date.now()));
    this.#open.delete(round);
    const entry = resultEntry(round, answersOf(outcomes), time);
    if (round.seq > (this.#last?.round.seq ?? 0)) this.#last = { entry, round, answers: entry.answers };
    this.#add(entry);
    withDiffs(entry.answers, outcomes).then(
      (answers) => {
        entry.answers = answers;
        entry.drawn = undefined;
        this.changed();
      },
      (error: unknown) => this.addNotice({ level: 'warning', text: `cannot compare the answers: ${causeOf(error)}` }),
    );
  }
}

/** Made apart from the outcomes, so that its closure cannot keep them alive. */
function resultEntry(round: Round, answers: readonly Answer[], time: string): Entry & { answers: readonly Answer[] } {
  const distinct = answers.filter(({ number }) => number).length;
  const summary = [counted(round.hosts.size, 'host'), distinct > 1 ? `${distinct} answers` : '', time];
  return {
    answers,
    cost: answers.reduce((sum, { lines }) => sum + costOf(lines), costOf([round.command])),
    draw(width, isLastResult): string[] {
      const title = commandRows(round, summary.filter(Boolean).join(' · '), width);
      return ['', ...title, ...answerRows(this.answers, isLastResult, width)];
    },
  };
}

function answersSoFar(open: OpenRound): Answer[] {
  const count = open.outcomes.size;
  if (open.folded?.count !== count) open.folded = { count, answers: answersOf([...open.outcomes.values()]) };
  return open.folded.answers;
}

function openRows(round: Round, open: OpenRound, monitor: Monitor, area: TerminalSize): string[] {
  const width = area.cols;
  const { outcomes, startedAt } = open;
  const key = `${width} ${outcomes.size}`;
  if (open.drawn?.key !== key) open.drawn = { key, rows: answerRows(answersSoFar(open), false, width) };
  const summary = [`${outcomes.size} of ${round.hosts.size} done`, elapsed(startedAt)].filter(Boolean).join(' · ');
  const pending = [...round.hosts].filter((host) => !outcomes.has(host));
  const above = ['', ...commandRows(round, summary, width), ...open.drawn.rows];
  return [...above, ...liveRows(round, pending, monitor, { cols: width, rows: area.rows - above.length })];
}

function costOf(lines: readonly string[]): number {
  return lines.reduce((sum, line) => sum + line.length + LINE_COST, LINE_COST);
}
