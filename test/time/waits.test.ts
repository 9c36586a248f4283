import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { setDeadline, settlesWithin, unlessAborted } from '../../src/time/waits.js';

const NEVER = new Promise(() => {});
beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers().restoreAllMocks());

test('settlesWithin counts a rejection, and takes no long limit for a short one', async () => {
  expect(await settlesWithin(Promise.reject(new Error()), 10)).toBe(true);
  const verdicts = [settlesWithin(NEVER, 2 ** 31).then(() => 'long'), settlesWithin(NEVER, 10)];
  await vi.advanceTimersByTimeAsync(10);
  expect(await Promise.race(verdicts)).toBe(false);
});

test('unlessAborted rejects with the reason, before or after the call', async () => {
  const controller = new AbortController();
  const waiting = unlessAborted(NEVER, controller.signal);
  controller.abort('why');
  await expect(waiting).rejects.toBe('why');
  await expect(unlessAborted(NEVER, controller.signal)).rejects.toBe('why');
});

test('a deadline starts again after a suspension', () => {
  const expire = vi.fn();
  const now = vi.spyOn(performance, 'now').mockReturnValue(0);
  setDeadline(1000, expire);
  now.mockReturnValue(60_000);
  vi.advanceTimersByTime(1000);
  expect(expire).not.toHaveBeenCalled();
  now.mockReturnValue(61_000);
  vi.advanceTimersByTime(1000);
  expect(expire).toHaveBeenCalledOnce();
});
