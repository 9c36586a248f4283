import type { Readable } from 'node:stream';
import type { SshSettings } from '../config/settings.js';

/**
 * Pings a silent host and calls `dead` if it stays silent. It counts ticks, not time, so a suspended process gets only
 * one strike on waking. Returns a function that stops it.
 */
export function keepAlive(
  link: Readable,
  { intervalMs, count }: SshSettings['keepalive'],
  ping: () => void,
  dead: (reason: string) => void,
): () => void {
  // A host must have had one ping to answer.
  const strikesAllowed = Math.max(count, 2);
  let strikes = 0;
  link.on('data', () => {
    strikes = -1;
  });
  const timer = setInterval(() => {
    if (++strikes >= strikesAllowed) dead(`the host has not answered for ${(strikes * intervalMs) / 1000} s`);
    else if (strikes > 0) ping();
  }, intervalMs);
  return () => clearInterval(timer);
}
