import { HostSet } from '../../../hosts/host-set.js';
import { excerpt } from '../../../text/clean.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { displayLines, spread, unstyled } from '../../draw/cells.js';
import { bold, dim, honey } from '../../draw/style.js';
import type { Comparison } from '../comparison.js';
import type { Cursor, Spot } from '../cursor.js';
import { type Condition, conditionOf, signed } from '../host-status.js';
import type { HostViews } from '../host-views.js';
import { oneLine } from '../labels.js';
import type { HostRow } from '../pager.js';
import { differ, type Frame, listOf, Memo, RateLimit, type View } from '../view.js';
import { type Cell, type Honeycomb, honeycomb } from './honeycomb.js';
import { type Category, categoriesOf, legendRows, NOT_A_TARGET, type Shading } from './legend.js';

/** What the map is about. */
interface MapSubject {
  readonly comparison: Comparison | undefined;
  readonly shading: Shading | undefined;
  readonly focus: string | undefined;
}

// Of the height. It is set aside whatever the legend holds, so that the comb keeps still while results come in.
const LEGEND_SHARE = 0.22;

/** A cell for each host, with a legend. */
export class MapView implements View {
  readonly #hostViews: HostViews;
  readonly #cursor: Cursor;
  readonly #subject: () => MapSubject;
  readonly #rateLimit: RateLimit;
  readonly #comb = new Memo<Honeycomb>();
  readonly #legend = new Memo<readonly HostRow[]>();
  readonly #spots = new Memo<readonly Spot[]>();
  /** Made again when something in its key has changed, as often as the rate limit allows. */
  #cells = { key: [] as unknown[], categories: [] as Category[], cells: [] as Cell[] };

  constructor(hostViews: HostViews, cursor: Cursor, subject: () => MapSubject) {
    this.#hostViews = hostViews;
    this.#cursor = cursor;
    this.#subject = subject;
    this.#rateLimit = new RateLimit(hostViews.changed);
  }

  draw(area: TerminalSize): Frame {
    const subject = this.#subject();
    const { comparison, shading, focus } = subject;
    this.#classify(subject);
    const { cells, categories } = this.#cells;
    const legendHeight = Math.max(1, Math.floor(area.rows * LEGEND_SHARE));
    const room = { cols: area.cols, rows: area.rows - legendHeight - 1 };
    const { width } = listOf(this.#hostViews.session.hosts);
    const { hosts, marked } = this.#cursor;
    const [pointed] = hosts?.size === 1 && this.#hostViews.session.hosts.intersect(hosts).size > 0 ? hosts : [];
    const comb = this.#comb.get([cells, focus, pointed, marked, room.cols, room.rows], () =>
      honeycomb(cells, { focus, pointed, marked }, room, width),
    );
    const height = Math.max(legendHeight, area.rows - comb.rows.length - 1);
    const legend = this.#legend.get([categories, area.cols, height], () => legendRows(categories, area.cols, height));
    const spare = Math.max(0, area.rows - 1 - comb.rows.length - legend.length);
    const above = Math.min(spare, Math.max(0, Math.floor((area.rows - 1 - legendHeight - comb.rows.length) / 2)));
    const command = comparison ? `${honey('❯')} ${bold(oneLine(comparison.results.run.command, area.cols / 3))}` : '';
    const title = `${command}${shading ? `  ${dim('shaded by')} ${excerpt(shading.field, 30)}` : ''}`;
    const rows = [
      ...Array<string>(above).fill(''),
      ...comb.rows,
      ...Array<string>(spare - above).fill(''),
      spread(title, pointed === undefined ? '' : this.#details(pointed, shading, area.cols), area.cols - 1),
      ...legend.map((row) => (typeof row === 'string' ? row : row.text)),
    ];
    const spots = (): Spot[] => [
      ...Array.from(comb.places, ([host, { x, y }]) => ({ hosts: HostSet.from([host]), x, y: y + above })),
      ...legend.flatMap((row, at) =>
        typeof row === 'string' ? [] : [{ hosts: row.hosts, y: rows.length - legend.length + at }],
      ),
    ];
    const position = comb.places.size < cells.length ? `${comb.places.size} of ${cells.length}` : '';
    return {
      rows,
      position,
      steps: { row: 0, page: comb.places.size },
      spots: () => this.#spots.get([comb, legend, above, rows.length], spots),
    };
  }

  #classify({ comparison, shading }: MapSubject): void {
    const hostViews = this.#hostViews;
    const { session, shown } = hostViews;
    const asking = String(hostViews.asking);
    const keyNow = (): unknown[] => [hostViews.version, asking, comparison, comparison?.version, shading];
    if (!differ(keyNow(), this.#cells.key) || !this.#rateLimit.isDue(session.hosts.size)) return;
    comparison?.refresh();
    // The map keeps to one result while the next is on its way, as under a watch.
    const conditionFor = (host: string): Condition => {
      const { condition } = hostViews.statusOf(host);
      const result = condition === 'down' || condition === 'asking' ? undefined : comparison?.results.get(host);
      return result && result.status !== 'unreachable' ? conditionOf(result) : condition;
    };
    const conditions = new Map(listOf(shown).names.map((host) => [host, conditionFor(host)]));
    const categories = categoriesOf(conditions, comparison, shading);
    const others = session.hosts.minus(shown);
    if (others.size > 0) categories.push({ ...NOT_A_TARGET, hosts: [...others] });
    const { indexes } = listOf(session.hosts);
    const cells = Array<Cell>(session.hosts.size);
    for (const category of categories) {
      const { sign, paint } = category;
      const notable = /[✗↓?≠\d]/.test(sign);
      for (const host of category.hosts) {
        const label = (): string => this.#wordsOf(host, category, shading);
        const value = shading?.values.get(host)?.text;
        cells[indexes.get(host) ?? 0] = { host, sign, paint, notable, label, value: value && excerpt(value) };
      }
    }
    this.#cells = { key: keyNow(), categories, cells };
  }

  /** What a hexagon says under the host's name. */
  #wordsOf(host: string, category: Category, shading: Shading | undefined): string {
    const { sign, label } = category;
    const value = sign === NOT_A_TARGET.sign ? undefined : shading?.values.get(host);
    if (value) return `${sign} ${excerpt(value.text)}`;
    if (/\d/.test(sign)) return `≠ @${sign}`;
    if (sign === NOT_A_TARGET.sign) return '';
    const words: Record<string, string> = { connecting: 'login', 'stands out': 'odd' };
    return `${sign} ${words[label] ?? label.replace(/^@\d /, '')}`;
  }

  #details(host: string, shading: Shading | undefined, width: number): string {
    const { condition, label, time } = this.#hostViews.statusOf(host);
    const last = condition === 'running' ? displayLines(this.#hostViews.outputOf(host).latest).at(-1) : undefined;
    const note = shading?.values.get(host)?.text ?? unstyled(last ?? '');
    return [dim(oneLine(note, Math.floor(width / 3))), bold(host), signed(condition, label), dim(time)]
      .filter(Boolean)
      .join(' ');
  }
}
