// Ink's work grows with the area that it draws. The screen is therefore drawn in pieces: one that has not changed
// costs nothing, and keys are served between the others.
import { Writable } from 'node:stream';
import { type Instance, render } from 'ink';
import type { ReactElement } from 'react';
import { Panel, type PanelProps, Rows } from './components.js';

type Piece = { readonly rows: readonly string[] } | { readonly panel: PanelProps };

/** Pieces of one height, side by side. The screen is a stack of strips. */
export type Strip = readonly Piece[];

export interface Point {
  readonly x: number;
  readonly y: number;
}

// Ink draws this many wide rows in about 5 ms.
const ROWS_PER_STRIP = 8;
// More than the largest screen holds.
const CACHED_PIECES = 256;

/** Exactly `height` rows. */
export function stripsOf(rows: readonly string[], height = rows.length): Strip[] {
  const filled = Array.from({ length: Math.max(0, height) }, (_, y) => rows[y] ?? '');
  return Array.from({ length: Math.ceil(filled.length / ROWS_PER_STRIP) }, (_, index) => [
    { rows: filled.slice(index * ROWS_PER_STRIP, (index + 1) * ROWS_PER_STRIP) },
  ]);
}

export class PieceRenderer {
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

  render(piece: Piece, width: number): readonly string[] {
    const key = JSON.stringify([width, piece]);
    const rows = this.#cache.get(key) ?? this.#draw(piece, width);
    this.#cache.delete(key);
    this.#cache.set(key, rows);
    const [oldest] = this.#cache.keys();
    if (oldest !== undefined && this.#cache.size > CACHED_PIECES) this.#cache.delete(oldest);
    return rows;
  }

  close(): void {
    this.#ink.unmount();
  }

  #draw(piece: Piece, width: number): string[] {
    const element: ReactElement =
      'rows' in piece ? <Rows rows={piece.rows} width={width} /> : <Panel {...piece.panel} />;
    this.#page.columns = 'rows' in piece ? width : piece.panel.width;
    this.#ink.rerender(element);
    return this.#frame.split('\n');
  }
}
