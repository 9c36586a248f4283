import type { TerminalSize } from '../../../transport/transport.js';
import { displayLines, type Point, spread, unstyled } from '../../draw/cells.js';
import { bold, dim, honey } from '../../draw/style.js';
import type { Timeline } from '../fold/timeline.js';
import { type HostStatus, signed } from '../host-status.js';
import type { HostViews } from '../host-views.js';
import { oneLine } from '../one-line.js';
import type { Frame, View } from '../view.js';
import { type Cell, honeycomb } from './honeycomb.js';
import { type Kind, kindsOf, legendRows } from './legend.js';

// Of the height. It is set aside whatever the legend holds, so that the comb keeps still while results come in.
const LEGEND_SHARE = 0.22;
// A click this near to a cell's middle is meant for it.
const REACH = 6;

function mapScene(hostViews: HostViews, timeline: Timeline, focus: string | undefined, area: TerminalSize): Frame {
  const { shown, session } = hostViews;
  const looks = new Map([...shown].map((host) => [host, hostViews.statusOf(host)]));
  const result = timeline.latest;
  const kinds = kindsOf(looks, result?.answers ?? []);
  const kindOf = new Map(kinds.flatMap((kind) => kind.hosts.map((host) => [host, kind] as const)));
  const cells = [...session.hosts].map((host): Cell => {
    const kind = kindOf.get(host);
    if (!kind) return { host, sign: '·', paint: dim, notable: false, label: '' };
    return {
      host,
      sign: kind.sign,
      paint: kind.paint,
      notable: /[✗↓?≠\d]/.test(kind.sign),
      label: wordsOf(kind, hostViews.statusOf(host)),
    };
  });
  const others = [...session.hosts.minus(shown)];
  if (others.length > 0)
    kinds.push({ sign: '·', paint: dim, label: 'not targets', sample: '', rank: 99, hosts: others });

  const legendHeight = Math.max(1, Math.floor(area.rows * LEGEND_SHARE));
  const comb = honeycomb(cells, focus, { cols: area.cols, rows: area.rows - legendHeight - 1 });
  const legend = legendRows(kinds, area.cols, Math.max(legendHeight, area.rows - comb.rows.length - 1));
  const spare = Math.max(0, area.rows - 1 - comb.rows.length - legend.length);
  const above = Math.min(spare, Math.max(0, Math.floor((area.rows - 1 - legendHeight - comb.rows.length) / 2)));
  const command = result ? ` ${honey('❯')} ${bold(oneLine(result.run.command, area.cols))}` : '';
  const rows = [
    ...Array<string>(above).fill(''),
    ...comb.rows,
    ...Array<string>(spare - above).fill(''),
    spread(command, focus === undefined ? '' : focusLine(focus, hostViews, area.cols), area.cols - 1),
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

/** What a hexagon says under the host's name. */
function wordsOf(kind: Kind, { condition, label }: HostStatus): string {
  const [, fold] = /^@(\d+)/.exec(kind.label) ?? [];
  if (condition === 'ok' && fold !== undefined && fold !== '1') return `≠ @${fold}`;
  return `${kind.sign} ${condition === 'ok' ? 'ok' : condition === 'connecting' ? 'login' : label}`;
}

function focusLine(host: string, hostViews: HostViews, width: number): string {
  const { condition, label, time } = hostViews.statusOf(host);
  const last = condition === 'running' ? unstyled(displayLines(hostViews.outputOf(host).latest).at(-1) ?? '') : '';
  return [dim(oneLine(last, Math.floor(width / 3))), bold(host), signed(condition, label), dim(time)]
    .filter(Boolean)
    .join(' ');
}

export class MapView implements View {
  readonly draw: (area: TerminalSize) => Frame;

  constructor(hostViews: HostViews, timeline: Timeline, focus: () => string | undefined) {
    this.draw = (area) => mapScene(hostViews, timeline, focus(), area);
  }
}
