// The values that flags and colon-commands share.
import { LONGEST_TIMER_MS } from '../time/waits.js';
import { excerpt } from './clean.js';
import { UsageError } from './errors.js';

export function parseSeconds(text: string, what: string): number {
  const ms = Math.ceil(Number(text) * 1000);
  if (/^(?:\d+\.?\d*|\.\d+)$/.test(text) && ms <= LONGEST_TIMER_MS) return ms;
  throw new UsageError(`${what} takes a number of seconds, up to 24 days, not "${excerpt(text, 40)}"`);
}

export function parseCount(text: string, what: string, most = Number.MAX_SAFE_INTEGER): number {
  if (/^\d+$/.test(text) && Number(text) >= 1 && Number(text) <= most) return Number(text);
  const range = most === Number.MAX_SAFE_INTEGER ? 'of 1 or more' : `from 1 to ${most}`;
  throw new UsageError(`${what} takes a whole number ${range}, not "${excerpt(text, 40)}"`);
}
