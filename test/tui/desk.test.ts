import { expect, it, onTestFinished, vi } from 'vitest';
import { Desk } from '../../src/tui/desk.js';

it('keeps an error in sight when the next line comes too soon for it to be read', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const desk = new Desk(undefined, () => {});
  const error = { level: 'error', text: 'no host is named wbe1' } as const;
  desk.say(error);
  desk.turnTo('uptime');
  expect(desk.notices).toEqual([error]);
  vi.advanceTimersByTime(5000);
  desk.turnTo('uptime');
  expect(desk.notices).toEqual([]);
});
