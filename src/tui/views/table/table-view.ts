import type { TableRequest, WatchDisplay } from '../../../commands/frontend.js';
import { HostSet, hostsByText } from '../../../hosts/host-set.js';
import { describeEnding } from '../../../report/folds.js';
import { type Report, tableReport } from '../../../report/report.js';
import { describeReason } from '../../../report/summary.js';
import { unfitNote } from '../../../report/table.js';
import type { ResultSet } from '../../../results/result-set.js';
import { finishInTurns, mapInSteps, type Steps } from '../../../results/steps.js';
import { HOST_FIELD, numberOf, type Row, Table } from '../../../results/table/table.js';
import { excerpt } from '../../../text/clean.js';
import { causeOf } from '../../../text/errors.js';
import { counted } from '../../../text/units.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { fit, type Point, spread, unstyled } from '../../draw/cells.js';
import { bold, dim, honey, magenta } from '../../draw/style.js';
import type { Comparison } from '../comparison.js';
import type { Timeline } from '../fold/timeline.js';
import { oneLine } from '../labels.js';
import type { Shading } from '../map/legend.js';
import { hostSection, Pager, type Section } from '../pager.js';
import { Filter } from '../search.js';
import { exactly, type Frame, type Hint, Memo, type View } from '../view.js';
import {
  type Column,
  cellOf,
  columnsOf,
  headingRow,
  type PlacedColumn,
  placed,
  rowText,
  type Sort,
} from './columns.js';
import { type Snapshot, type Trends, Watch } from './watch.js';

interface Content {
  readonly comparison: Comparison;
  readonly table: Table;
  readonly columns: readonly Column[];
  /** The condition that chose its rows. */
  readonly where?: string;
  readonly trends?: Trends;
}

/** The content's rows, sorted and filtered. */
interface Arranged extends Content {
  readonly sort: Sort | undefined;
  readonly rows: readonly Row[];
  readonly shading: Shading | undefined;
}

// The command, and the fields' names.
const HEADING_ROWS = 2;
const SECTION_ROWS = 32;
const NOTE_ROWS = 2;

