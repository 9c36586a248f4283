import type { Point, Strip } from '../draw/strips.js';

/** One view, ready to draw. */
export interface Scene {
  readonly strips: readonly Strip[];
  /** For the status bar: the page, or the place in the scrollback. */
  readonly position: string;
  /** How far the focus moves for a step down, and for a page. */
  readonly steps?: { readonly row: number; readonly page: number };
  readonly hostAt?: (point: Point) => string | undefined;
  readonly cursor?: Point;
}
