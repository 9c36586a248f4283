import { setImmediate } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { paceOfRoll, parseMaxFail, parseSizes } from '../../src/rollout/pace.js';
import { Scheduler } from '../../src/rollout/scheduler.js';

/** A scheduler on hosts `1`, `2`…, whose steps end when the test says so. */
function schedule(count: number, pace: object, more: object = {}) {
  const running = new Map<string, (ok: boolean) => void>();
  const scheduler = new Scheduler({
    hosts: new Map(Array.from({ length: count }, (_, index) => [String(index + 1), 0])),
    steps: 1,
    pace: { canaries: [], window: 1, pauseMs: 0, allowedFailures: 0, ...pace },
    runStep: (host, step) => new Promise((end) => running.set(`${host}${'abc'[step]}`, end)),
    ...more,
  });
  const done = scheduler.run();
  /** Ends steps, a failed one with `!`, and gives those that run then. */
  const end = async (...steps: string[]) => {
    for (const step of steps) {
      running.get(step.slice(0, 2))(!step.endsWith('!'));
      running.delete(step.slice(0, 2));
    }
    await setImmediate();
    return [...running.keys()].sort().join(' ');
  };
  return { scheduler, done, end };
}

test('shares round down to at least one host, and a budget may round to none', () => {
  const plan = { sizes: parseSizes('1,10%,34%'), maxFail: parseMaxFail('10%'), asks: false };
  expect(paceOfRoll(plan, 9)).toEqual({ canaries: [1, 1], window: 3, pauseMs: 0, allowedFailures: 0 });
  for (const text of ['0', '1,', '101%', '1.5', '-1', '2, 3']) expect(() => parseSizes(text)).toThrow('each size');
});

test('a canary ends all its steps before any other host starts, and the window then slides', async () => {
  const { end, done, scheduler } = schedule(5, { canaries: [1], window: 2 }, { steps: 2 });
  expect([await end(), await end('1a'), await end('1b')]).toEqual(['1a', '1b', '2a 3a']);
  expect([await end('3a'), await end('3b'), await end('4a'), await end('4b')]).toEqual([
    '2a 3b',
    '2a 4a',
    '2a 4b',
    '2a 5a',
  ]);
  await end('2a', '5a');
  await end('2b', '5b');
  await done;
  expect(scheduler.stopReason).toBeUndefined();
});

test('a failed canary stops the rollout whatever the budget, and its fellows finish', async () => {
  const { end, scheduler } = schedule(5, { canaries: [2], window: 3, allowedFailures: 4 }, { steps: 2 });
  expect([await end('1a!'), await end('2a'), await end('2b')]).toEqual(['2a', '2b', '']);
  expect([scheduler.phase, scheduler.stopReason]).toEqual([{ kind: 'ended' }, { kind: 'canary', host: '1' }]);
});

test('one budget counts the failures of the whole window', async () => {
  const { end, scheduler } = schedule(9, { window: 2, allowedFailures: 1 });
  expect([await end('1a!'), await end('2a'), await end('4a!'), await end('3a')]).toEqual(['2a 3a', '3a 4a', '3a', '']);
  expect(scheduler.stopReason).toEqual({ kind: 'failures', count: 2 });
});

test('a batch runs whole and waits for its slowest host, unless the user goes on without it', async () => {
  const { end, scheduler } = schedule(9, { batch: 3, window: 2 });
  expect([await end('1a'), await end('3a')]).toEqual(['2a 3a', '2a']);
  scheduler.goOnWithout(['2']);
  expect([await end(), await end('4a!'), await end('5a', '6a')]).toEqual(['2a 4a 5a', '2a 5a 6a', '2a']);
});

test('a no after a canary stage stops it', async () => {
  const answers = [true, false];
  const mayGoOn = vi.fn(async () => answers.shift());
  const { end, scheduler } = schedule(5, { canaries: [1, 2], window: 2 }, { mayGoOn });
  expect([await end('1a'), await end('2a', '3a')]).toEqual(['2a 3a', '']);
  expect([mayGoOn.mock.calls.map(([stage]) => stage), scheduler.stopReason]).toEqual([
    [['1'], ['2', '3']],
    { kind: 'declined' },
  ]);
});

test('a pause comes between hosts, never after the last, and a stop ends it', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const paused = schedule(2, { pauseMs: 5000 });
  expect(await paused.end('1a')).toBe('');
  vi.advanceTimersByTime(5000);
  expect(await paused.end()).toBe('2a');
  await paused.end('2a');
  await paused.done;

  const stopped = schedule(2, { canaries: [1], pauseMs: 5000 });
  await stopped.end('1a');
  stopped.scheduler.stop({ kind: 'interrupted' });
  await stopped.done;
  expect(await stopped.end()).toBe('');
});
