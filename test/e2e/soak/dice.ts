import { createHash } from 'node:crypto';

/** Random choices that a seed repeats. */
export class Dice {
  private throws = 0;

  constructor(private readonly seed: string) {}

  /** From `low` to `high`, both included. */
  between(low: number, high: number): number {
    const bits = createHash('sha256')
      .update(`${this.seed}/${this.throws++}`)
      .digest()
      .readUInt32BE();
    return low + (bits % (high - low + 1));
  }

  one<T>(items: readonly T[]): T {
    return items[this.between(0, items.length - 1)] as T;
  }

  shuffled<T>(items: readonly T[]): T[] {
    const left = [...items];
    return items.flatMap(() => left.splice(this.between(0, left.length - 1), 1));
  }

  /** At least one, and at most `most`. */
  some<T>(items: readonly T[], most = items.length): T[] {
    return this.shuffled(items).slice(0, this.between(1, most));
  }
}
