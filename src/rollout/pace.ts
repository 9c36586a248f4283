// How fast a change goes through the hosts, as the user gives it and as the scheduler needs it.
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { formatDuration } from '../text/units.js';

/** A number of hosts, given as such or as a share of the targets. */
export interface Amount {
  readonly value: number;
  readonly percent: boolean;
}

/** What `:rolling` and `--rolling` set: each line by itself, in batches. */
export interface Rolling {
  readonly batch: Amount;
  readonly pauseMs?: number;
  readonly maxFail?: Amount;
}

/** What `:roll` is given. Every size but the last is a canary stage, and the last is the window. */
export interface RollPlan {
  readonly sizes: readonly Amount[];
  readonly pauseMs?: number;
  readonly maxFail?: Amount;
  /** The user is asked after each canary stage. */
  readonly asks: boolean;
}

/** The same in numbers of hosts. */
export interface Pace {
  /** The hosts of each canary stage must all succeed before any other host starts. */
  readonly canaries: readonly number[];
  /** The rest go in batches of this size, each of which ends before the next. Without it they are one stage. */
  readonly batch?: number;
  /** No more hosts than this are ever under way. */
  readonly window: number;
  readonly pauseMs: number;
  readonly allowedFailures: number;
}

export function parseSize(text: string, what = 'the batch size'): Amount {
  return parseAmount(text, what, 1);
}

export function parseSizes(text: string): Amount[] {
  return text.split(',').map((size) => parseSize(size, 'each size of a rollout'));
}

export function parseMaxFail(text: string): Amount {
  return parseAmount(text, '--max-fail', 0);
}

/** `concurrency` limits the hosts at work within one batch. */
export function paceOfBatches(rolling: Rolling, hosts: number, concurrency: number): Pace {
  const batch = sizeOf(rolling.batch, hosts);
  return { canaries: [], batch, window: Math.min(batch, concurrency), ...limitsOf(rolling, hosts) };
}

export function paceOfRoll(plan: RollPlan, hosts: number): Pace {
  const sizes = plan.sizes.map((size) => sizeOf(size, hosts));
  return { canaries: sizes.slice(0, -1), window: sizes.at(-1) ?? 1, ...limitsOf(plan, hosts) };
}

/** `25%, pause 5 s, max-fail 1`, for the status bar. */
export function describeRolling({ batch, pauseMs, maxFail }: Rolling): string {
  const parts = [
    asTyped(batch),
    pauseMs && `pause ${formatDuration(pauseMs)}`,
    maxFail?.value && `max-fail ${asTyped(maxFail)}`,
  ];
  return parts.filter(Boolean).join(', ');
}

function limitsOf(
  { pauseMs = 0, maxFail }: Rolling | RollPlan,
  hosts: number,
): Pick<Pace, 'pauseMs' | 'allowedFailures'> {
  return { pauseMs, allowedFailures: maxFail ? hostsIn(maxFail, hosts) : 0 };
}

/** A share rounds down, so that no more hosts are at work than the user allowed, but there is always one. */
function sizeOf(amount: Amount, hosts: number): number {
  return Math.max(1, hostsIn(amount, hosts));
}

function hostsIn({ value, percent }: Amount, hosts: number): number {
  return percent ? Math.floor((hosts * value) / 100) : value;
}

function asTyped({ value, percent }: Amount): string {
  return `${value}${percent ? '%' : ''}`;
}

function parseAmount(text: string, what: string, least: number): Amount {
  const percent = text.endsWith('%');
  const value = Number.parseInt(text, 10);
  if (/^\d+%?$/.test(text) && value >= least && (!percent || value <= 100)) return { value, percent };
  throw new UsageError(
    `${what} is a number of hosts from ${least} up, or a share such as 25%, not "${excerpt(text, 40)}"`,
  );
}
