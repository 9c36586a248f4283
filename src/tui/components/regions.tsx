// Ink's work grows with the area that it draws: a screen of panes would take it 20 to 40 ms a frame. So Ink draws the
// messages and dialogs, and gives each `Rows` one row, in whose place the finished rows are put afterwards.
import { Box, type DOMElement } from 'ink';
import { createContext, type ReactElement, useContext, useLayoutEffect, useRef } from 'react';
import { type Point, widthOf } from '../draw/cells.js';
import type { Mouse } from '../terminal/decoder.js';

interface Region {
  readonly rows: readonly string[];
  /** From the region's top left corner, as is the place of a mouse event. */
  readonly cursor?: Point;
  readonly onMouse?: (mouse: Mouse) => void;
}

/** The parts of the screen that bring their own rows, hold the cursor or take the mouse. */
export class Regions {
  readonly #regions = new Map<DOMElement, Region>();
  /** Where the mouse button went down. Drags and the release go there too, wherever they are. */
  #pressed: DOMElement | undefined;

  add(node: DOMElement, region: Region): () => void {
    this.#regions.set(node, region);
    return () => void this.#regions.delete(node);
  }

  /** The whole screen, from the rows that Ink drew. */
  compose(drawn: readonly string[]): { rows: string[]; cursor: Point | undefined } {
    const parts = drawn.map((row): readonly string[] => [row]);
    let cursor: Point | undefined;
    for (const [node, region] of this.#regions) {
      parts[cornerOf(node).y] = region.rows;
      if (region.cursor) cursor = { x: region.cursor.x, y: this.#topOf(node) + region.cursor.y };
    }
    return { rows: parts.flat(), cursor };
  }

  dispatch({ action, x, y }: Mouse): void {
    const under = [...this.#regions].find(([node, { rows, onMouse }]) => {
      const [across, down] = [x - cornerOf(node).x, y - this.#topOf(node)];
      const { width = 0 } = node.yogaNode?.getComputedLayout() ?? {};
      return onMouse && across >= 0 && across < width && down >= 0 && down < rows.length;
    })?.[0];
    if (action === 'press') this.#pressed = under;
    const node = action === 'drag' || action === 'release' ? this.#pressed : under;
    if (node) this.#regions.get(node)?.onMouse?.({ action, x: x - cornerOf(node).x, y: y - this.#topOf(node) });
  }

  /** On the screen, where the `Rows` above it have their full height. */
  #topOf(node: DOMElement): number {
    const { y } = cornerOf(node);
    return [...this.#regions].reduce(
      (top, [other, { rows }]) => (cornerOf(other).y < y ? top + rows.length - 1 : top),
      y,
    );
  }
}

function cornerOf(node: DOMElement | undefined): Point {
  if (!node?.yogaNode) return { x: 0, y: 0 };
  const { x, y } = cornerOf(node.parentNode);
  return { x: x + node.yogaNode.getComputedLeft(), y: y + node.yogaNode.getComputedTop() };
}

export const RegionsContext = createContext(new Regions());

/** Finished rows, as wide as the screen: safe text and colours, with no other control sequence. */
export function Rows(region: Region): ReactElement {
  const regions = useContext(RegionsContext);
  const ref = useRef<DOMElement>(null);
  useLayoutEffect(() => (ref.current ? regions.add(ref.current, region) : undefined), [regions, region]);
  return <Box ref={ref} flexShrink={0} height={1} />;
}

export interface Segment {
  readonly text: string;
  readonly onClick?: () => void;
}

/** One finished row, whose segments take clicks. */
export function ClickableRow({ segments }: { segments: readonly Segment[] }): ReactElement {
  const onMouse = ({ action, x }: Mouse): void => {
    let end = 0;
    const under = segments.find(({ text }) => {
      end += widthOf(text);
      return x < end;
    });
    if (action === 'press') under?.onClick?.();
  };
  return <Rows rows={[segments.map(({ text }) => text).join('')]} onMouse={onMouse} />;
}
