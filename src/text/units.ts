// Amounts as hive writes them, and as flags and colon-commands take them.
import { LONGEST_TIMER_MS } from '../time/waits.js';
import { excerpt } from './clean.js';
import { UsageError } from './errors.js';

const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB'];

export function formatBytes(bytes: number): string {
  let value = bytes;
  let unit = 0;
  for (; value >= 999.5 && unit < BYTE_UNITS.length - 1; unit++) value /= 1000;
  return `${value.toFixed(unit > 0 && value < 9.95 ? 1 : 0)} ${BYTE_UNITS[unit]}`;
}

export function formatDuration(ms: number): string {
  if (ms < 999.5) return `${Math.round(ms)} ms`;
  if (ms < 59_950) return `${Number((ms / 1000).toFixed(1))} s`;
  const minutes = Math.floor(Math.round(ms / 1000) / 60);
  if (minutes < 60) return `${minutes} min ${Math.round(ms / 1000) % 60} s`;
  return `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

/** `1 host`, `3 hosts`. */
export function counted(count: number, noun: string): string {
  return `${String(count).replace(/(?<!\..*)\B(?=(?:\d{3})+(?!\d))/g, ',')} ${noun}${count === 1 ? '' : 's'}`;
}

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
