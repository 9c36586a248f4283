import type { TableRequest, WatchDisplay } from '../../../commands/frontend.js';
import { describeReason } from '../../../report/summary.js';
import { tableNotes } from '../../../report/table.js';
import type { ResultSet } from '../../../results/result-set.js';
import { type Direction, HOST_FIELD, numberOf, type Row, type Table } from '../../../results/table/table.js';
import { excerpt } from '../../../text/clean.js';
import { causeOf } from '../../../text/errors.js';
import { counted } from '../../../text/units.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { fit, type Point, spread } from '../../draw/cells.js';
import { bold, dim, honey, magenta, underline } from '../../draw/style.js';
import type { Comparison } from '../comparison.js';
import type { Timeline } from '../fold/timeline.js';
import { oneLine } from '../labels.js';
import type { Shading } from '../map/legend.js';
import { Pager } from '../pager.js';
import { Filter, type Searchable } from '../search.js';
import type { Frame, Hint, View } from '../view.js';
import {
  aligned,
  type Column,
  cellOf,
  columnsOf,
  GAP,
  MARGIN,
  type PlacedColumn,
  placed,
  safe,
  trendOf,
} from './columns.js';
import { Watch } from './watch.js';

interface Content {
  readonly comparison: Comparison;
  readonly table: Table;
  readonly columns: readonly Column[];
  /** The condition that chose its rows. */
  readonly where?: string;
}

// The command, and the fields' names.
const HEADING_ROWS = 2;
const SECTION_ROWS = 32;
const NOTE_ROWS = 2;

