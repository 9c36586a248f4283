import type { HostResult } from '../../pool/events.js';
import { cyan, dim, green, honey, red, type Style } from '../draw/style.js';

/** Each has a sign of its own, so that no state depends on colour. */
export const CONDITIONS = {
  ok: { sign: '✓', paint: green },
  failed: { sign: '✗', paint: red },
  running: { sign: '●', paint: cyan },
  asking: { sign: '?', paint: honey },
  waiting: { sign: '…', paint: dim },
  stopped: { sign: '–', paint: honey },
  down: { sign: '↓', paint: red },
  connecting: { sign: '◌', paint: dim },
  ready: { sign: '○', paint: dim },
} as const satisfies Record<string, { sign: string; paint: Style }>;

export type Condition = keyof typeof CONDITIONS;

/** How a host stands, in few words. */
export interface HostStatus {
  readonly condition: Condition;
  readonly label: string;
  readonly time: string;
}

export function conditionOf({ status }: Pick<HostResult, 'status'>): Condition {
  const conditions = {
    ok: 'ok',
    failed: 'failed',
    timeout: 'failed',
    cancelled: 'stopped',
    skipped: 'stopped',
    disconnected: 'down',
    unreachable: 'down',
  } as const;
  return conditions[status];
}

export function signed(condition: Condition, text: string): string {
  const { sign, paint } = CONDITIONS[condition];
  return paint(text === '' ? sign : `${sign} ${text}`);
}

/** Whole seconds, so that a running command redraws once a second. */
export function elapsed(since: number): string {
  const seconds = Math.floor((Date.now() - since) / 1000);
  if (seconds < 60) return seconds < 1 ? '' : `${seconds}s`;
  return `${Math.floor(seconds / 60)}m${String(seconds % 60).padStart(2, '0')}s`;
}
