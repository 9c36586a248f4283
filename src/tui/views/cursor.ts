import { HostSet } from '../../hosts/host-set.js';
import { type Point, pad, unstyled } from '../draw/cells.js';
import { bold, honey, inverse } from '../draw/style.js';

/** A place in a frame that stands for some hosts, and that the cursor can point at. */
export interface Spot {
  readonly hosts: HostSet;
  readonly y: number;
  /**
   * Without it the spot is the whole row, which must start with two spaces: the cursor and the mark are drawn there.
   * With it the spot is a cell that has its middle here, and the view draws both.
   */
  readonly x?: number;
}

export type Direction = -1 | 1;

export const MARKED = '◆';
/** For a fold of which only some hosts are marked. */
const PARTLY_MARKED = '◇';
const POINTER = '▸';
export const GUTTER_WIDTH = 2;
// A click this near to a cell's middle is meant for it.
const REACH = 6;

/**
 * What the user points at and has marked, in every view. The cursor keeps to its hosts and not to its place, so rows
 * that come, go or change their order never move it to other hosts.
 */
export class Cursor {
  marked = HostSet.EMPTY;
  #last: Spot | undefined;

  /** What it pointed at last, which may no longer be on the screen. */
  get hosts(): HostSet | undefined {
    return this.#last?.hosts;
  }

  pointAt(spot: Spot | undefined): void {
    this.#last = spot;
  }

  /** Of the spots for its hosts, the nearest to where it was. */
  findIn(spots: readonly Spot[]): Spot | undefined {
    const last = this.#last;
    if (!last) return undefined;
    const [first = ''] = last.hosts;
    const same = spots.filter(
      ({ hosts }) => hosts.size === last.hosts.size && hosts.has(first) && hosts.minus(last.hosts).size === 0,
    );
    const found = nearest(same, ({ y }) => Math.abs(y - last.y));
    this.#last = found ?? last;
    return found;
  }

  /** Marks the hosts, or unmarks them if all of them are marked. */
  toggleMark(hosts: HostSet): void {
    this.marked = hosts.minus(this.marked).size > 0 ? this.marked.union(hosts) : this.marked.minus(hosts);
  }

  /** The rows, with the cursor and the marks on the spots that are whole rows. */
  paint(rows: readonly string[], spots: readonly Spot[], width: number): string[] {
    const pointed = this.findIn(spots);
    const painted = [...rows];
    for (const spot of spots) {
      const row = rows[spot.y];
      if (spot.x !== undefined || row === undefined) continue;
      const count = spot.hosts.intersect(this.marked).size;
      const mark = count === spot.hosts.size ? MARKED : PARTLY_MARKED;
      const rest = row.replace(/^((?:\x1b\[[\d;]*m)*) {2}/, '$1');
      if (spot === pointed)
        painted[spot.y] = honey(inverse(bold(pad(`${count > 0 ? mark : POINTER} ${unstyled(rest)}`, width))));
      else if (count > 0) painted[spot.y] = honey(`${mark} `) + rest;
    }
    return painted;
  }
}

/** The next spot above or below a place. A row down counts as three cells across, which keeps to a honeycomb's column. */
export function spotBeyond(
  spots: readonly Spot[],
  from: Pick<Spot, 'x' | 'y'>,
  direction: Direction,
): Spot | undefined {
  const beyond = spots.filter(({ y }) => (y - from.y) * direction > 0);
  const across = ({ x }: Spot): number => (x === undefined ? 0 : Math.abs(x - (from.x ?? 0)));
  return nearest(beyond, (spot) => Math.abs(spot.y - from.y) * 3 + across(spot));
}

export function spotAt(spots: readonly Spot[], point: Point): Spot | undefined {
  const distance = ({ x, y }: Spot): number =>
    x === undefined ? (y === point.y ? -1 : Infinity) : Math.abs(x - point.x) + 2 * Math.abs(y - point.y);
  const spot = nearest(spots, distance);
  return spot && distance(spot) <= REACH ? spot : undefined;
}

function nearest(spots: readonly Spot[], distance: (spot: Spot) => number): Spot | undefined {
  return spots.reduce<Spot | undefined>(
    (best, spot) => (!best || distance(spot) < distance(best) ? spot : best),
    undefined,
  );
}