/** One table across the hosts, which scrolls, sorts and filters. Under `:watch` it is live. */
export class TableView implements View {
  readonly #timeline: Timeline;
  readonly #changed: () => void;
  readonly filter = new Filter(() => this.#rearrange());
  #pager = new Pager('start');
  #content: Content | undefined;
  #watch: Watch | undefined;
  #sort: Sort | undefined;
  /** What is drawn. Sorting takes turns with the keys, so it may be a little behind the content, order and filter. */
  #arranged: Arranged | undefined;
  #arranging = new AbortController();
  #sections = new Memo<readonly Section[]>();
  #placed: readonly PlacedColumn[] = [];

  constructor(timeline: Timeline, changed: () => void) {
    this.#timeline = timeline;
    this.#changed = changed;
  }

  get isOpen(): boolean {
    return this.#content !== undefined || this.#watch !== undefined;
  }

  get isLive(): boolean {
    return this.#watch?.isRunning === true;
  }

  get comparison(): Comparison | undefined {
    return this.#arranged?.comparison;
  }

  /** Each host's first value in the field that the table is sorted on, if that holds numbers. */
  get shading(): Shading | undefined {
    return this.#arranged?.shading;
  }

  /** Its rows and fields as they are arranged now, those off the screen too. */
  get report(): Report | undefined {
    if (!this.#arranged) return undefined;
    const { comparison, table, rows, columns, where } = this.#arranged;
    const shown = new Table({ ...table, rows }).select(columns.map(({ field }) => field));
    const conditions = [where === undefined ? '' : `where ${where}`, unstyled(this.filter.note)];
    return tableReport(comparison.results, shown, conditions.filter(Boolean));
  }

  get hints(): Hint[] {
    return [
      ['Shift-←→', 'sort'],
      ['F4', 'reverse'],
      ['Esc', this.filter.isOn ? 'no filter' : 'close'],
      ['Ctrl-S', 'filter'],
    ];
  }

  /** Rejects, and changes nothing, where a field or the condition is wrong. */
  async open({ results, fields = [], sort, reverse, where }: TableRequest): Promise<void> {
    const whole = await results.table();
    const table = where === undefined ? whole : await whole.where(where);
    const names = [...fields, ...(fields.length > 0 && sort !== undefined ? [sort] : [])].map((name) =>
      table.field(name),
    );
    const shown = names.length > 0 ? [...new Set(names)].filter((field) => field !== HOST_FIELD) : table.fields;
    const field = sort === undefined ? (reverse ? HOST_FIELD : undefined) : table.field(sort);
    const columns = await finishInTurns(columnsOf(table, shown));
    this.close();
    this.#content = { comparison: this.#compared(results), table, columns, where };
    this.#sort = field === undefined ? undefined : { field, direction: table.directionFor(field, reverse) };
    await this.#arrange();
  }

  watch(command: string): WatchDisplay {
    const show = async ({ results, table, trends }: Snapshot): Promise<void> => {
      // The outliers come with the table, so that their marks do not blink.
      const comparison = this.#compared(results);
      await comparison.settled;
      // Columns only grow, so that the table keeps still.
      const columns = (await finishInTurns(columnsOf(table, table.fields))).map((column) => {
        const before = this.#content?.columns.find(({ field }) => field === column.field);
        return { ...column, width: Math.max(column.width, before?.width ?? 0) };
      });
      if (this.#watch !== watch) return;
      this.#content = { comparison, table, columns, trends };
      await this.#arrange();
    };
    const watch: Watch = new Watch(command, show, this.#failed);
    this.close();
    this.#watch = watch;
    return {
      update: (result) => watch.update(result),
      turn: (late) => {
        for (const host of late) watch.late.add(host);
        this.#changed();
      },
      end: () => {
        watch.isRunning = false;
        this.#changed();
      },
    };
  }

  close(): void {
    this.#content = this.#arranged = this.#watch = this.#sort = undefined;
    this.#sections = new Memo();
    this.filter.search('');
  }

  draw({ cols, rows: height }: TerminalSize): Frame {
    const arranged = this.#arranged;
    const title = this.#title(cols);
    if (!arranged) return { rows: [title, '', dim('  waiting for the first answers…')] };
    const columns = placed(arranged.columns, arranged.sort?.field, cols, arranged.trends);
    const notes = this.#notes(arranged, arranged.columns.length - columns.length);
    const sections = this.#sections.get([arranged, arranged.comparison.version, cols], () =>
      sectionsOf(arranged, columns),
    );
    const room = Math.max(0, height - HEADING_ROWS - notes.length);
    const rows = sections.length > 0 ? this.#pager.show(sections, { cols, rows: room }) : [dim('  no rows')];
    const top = this.#pager.first.index * SECTION_ROWS + this.#pager.first.row;
    this.#placed = columns;
    const fitted = (texts: readonly string[]): string[] => texts.map((text) => fit(text, cols));
    return {
      rows: [...fitted([title, headingRow(columns, arranged.sort)]), ...exactly(room, rows), ...fitted(notes)],
      spots: () => (sections.length > 0 && room > 0 ? this.#pager.spots(HEADING_ROWS) : []),
      position: arranged.rows.length > room ? `${top + 1}-${top + room}` : '',
    };
  }

  pager(): Pager {
    return this.#pager;
  }

  toggle(): void {
    const { field = HOST_FIELD, direction = 'ascending' } = this.#sort ?? {};
    this.#sort = { field, direction: direction === 'ascending' ? 'descending' : 'ascending' };
    this.#rearrange();
  }

  /** Sorts by the next field. */
  sideways(direction: -1 | 1): void {
    const columns = this.#content?.columns ?? [];
    const at = columns.findIndex(({ field }) => field === this.#sort?.field);
    const next = columns.at((Math.max(0, at) + direction) % columns.length);
    if (next) this.#sortBy(next.field);
  }

  /** A click on a field's name sorts by it, and another reverses the order. */
  click({ x, y }: Point): void {
    const column = y === HEADING_ROWS - 1 ? this.#placed.findLast((each) => each.x - 1 <= x) : undefined;
    if (column && column.field === (this.#sort?.field ?? HOST_FIELD)) this.toggle();
    else if (column) this.#sortBy(column.field);
  }

  #compared(results: ResultSet): Comparison {
    const comparison = this.#timeline.comparisonOf(results);
    comparison.refresh();
    return comparison;
  }

  #sortBy(field: string): void {
    this.#sort = sortOn(field);
    this.#rearrange();
  }

  readonly #failed = (error: unknown): void =>
    this.#timeline.addNotice({ level: 'warning', text: `cannot make the table: ${causeOf(error)}` });

  #rearrange(): void {
    this.#pager = new Pager('start');
    this.#arrange().catch(this.#failed);
  }

  /** A later call stops this one. */
  async #arrange(): Promise<void> {
    this.#arranging.abort();
    this.#arranging = new AbortController();
    const { signal } = this.#arranging;
    if (!this.#content) return;
    try {
      const arranged = await finishInTurns(arrange(this.#content, this.#sort, this.filter), signal);
      if (!signal.aborted) this.#arranged = arranged;
      this.#changed();
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  #title(width: number): string {
    const [content, watch] = [this.#content, this.#watch];
    const command = watch?.command ?? content?.comparison.results.run.command ?? '';
    const facts = [
      content?.where === undefined ? '' : `where ${excerpt(content.where, Math.floor(width / 3))}`,
      counted(this.#arranged?.rows.length ?? 0, 'row'),
      watch?.isRunning === false ? 'stopped' : '',
    ];
    const live = watch?.isRunning ? `  ${honey('● watching')}` : '';
    return spread(
      `${honey('❯')} ${bold(oneLine(command, width))}`,
      dim(facts.filter(Boolean).join(' · ')) + live,
      width - 1,
    );
  }

  /** Why hosts stand out, what the table leaves out, and what narrows it. */
  #notes({ comparison, table }: Content, hiddenFields: number): string[] {
    const reasons = comparison.majority ? [] : (comparison.summary?.reasons ?? []);
    const more = hiddenFields > 0 ? dim(`${counted(hiddenFields, 'more field')}: Shift-←→`) : '';
    const late = HostSet.from(this.#watch?.late ?? []);
    return [
      late.size > 0 ? honey(`${excerpt(String(late), 30)}  late: no answer yet to an earlier turn`) : '',
      ...reasons
        .slice(0, NOTE_ROWS)
        .map((reason) => `${magenta(`≠ ${excerpt(String(reason.hosts), 30)}`)}  ${excerpt(describeReason(reason))}`),
      ...[...unfitNotes(table.unfit, comparison), ...table.notes]
        .slice(0, NOTE_ROWS)
        .map((note) => dim(excerpt(note, 1000))),
      [this.filter.note, more].filter(Boolean).join('   '),
    ].filter(Boolean);
  }
}

/** Why hosts have no row: how their command ended, or else that their answer has another form. */
function unfitNotes(unfit: HostSet, { folds }: Comparison): string[] {
  if (unfit.size === 0) return [];
  const endings = folds.flatMap(({ hosts, result }) => {
    const ending = result.status === 'ok' ? '' : describeEnding(result);
    return [...hosts].filter((host) => unfit.has(host)).map((host) => [host, ending] as const);
  });
  return hostsByText(endings).map(([ending, hosts]) => unfitNote(hosts, ending));
}

function sortOn(field: string): Sort {
  return { field, direction: field === HOST_FIELD ? 'ascending' : 'descending' };
}

function* arrange(content: Content, sort: Sort | undefined, filter: Filter): Steps<Arranged> {
  const column = content.columns.find(({ field }) => field === sort?.field);
  let { rows } = column ? yield* content.table.sortSteps(column.field, sort?.direction) : content.table;
  if (filter.isOn) {
    const kept = yield* mapInSteps(rows, ({ host, cells }) => filter.keeps(host, cells.join('  ')));
    rows = rows.filter((_, at) => kept[at]);
  }
  return { ...content, sort, rows, shading: column?.isNumeric ? yield* shadingOf(rows, column) : undefined };
}

function* shadingOf(rows: readonly Row[], { field, index }: Column): Steps<Shading> {
  const values = new Map<string, { number: number; text: string }>();
  yield* mapInSteps(rows, (row) => {
    const text = cellOf(row, index);
    const number = values.has(row.host) ? undefined : numberOf(text);
    if (number !== undefined) values.set(row.host, { number, text });
  });
  return { field, values };
}

function sectionsOf({ rows, comparison, trends }: Arranged, columns: readonly PlacedColumn[]): Section[] {
  const draw = (row: Row): string => rowText(row, columns, trends, comparison.markOf(row.host) !== undefined);
  return Array.from({ length: Math.ceil(rows.length / SECTION_ROWS) }, (_, at) =>
    hostSection((width) =>
      rows
        .slice(at * SECTION_ROWS, (at + 1) * SECTION_ROWS)
        .map((row) => ({ text: fit(draw(row), width), hosts: HostSet.from([row.host]) })),
    ),
  );
}
