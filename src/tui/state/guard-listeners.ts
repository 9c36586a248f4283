// An error in the interface ends the interface. It must not reach the pool or the terminal that emitted an event.
import type { EventEmitter } from 'node:events';

type Listener = (...values: unknown[]) => void;

/**
 * Runs `subscribe`, and wraps every listener that it adds to the emitters, so that their errors go to `fail`. Returns what
 * `subscribe` made, and a function that removes those listeners.
 */
export function guardListeners<Made>(
  emitters: readonly EventEmitter[],
  fail: (error: unknown) => void,
  subscribe: () => Made,
): [Made, () => void] {
  const listeners = (): (readonly [string | symbol, Listener, EventEmitter])[] =>
    emitters.flatMap((emitter) =>
      emitter
        .eventNames()
        .flatMap((event) => emitter.listeners(event).map((one) => [event, one as Listener, emitter] as const)),
    );
  const others = new Set(listeners().map(([, listener]) => listener));
  const made = subscribe();
  const added = listeners()
    .filter(([, listener]) => !others.has(listener))
    .map(([event, listener, emitter]) => {
      const guarded: Listener = (...values) => {
        try {
          listener(...values);
        } catch (error) {
          fail(error);
        }
      };
      emitter.off(event, listener).on(event, guarded);
      return [event, guarded, emitter] as const;
    });
  const remove = (): void => {
    for (const [event, guarded, emitter] of added) emitter.off(event, guarded);
  };
  return [made, remove];
}
