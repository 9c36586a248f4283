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

export function* mapInSteps<Item, Value>(
  items: readonly Item[],
  valueFor: (item: Item) => Value,
  perStep?: number,
): Steps<Value[]> {
  const values: Value[] = [];
  yield* forEach(items, (item) => values.push(valueFor(item)), perStep);
  return values;
}

/** A stable merge sort, since the built-in sort cannot be paused. */
export function* sortInSteps<Item>(items: readonly Item[], compare: (a: Item, b: Item) => number): Steps<Item[]> {
  yield;
  if (items.length <= ITEMS_PER_STEP) return items.toSorted(compare);
  const left = yield* sortInSteps(items.slice(0, items.length >> 1), compare);
  const right = yield* sortInSteps(items.slice(items.length >> 1), compare);
  let [l, r] = [0, 0];
  return yield* mapInSteps(items, () => {
    const takesLeft = r === right.length || (l < left.length && compare(left[l] as Item, right[r] as Item) <= 0);
    return (takesLeft ? left[l++] : right[r++]) as Item;
  });
}
