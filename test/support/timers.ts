import { onTestFinished, vi } from 'vitest';

const LONG_MS = 1000;
const STRETCH = 30;

/**
 * hive stops waiting for a slow host after a second or two, and on a busy machine any host can be that slow. This makes
 * such timers last far longer until the test ends. The returned function fires those that were set for up to `ms`.
 */
export function stretchTimers(): (ms: number) => void {
  const [set, clear] = [setTimeout, clearTimeout];
  const pending = new Map<unknown, { ms: number; fire(): void }>();
  const spies = [
    vi.spyOn(globalThis, 'setTimeout').mockImplementation((callback, ms = 0, ...args) => {
      if (ms < LONG_MS) return set(callback, ms, ...args);
      const fire = () => {
        clear(timer);
        pending.delete(timer);
        callback(...args);
      };
      const timer = set(fire, ms * STRETCH);
      pending.set(timer, { ms, fire });
      return timer;
    }),
    vi.spyOn(globalThis, 'clearTimeout').mockImplementation((timer) => {
      pending.delete(timer);
      clear(timer);
    }),
  ];
  onTestFinished(() => {
    for (const spy of spies) spy.mockRestore();
  });
  return (most) => {
    for (const [timer, { ms, fire }] of [...pending]) if (ms <= most && pending.has(timer)) fire();
  };
}
