import { expect, it, onTestFinished, vi } from 'vitest';
import { Messages } from '../../src/tui/state/messages.js';

it('keeps an error in sight when the next line comes too soon for it to be read', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const messages = new Messages(undefined, () => {});
  const error = { level: 'error', text: 'no host is named wbe1' } as const;
  messages.say(error);
  messages.lineEntered('uptime');
  expect(messages.notices).toEqual([error]);
  vi.advanceTimersByTime(5000);
  messages.lineEntered('uptime');
  expect(messages.notices).toEqual([]);
});
