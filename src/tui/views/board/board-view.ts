import { recordedRun } from '../../../pool/events.js';
import type { Report } from '../../../report/report.js';
import { describeStandings } from '../../../report/rollout.js';
import { ResultSet } from '../../../results/result-set.js';
import type { Rollout } from '../../../rollout/rollout.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { dim } from '../../draw/style.js';
import type { HostViews } from '../host-views.js';
import { type HostRow, hostSection, Pager, type Section } from '../pager.js';
import { differ, type Frame, type Hint, RateLimit, type View } from '../view.js';
import { Board, type HostPlace } from './board.js';
import { differenceSections, failureSections } from './details.js';
import { gridRows, groupsOf } from './grid.js';
import { endRows, headRows, stepRows } from './overview.js';

/** The board, laid out. The head stays in place, and the sections scroll under it. */
interface Page {
  readonly head: readonly string[];
  readonly sections: readonly Section[];
  readonly hasFailures: boolean;
  readonly hasDifferences: boolean;
}

/** The list of steps gives way until the hosts have this many rows. */
const LEAST_HOST_ROWS = 6;
/** With fewer free rows than this, no output is shown under the hosts. */
const LEAST_DETAIL_ROWS = 3;
/** From this height, a blank row sets the board apart from the status bar. */
const SPACIOUS_ROWS = 24;
const FAILED_LINES = 8;
/** The size at which the board is copied. */
const COPIED: TerminalSize = { cols: 120, rows: 60 };
const NO_DETAILS: Section = { rows: () => ['', dim('  No step has failed, and no answer differs.')] };

/** The latest rollout, as hosts against steps. */
export class BoardView implements View {
  readonly #changed: () => void;
  readonly #rateLimit: RateLimit;
  #board: Board | undefined;
  #pager: Pager;
  #showsDetails = false;
  #drawn: { readonly form: readonly unknown[]; readonly content: readonly unknown[]; readonly page: Page } | undefined;

