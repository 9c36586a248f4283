// Ink's work grows with the area that it draws. The screen is therefore a stack of strips: one that has not changed
// costs nothing, and keys are served between the others.
import { Writable } from 'node:stream';
import { type Instance, render } from 'ink';
import type { ReactElement } from 'react';
import { type PanelProps, PanelRow, Rows } from './components.js';

export type Strip = { readonly rows: readonly string[] } | { readonly panels: readonly PanelProps[] };

export interface Point {
  readonly x: number;
  readonly y: number;
}

// Ink draws this many wide rows in about 5 ms.
const ROWS_PER_STRIP = 8;
// The strips of a few frames.
const CACHED_STRIPS = 64;

/** Exactly `height` rows. */
export function stripsOf(rows: readonly string[], height = rows.length): Strip[] {
  const filled = Array.from({ length: Math.max(0, height) }, (_, y) => rows[y] ?? '');
  return Array.from({ length: Math.ceil(filled.length / ROWS_PER_STRIP) }, (_, index) => ({
    rows: filled.slice(index * ROWS_PER_STRIP, (index + 1) * ROWS_PER_STRIP),
  }));
}

export class StripRenderer {
  readonly #cache = new Map<string, readonly string[]>();
  #frame = '';
  readonly #page = Object.assign(
    new Writable({
      decodeStrings: false,
      write: (frame: string, _encoding, done) => {
        this.#frame = frame;
        done();
      },
    }),
    { columns: 1 },
  );
  // In debug mode Ink hands over each whole frame at once, under CI=true too, and moves no cursor.
  readonly #ink: Instance = render(null, {
    stdout: this.#page as unknown as NodeJS.WriteStream,
    debug: true,
    patchConsole: false,
    exitOnCtrlC: false,
    isScreenReaderEnabled: false,
  });

  render(strip: Strip, width: number): readonly string[] {
    const key = JSON.stringify([width, strip]);
    const rows = this.#cache.get(key) ?? this.#draw(strip, width);
    this.#cache.delete(key);
    this.#cache.set(key, rows);
    const [oldest] = this.#cache.keys();
    if (oldest !== undefined && this.#cache.size > CACHED_STRIPS) this.#cache.delete(oldest);
    return rows;
  }

  close(): void {
    this.#ink.unmount();
  }

  #draw(strip: Strip, width: number): string[] {
    const element: ReactElement =
      'rows' in strip ? <Rows rows={strip.rows} width={width} /> : <PanelRow panels={strip.panels} />;
    this.#page.columns = width;
    this.#ink.rerender(element);
    return this.#frame.split('\n');
  }
}
