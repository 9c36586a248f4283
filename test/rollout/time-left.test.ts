import { expect, it } from 'vitest';
import { HostSet } from '../../src/hosts/host-set.js';
import type { Pace } from '../../src/rollout/pace.js';
import { RolloutProgress } from '../../src/rollout/progress.js';
import type { Phase, StopReason } from '../../src/rollout/scheduler.js';
import { timeLeft } from '../../src/rollout/time-left.js';

const NOW = 1_000_000;

interface Scene {
  done: number;
  /** For each running host, the seconds that it has been in the first step. */
  running?: number[];
  pace?: Partial<Pace>;
  phase?: Phase;
  stopReason?: StopReason;
}

/** Ten hosts and two steps, of 4 and 6 seconds. Gives the seconds left, or why there are none. */
function estimate({ done, running = [], pace, phase = { kind: 'rolling' }, stopReason }: Scene) {
  const hosts = HostSet.parse('n[1-10]');
  const progress = new RolloutProgress([{ command: 'a' }, { command: 'b' }] as never, hosts);
  for (const [index, host] of [...hosts].entries()) {
    const spent = running[index - done];
    progress.setStanding(
      host,
      spent === undefined ? { kind: 'waiting', step: 0 } : { kind: 'running', step: 0, since: NOW - spent * 1000 },
    );
    for (const [step, ms] of index < done ? [4000, 6000].entries() : [])
      progress.record(step, { host, status: 'ok', ms, run: { command: '' } } as never);
  }
  const whole = { canaries: [1], window: 3, pauseMs: 0, allowedFailures: 0, ...pace };
  const left = timeLeft({ progress, hosts, pace: whole, phase, stopReason }, NOW);
  return left.kind === 'about' ? left.ms / 1000 : left.kind;
}

it.each<[string, Scene, number | string]>([
  ['has no basis before a host is done', { done: 0, running: [3] }, 'unknown'],
  ['cannot tell how long an answer takes', { done: 1, phase: { kind: 'asking' } }, 'unknown'],
  ['counts the turns of the window', { done: 1, running: [1, 1, 1] }, 29],
  ['gives the last host to the place that comes free first', { done: 6, running: [3, 0, 0] }, 17],
  ['counts the pause before each further host', { done: 1, running: [0, 0, 0], pace: { pauseMs: 2000 } }, 34],
  ['counts what is left of a pause', { done: 1, phase: { kind: 'pausing', until: NOW + 5000 } }, 35],
  [
    'lets a canary stage end before the rest start',
    { done: 1, running: [0], pace: { canaries: [1, 1], window: 8 }, phase: { kind: 'canary', stage: 2 } },
    20,
  ],
  [
    'counts only the hosts under way once it is stopping',
    { done: 1, running: [1], stopReason: { kind: 'interrupted' } },
    9,
  ],
  ['gives up when a step takes far longer than it did', { done: 1, running: [20] }, 'overdue'],
])('%s', (_, scene, expected) => {
  expect(estimate(scene)).toBe(expected);
});
