// Estimates how long a rollout will still take, from the hosts that are done.
import type { Rollout } from './rollout.js';

export type TimeLeft =
  /** No host is done yet, or the rollout waits for an answer. */
  | { readonly kind: 'unknown' }
  /** A step is taking so much longer than it did on the others that their times say nothing. */
  | { readonly kind: 'overdue' }
  | { readonly kind: 'about'; readonly ms: number };

type Estimated = Pick<Rollout, 'progress' | 'pace' | 'phase' | 'stopReason' | 'hosts'>;

/** A step is overdue after this many times its usual time, and this long besides. */
const OVERDUE = { times: 2, ms: 5000 };

/** `now` is a `Date.now()`. */
export function timeLeft({ progress, pace, phase, stopReason, hosts }: Estimated, now: number): TimeLeft {
  const usual = usualTimes(progress);
  if (!usual || phase.kind === 'asking') return { kind: 'unknown' };
  const from = (step: number): number => usual.slice(step).reduce((sum, ms) => sum + ms, 0);
  const running: number[] = [];
  const waiting: number[] = [];
  for (const host of hosts) {
    const standing = progress.standingOf(host);
    if (standing.kind === 'waiting' && !stopReason) waiting.push(from(standing.step));
    if (standing.kind !== 'running') continue;
    const [spent, expected] = [now - standing.since, usual[standing.step] ?? 0];
    if (spent > OVERDUE.times * expected + OVERDUE.ms) return { kind: 'overdue' };
    running.push(Math.max(0, expected - spent) + from(standing.step + 1));
  }
  let ms = phase.kind === 'pausing' ? Math.max(0, phase.until - now) : 0;
  // The hosts start in order, so their number tells which canary stages are still to end.
  let started = hosts.size - waiting.length;
  for (const size of stopReason ? [] : pace.canaries) {
    const isOver = started > size || (started === size && (running.length === 0 || phase.kind !== 'canary'));
    if (!isOver) {
      ms += timeOfStage(running.splice(0), waiting.splice(0, size - started), pace.window, 0);
      if (waiting.length > 0) ms += pace.pauseMs;
    }
    started = Math.max(0, started - size);
  }
  return { kind: 'about', ms: ms + timeOfStage(running, waiting, pace.window, pace.pauseMs) };
}

/** Each step's mean time on the hosts that are done. */
function usualTimes(progress: Rollout['progress']): number[] | undefined {
  const done = [...progress.hostsThatAre('done')];
  const means = progress.steps.map((_, step) => {
    // A host that was taken through a step by hand has no time for it, or that of its failure.
    const results = done.map((host) => progress.resultOf(host, step)).filter((result) => result?.status === 'ok');
    return results.reduce((sum, result) => sum + (result?.ms ?? 0), 0) / results.length;
  });
  return means.some(Number.isNaN) ? undefined : means;
}

/** The waiting hosts take the places of the window in the order in which those come free. */
function timeOfStage(running: readonly number[], waiting: readonly number[], window: number, pauseMs: number): number {
  const empty = Math.max(0, Math.min(window - running.length, waiting.length));
  const places = [...Array<number>(empty).fill(-pauseMs), ...running.toSorted((a, b) => a - b)];
  for (const [index, ms] of waiting.entries()) {
    const place = index % places.length;
    places[place] = (places[place] ?? 0) + pauseMs + ms;
  }
  return places.reduce((latest, ms) => Math.max(latest, ms), 0);
}