/** One table across the hosts, which scrolls, sorts and filters. Under `:watch` it is live. */
export class TableView implements View {
  readonly #timeline: Timeline;
  readonly #changed: () => void;
  readonly #filter = new Filter(() => this.#rearrange());
  #pager = new Pager('start');
  #content: Content | undefined;
  #watch: Watch | undefined;
  #sort: { field: string; direction: Direction } | undefined;
  /** Made from the content, the order and the filter when it is needed. */
  #arranged: { rows: readonly Row[]; shading?: Shading } | undefined;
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
    return this.#content?.comparison;
  }

  /** Each host's first value in the field that the table is sorted on, if that holds numbers. */
  get shading(): Shading | undefined {
    const column = this.#content?.columns.find(({ field }) => field === this.#sort?.field);
    const arranged = this.#arrange();
    if (!column?.isNumeric || !arranged) return undefined;
    if (!arranged.shading) {
      const values = new Map<string, { number: number; text: string }>();
      for (const row of arranged.rows) {
        const text = cellOf(row, column.index);
        const number = values.has(row.host) ? undefined : numberOf(text);
        if (number !== undefined) values.set(row.host, { number, text });
      }
      arranged.shading = { field: column.field, values };
    }
    return arranged.shading;
  }

  get hints(): Hint[] {
    return [
      ['Shift-←→', 'sort'],
      ['F4', 'reverse'],
      ['Esc', this.#filter.isOn ? 'no filter' : 'close'],
      ['Ctrl-S', 'filter'],
    ];
  }

  /** Rejects, and changes nothing, where a field or the condition is wrong. */
  async open({ results, fields = [], sort, where }: TableRequest): Promise<void> {
    const whole = await results.table();
    const table = where === undefined ? whole : await whole.where(where);
    const names = [...fields, ...(fields.length > 0 && sort !== undefined ? [sort] : [])].map((name) =>
      table.field(name),
    );
    const shown = names.length > 0 ? [...new Set(names)].filter((field) => field !== HOST_FIELD) : table.fields;
    const field = sort === undefined ? undefined : table.field(sort);
    this.close();
    this.#content = { comparison: this.#compared(results), table, columns: columnsOf(table, shown), where };
    if (field !== undefined) this.#sortBy(field);
  }

  watch(command: string): WatchDisplay {
    const show = async (results: ResultSet, table: Table): Promise<void> => {
      // The outliers come with the table, so that their marks do not blink.
      const comparison = this.#compared(results);
      await comparison.settled;
      if (this.#watch !== watch) return;
      // Columns only grow, so that the table keeps still.
      const columns = columnsOf(table, table.fields).map((column) => {
        const before = this.#content?.columns.find(({ field }) => field === column.field);
        return { ...column, width: Math.max(column.width, before?.width ?? 0) };
      });
      this.#content = { comparison, table, columns };
      this.#arranged = undefined;
      this.#changed();
    };
    const watch: Watch = new Watch(command, show, (error) =>
      this.#timeline.addNotice({ level: 'warning', text: `cannot make the table: ${causeOf(error)}` }),
    );
    this.close();
    this.#watch = watch;
    return {
      update: (result) => watch.update(result),
      end: () => {
        watch.isRunning = false;
        this.#changed();
      },
    };
  }

  close(): void {
    this.#content = this.#watch = this.#sort = undefined;
    this.#filter.search('');
  }

  draw({ cols, rows: height }: TerminalSize): Frame {
    const [content, arranged] = [this.#content, this.#arrange()];
    const title = this.#title(cols);
    if (!content || !arranged) return { rows: [title, '', dim('  waiting for the first answers…')] };
    const columns = placed(content.columns, this.#sort?.field, cols, this.#watch !== undefined);
    const notes = this.#notes(content, content.columns.length - columns.length);
    // Sections are cheap, and a new one shows marks that have come since the last frame.
    const sections = Array.from({ length: Math.ceil(arranged.rows.length / SECTION_ROWS) }, (_, at) => ({
      rows: () => arranged.rows.slice(at * SECTION_ROWS, (at + 1) * SECTION_ROWS).map((row) => this.#row(row, columns)),
    }));
    const room = Math.max(0, height - HEADING_ROWS - notes.length);
    const rows = sections.length > 0 ? this.#pager.show(sections, { cols, rows: room }) : [dim('  no rows')];
    const top = this.#pager.first.index * SECTION_ROWS + this.#pager.first.row;
    this.#placed = columns;
    return {
      rows: [title, this.#heading(columns), ...Array.from({ length: room }, (_, y) => rows[y] ?? ''), ...notes].map(
        (row) => fit(row, cols),
      ),
      position: arranged.rows.length > room ? `${top + 1}-${top + room}` : '',
    };
  }

  pager(): Pager {
    return this.#pager;
  }

  searchable(): Searchable {
    return this.#filter;
  }

  back(): boolean {
    return this.#filter.turnOff();
  }

  toggle(): void {
    const { field = HOST_FIELD, direction = 'ascending' } = this.#sort ?? {};
    this.#sort = { field, direction: direction === 'ascending' ? 'descending' : 'ascending' };
    this.#rearrange();
  }

  /** Sorts by the next field. */
  sideways(direction: -1 | 1): void {
    const columns = this.#content?.columns ?? [];
    const at = Math.max(
      0,
      columns.findIndex(({ field }) => field === this.#sort?.field),
    );
    const next = columns.at((at + direction) % columns.length);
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
    this.#sort = { field, direction: field === HOST_FIELD ? 'ascending' : 'descending' };
    this.#rearrange();
  }

  #rearrange(): void {
    this.#arranged = undefined;
    this.#pager = new Pager('start');
  }

  #arrange(): { rows: readonly Row[]; shading?: Shading } | undefined {
    const [content, sort, filter] = [this.#content, this.#sort, this.#filter];
    if (this.#arranged || !content) return this.#arranged;
    const isSorted = sort && content.columns.some(({ field }) => field === sort.field);
    const { rows } = isSorted ? content.table.sortedBy(sort.field, sort.direction) : content.table;
    this.#arranged = {
      rows: filter.isOn ? rows.filter(({ host, cells }) => filter.keeps(host, cells.join('  '))) : rows,
    };
    return this.#arranged;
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
    return [
      ...reasons
        .slice(0, NOTE_ROWS)
        .map((reason) => `${magenta(`≠ ${excerpt(String(reason.hosts), 30)}`)}  ${excerpt(describeReason(reason))}`),
      ...tableNotes(table)
        .slice(0, NOTE_ROWS)
        .map((note) => dim(excerpt(note, 1000))),
      [this.#filter.note, more].filter(Boolean).join('   '),
    ].filter(Boolean);
  }

  #heading(columns: readonly PlacedColumn[]): string {
    const names = columns.map((column) => {
      const direction = this.#sort?.field === column.field ? this.#sort.direction : undefined;
      const name = underline(safe(column.field));
      const arrow = direction === 'ascending' ? '▲' : '▼';
      const text = !direction ? name : honey(column.isNumeric ? arrow + name : name + arrow);
      return bold(aligned(text, column)) + ' '.repeat(column.trend > 0 ? column.trend + 1 : 0);
    });
    return ' '.repeat(MARGIN) + names.join(' '.repeat(GAP));
  }

  #row(row: Row, columns: readonly PlacedColumn[]): string {
    const isOutlier = this.#content?.comparison.markOf(row.host) !== undefined;
    const history = this.#watch?.historyOf(row) ?? [];
    const cells = columns.map((column) => {
      const text = aligned(safe(cellOf(row, column.index)), column);
      if (column.index < 0) return bold(isOutlier ? magenta(text) : text);
      const earlier = history.map((cells) => cells[column.index] ?? '');
      return column.trend > 0 ? `${text} ${trendOf(earlier, column.trend)}` : text;
    });
    return `${isOutlier ? magenta('≠') : ' '} ${cells.join(' '.repeat(GAP))}`;
  }
}
