// Made-up answers of a fleet, with the hosts that should stand out. The scenes and their labels are model-labelled.
import type { Answer } from '../../../src/results/answer.js';

/** One host of a scene, with its own random numbers. */
export class Host {
  #state: number;

  constructor(
    readonly name: string,
    readonly number: number,
    /** Whether it is to give the answer that should stand out. */
    readonly odd: boolean,
    seed: number,
  ) {
    this.#state = seed;
  }

  real(low = 0, high = 1): number {
    this.#state = (Math.imul(this.#state, 1664525) + 1013904223) >>> 0;
    let mixed = Math.imul(this.#state ^ (this.#state >>> 15), 0x85ebca6b);
    mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
    return low + (((mixed ^ (mixed >>> 16)) >>> 0) / 2 ** 32) * (high - low);
  }

  int(low: number, high: number): number {
    return Math.floor(this.real(low, high + 1));
  }

  fixed(low: number, high: number, digits = 1): string {
    return this.real(low, high).toFixed(digits);
  }

  /** Log-normal, with a long upper tail. */
  skewed(median: number, sigma: number): number {
    return median * Math.exp(sigma * Math.sqrt(-2 * Math.log(1 - this.real())) * Math.cos(2 * Math.PI * this.real()));
  }

  pick<Item>(...items: Item[]): Item {
    return items[this.int(0, items.length - 1)] as Item;
  }

  id(length: number, alphabet = '0123456789abcdef'): string {
    return Array.from({ length }, () => this.pick(...alphabet)).join('');
  }

  clock(fromHour = 0, toHour = 23): string {
    return [this.int(fromHour, toHour), this.int(0, 59), this.int(0, 59)]
      .map((part) => String(part).padStart(2, '0'))
      .join(':');
  }

  times(count: number, line: (index: number) => string): string[] {
    return Array.from({ length: count }, (_, index) => line(index));
  }

  shuffled(lines: string[]): string[] {
    return lines
      .map((line) => ({ line, order: this.real() }))
      .sort((a, b) => a.order - b.order)
      .map(({ line }) => line);
  }
}

/** A host's lines. Each scene is played with odd hosts and without, unless its name starts with `calm`. */
export type Scenes = Record<string, (host: Host) => (string | false)[]>;

/** Cells in columns. A negative width aligns to the left. */
export function row(widths: number[], ...cells: (string | number)[]): string {
  return cells
    .map((cell, at) =>
      (widths[at] ?? 0) < 0 ? String(cell).padEnd(-(widths[at] ?? 0)) : String(cell).padStart(widths[at] ?? 0),
    )
    .join(' ');
}

export function answer(host: string, stdout: string | Buffer, exit = 0, stderr = ''): Answer {
  const stream = (text: string | Buffer) => ({ bytes: Buffer.from(text), truncated: 0 });
  return { host, status: exit === 0 ? 'ok' : 'failed', exit, stdout: stream(stdout), stderr: stream(stderr) };
}

export function play(
  scene: Scenes[string],
  count: number,
  oddCount: number,
  seed: number,
): { answers: Answer[]; odd: string[] } {
  const chooser = new Host('', 0, false, seed * 7919 + oddCount);
  const odd = chooser.shuffled(chooser.times(count, (index) => `web${index + 1}`)).slice(0, oddCount);
  const answers = Array.from({ length: count }, (_, index) => {
    const name = `web${index + 1}`;
    const lines = scene(new Host(name, index + 1, odd.includes(name), chooser.int(0, 2 ** 31)));
    return answer(name, lines.map((line) => (line === false ? '' : `${line}\n`)).join(''));
  });
  return { answers, odd };
}
