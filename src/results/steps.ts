// Spreads long work over turns of the event loop, so that it never holds up typing.

/** Work that yields wherever it may be paused. */
export type Steps<Value> = Generator<void, Value, void>;

/** Short enough that a key press is not felt to wait. */
const TURN_MS = 4;
const ITEMS_PER_STEP = 250;

export function finishNow<Value>(steps: Steps<Value>): Value {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

export async function finishInTurns<Value>(steps: Steps<Value>, signal?: AbortSignal): Promise<Value> {
  for (;;) {
    signal?.throwIfAborted();
    for (const end = performance.now() + TURN_MS; performance.now() < end; ) {
      const step = steps.next();
      if (step.done) return step.value;
    }
    await new Promise(setImmediate);
  }
}

/** A hot loop belongs here: V8 optimises a small callback much sooner than the generator around it. */
export function* forEach<Item>(
  items: readonly Item[],
  visit: (item: Item, at: number) => void,
  perStep = ITEMS_PER_STEP,
): Steps<void> {
  for (let from = 0; from < items.length; from += perStep) {
    visitRange(items, visit, from, Math.min(items.length, from + perStep));
    yield;
  }
}

export function* every<Item>(items: readonly Item[], holds: (item: Item, at: number) => boolean): Steps<boolean> {
  for (let from = 0; from < items.length; from += ITEMS_PER_STEP) {
    if (!items.slice(from, from + ITEMS_PER_STEP).every((item, at) => holds(item, from + at))) return false;
    yield;
  }
  return true;
}

function visitRange<Item>(
  items: readonly Item[],
  visit: (item: Item, at: number) => void,
  from: number,
  to: number,
): void {
  for (let at = from; at < to; at++) visit(items[at] as Item, at);
}
