import { expect, it, onTestFinished, vi } from 'vitest';
import { Messages } from '../../src/tui/state/messages.js';
import { Overlay } from '../../src/tui/state/overlay.js';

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

it('keeps the latest lines of a report that has no end, in order', () => {
  const overlay = new Overlay('report', 'seq', () => {});
  const lines = Array.from({ length: 30_000 }, (_, at) => `line ${at}`);
  for (let at = 0; at < lines.length; at += 750) overlay.append(lines.slice(at, at + 750));
  expect(overlay.sections(80).flatMap((section) => section.rows(80))).toEqual(lines.slice(-20_000));
});