  /** `opened` is called when a rollout starts or is resumed. */
  constructor(hostViews: HostViews, opened: () => void) {
    const { session } = hostViews;
    this.#changed = hostViews.changed;
    this.#pager = new Pager('start', hostViews.changed);
    this.#rateLimit = new RateLimit(hostViews.changed);
    session.rollouts.on('start', (rollout: Rollout) => {
      if (this.#board?.rollout.progress !== rollout.progress) this.#board = new Board(rollout, hostViews);
      this.#board.begin(rollout);
      this.#turnTo('board');
      opened();
    });
    session.rollouts.on('end', () => this.#board?.end());
    session.on('result', (result) => this.#board?.onResult(result));
    session.on('output', (host, chunk, _stream, run) => {
      if (run?.kind === 'local-step' && hostViews.isOwn(run)) this.#board?.onLocalOutput(host, chunk);
    });
  }

  get hasRollout(): boolean {
    return this.#board !== undefined;
  }

  get hints(): Hint[] {
    const { hasFailures, hasDifferences } = this.#drawn?.page ?? {};
    if (this.#showsDetails) return [['F4', 'the board']];
    return hasFailures || hasDifferences ? [['F4', hasFailures ? 'failed output' : 'differences']] : [];
  }

  draw(area: TerminalSize): Frame {
    const board = this.#board;
    if (!board) return { rows: [] };
    const { head, sections } = this.#pageOf(board, area);
    const rows = this.#pager.show(sections, { cols: area.cols, rows: area.rows - head.length });
    return { rows: [...head, ...rows], position: this.#pager.position, spots: () => this.#pager.spots(head.length) };
  }

  pager(): Pager {
    return this.#pager;
  }

  /** The board has no live end to return to, so only a search is put away. */
  follow(): void {
    this.#pager.search('');
  }

  toggle(): void {
    this.#turnTo(this.#showsDetails ? 'board' : 'details');
  }

  /** False if the board itself was showing. */
  closeDetails(): boolean {
    if (!this.#showsDetails) return false;
    this.toggle();
    return true;
  }

  /** The board with nothing cut off: every step, the three sets whole, and the differences. */
  async report(): Promise<Report | undefined> {
    const board = this.#board;
    if (!board) return undefined;
    await Promise.all(board.answers.map(({ settled }) => settled));
    const { rollout } = board;
    const { progress, pace } = rollout;
    const places = board.places();
    const rows: HostRow[] = [
      ...headRows(board, places, COPIED.cols),
      '',
      ...stepRows(board, places, progress.steps.length, COPIED.cols),
      '',
      ...gridRows(board, groupsOf(board, places, COPIED.rows), COPIED.cols),
      '',
      ...describeStandings(progress).map((line) => `  ${line}`),
      ...differenceSections(board, places).flatMap((section) => section.rows(COPIED.cols)),
    ];
    const lines = [`:roll ${[...pace.canaries, pace.window]}`, ...progress.steps.map(({ command }) => command), ':end'];
    const endings = [...progress.hosts].flatMap((host) => rollout.lastResultOf(host) ?? []);
    return {
      results: ResultSet.of(recordedRun(0, lines.join('\n'), progress.hosts), endings, rollout.startedAt),
      form: 'rollout',
      text: rows.map((row) => `${(typeof row === 'string' ? row : row.text).trimEnd()}\n`).join(''),
    };
  }

  #turnTo(page: 'board' | 'details'): void {
    this.#showsDetails = page === 'details';
    this.#pager = new Pager('start', this.#changed);
  }

  /** Laying out goes through every host, so a large board is brought up to date less often than it is drawn. */
  #pageOf(board: Board, area: TerminalSize): Page {
    const form = [board, board.endedAt, this.#showsDetails, area.cols, area.rows];
    // Clocks and last lines move with no change of the board's own.
    const content = [board.version, board.endedAt ?? performance.now()];
    const drawn = this.#drawn;
    if (drawn && !differ(form, drawn.form)) {
      if (!differ(content, drawn.content) || !this.#rateLimit.isDue(board.rollout.progress.hosts.size))
        return drawn.page;
    }
    const page = layOut(board, area, this.#showsDetails);
    this.#drawn = { form, content, page };
    return page;
  }
}

function layOut(board: Board, area: TerminalSize, showsDetails: boolean): Page {
  const places = board.places();
  const head = [...(area.rows >= SPACIOUS_ROWS ? [''] : []), ...headRows(board, places, area.cols)];
  const details = (tail?: number): Section[] => [
    ...failureSections(board, places, tail),
    ...differenceSections(board, places),
  ];
  const hasFailures = places.some(({ standing }) => standing.kind === 'failed');
  const hasDifferences = places.some(({ marks }) => marks.size > 0);
  if (showsDetails)
    return { head, hasFailures, hasDifferences, sections: hasFailures || hasDifferences ? details() : [NO_DETAILS] };
  const rows = bodyOf(board, places, { cols: area.cols, rows: area.rows - head.length });
  const free = area.rows - head.length - rows.length;
  const extra = free >= LEAST_DETAIL_ROWS ? details(Math.min(FAILED_LINES, free - 2)) : [];
  return { head, hasFailures, hasDifferences, sections: [hostSection(() => rows), ...fitting(extra, free, area.cols)] };
}

/** The steps, the hosts and, at the end, the three sets. */
function bodyOf(board: Board, places: readonly HostPlace[], { cols, rows }: TerminalSize): HostRow[] {
  const end = board.endedAt === undefined ? [] : ['', ...endRows(board, cols)];
  // Two blank rows and the grid's heading.
  const room = rows - end.length - 3;
  // At the end, the three sets name most of the hosts.
  const leastHosts = Math.min(places.length, LEAST_HOST_ROWS) - Math.min(2, end.length);
  const stepRoom = Math.max(room - places.length, Math.min(room - leastHosts, Math.ceil(room / 2)));
  const steps = stepRoom > 1 || board.answers.length <= stepRoom ? stepRows(board, places, stepRoom, cols) : [];
  const above = steps.length > 0 ? ['', ...steps, ''] : [];
  const groups = groupsOf(board, places, rows - end.length - above.length - 1);
  return [...above, ...gridRows(board, groups, cols), ...end];
}

/** The first sections, as far as they fit whole. */
function fitting(sections: readonly Section[], rows: number, width: number): Section[] {
  let free = rows;
  const end = sections.findIndex((section) => {
    free -= section.rows(width).length;
    return free < 0;
  });
  return sections.slice(0, end < 0 ? undefined : end);
}
