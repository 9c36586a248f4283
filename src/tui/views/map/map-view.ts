import { excerpt } from '../../../text/clean.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { displayLines, type Point, spread, unstyled } from '../../draw/cells.js';
import { bold, dim, honey } from '../../draw/style.js';
import type { Comparison } from '../comparison.js';
import { type Condition, conditionOf, signed } from '../host-status.js';
import type { HostViews } from '../host-views.js';
import { oneLine } from '../labels.js';
import { differ, type Frame, listOf, Memo, RateLimit, type View } from '../view.js';
import { type Cell, type Honeycomb, honeycomb } from './honeycomb.js';
import { type Category, categoriesOf, isShade, legendRows, NOT_A_TARGET, type Shading } from './legend.js';

/** What the map is about. */
interface MapSubject {
  readonly comparison: Comparison | undefined;
  readonly shading: Shading | undefined;
  readonly focus: string | undefined;
}

// Of the height. It is set aside whatever the legend holds, so that the comb keeps still while results come in.
const LEGEND_SHARE = 0.22;
// A click this near to a cell's middle is meant for it.
const REACH = 6;

/** A cell for each host, with a legend. */
export class MapView implements View {
  readonly #hostViews: HostViews;
  readonly #subject: () => MapSubject;
  readonly #rateLimit: RateLimit;
  readonly #comb = new Memo<Honeycomb>();
  readonly #legend = new Memo<readonly string[]>();
  /** Made again when something in its key has changed, as often as the rate limit allows. */
  #cells = { key: [] as unknown[], categories: [] as Category[], cells: [] as Cell[] };

  constructor(hostViews: HostViews, subject: () => MapSubject) {
    this.#hostViews = hostViews;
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
    const comb = this.#comb.get([cells, focus, room.cols, room.rows], () => honeycomb(cells, focus, room, width));
    const height = Math.max(legendHeight, area.rows - comb.rows.length - 1);
    const legend = this.#legend.get([categories, area.cols, height], () => legendRows(categories, area.cols, height));
    const spare = Math.max(0, area.rows - 1 - comb.rows.length - legend.length);
    const above = Math.min(spare, Math.max(0, Math.floor((area.rows - 1 - legendHeight - comb.rows.length) / 2)));
    const command = comparison ? `${honey('❯')} ${bold(oneLine(comparison.results.run.command, area.cols / 3))}` : '';
    const title = ` ${command}${shading ? `  ${dim('shaded by')} ${excerpt(shading.field, 30)}` : ''}`;
    const rows = [
      ...Array<string>(above).fill(''),
      ...comb.rows,
      ...Array<string>(spare - above).fill(''),
      spread(title, this.#focusLine(subject, area.cols), area.cols - 1),
      ...legend,
    ];
    const hostAt = ({ x, y }: Point): string | undefined =>
      [...comb.places]
        .map(([host, place]) => ({ host, distance: Math.abs(place.x - x) + 2 * Math.abs(place.y + above - y) }))
        .filter(({ distance }) => distance <= REACH)
        .sort((a, b) => a.distance - b.distance)[0]?.host;
    const position = comb.places.size < cells.length ? `${comb.places.size} of ${cells.length}` : '';
    return { rows, position, steps: { row: comb.perRow, page: comb.places.size }, hostAt };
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
        cells[indexes.get(host) ?? 0] = { host, sign, paint, notable, label };
      }
    }
    this.#cells = { key: keyNow(), categories, cells };
  }

  /** What a hexagon says under the host's name. */
  #wordsOf(host: string, category: Category, shading: Shading | undefined): string {
    const { sign, label } = category;
    const value = isShade(category) || sign === '≠' ? shading?.values.get(host) : undefined;
    if (value) return `${sign} ${excerpt(value.text)}`;
    if (/\d/.test(sign)) return `≠ @${sign}`;
    if (sign === NOT_A_TARGET.sign) return '';
    const words: Record<string, string> = { connecting: 'login', 'stands out': 'odd' };
    return `${sign} ${words[label] ?? label.replace(/^@\d /, '')}`;
  }

  #focusLine({ focus, shading }: MapSubject, width: number): string {
    if (focus === undefined) return '';
    const { condition, label, time } = this.#hostViews.statusOf(focus);
    const last = condition === 'running' ? displayLines(this.#hostViews.outputOf(focus).latest).at(-1) : undefined;
    const note = shading?.values.get(focus)?.text ?? unstyled(last ?? '');
    return [dim(oneLine(note, Math.floor(width / 3))), bold(focus), signed(condition, label), dim(time)]
      .filter(Boolean)
      .join(' ');
  }
}
