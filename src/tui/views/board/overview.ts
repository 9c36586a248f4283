// The rows of the board that are about the whole rollout: its progress, its steps, and how it ended.
import { HostSet } from '../../../hosts/host-set.js';
import { type Rollout, whyStopped } from '../../../rollout/rollout.js';
import { timeLeft } from '../../../rollout/time-left.js';
import { counted, formatDuration } from '../../../text/units.js';
import { fit, hostsLabel, pad, spread, widthOf } from '../../draw/cells.js';
import { badge, bold, cyan, dim, green, honey, magenta, red, type Style } from '../../draw/style.js';
import { signed } from '../host-status.js';
import { oneLine } from '../labels.js';
import type { HostRow } from '../pager.js';
import { type Board, type HostPlace, lastLineIn } from './board.js';

const LONGEST_BAR = 60;
const MINUTE_MS = 60_000;

/** What the rollout is doing, and how far it has come. */
export function headRows(board: Board, places: readonly HostPlace[], width: number): string[] {
  const { rollout, endedAt } = board;
  const count = (kind: HostPlace['standing']['kind']): number =>
    places.filter(({ standing }) => standing.kind === kind).length;
  const [done, failed] = [count('done'), count('failed')];
  const seconds = Math.floor(((endedAt ?? Date.now()) - rollout.startedAt) / 1000);
  const facts = [
    bold(`${done} of ${places.length} done`),
    failed > 0 && red(`${failed} failed`),
    seconds > 0 && formatDuration(seconds * 1000),
    endedAt === undefined && describeTimeLeft(rollout),
  ]
    .filter(Boolean)
    .join(dim(' · '));
  const [label, paint, words] = stateOf(board, failed, done === places.length, count('running'));
  const state = `  ${badge(label, paint)} ${words}`;
  const pace = dim(`  ${describePace(rollout)}`);
  const barWidth = Math.max(0, Math.min(LONGEST_BAR, Math.floor(width / 3), width - widthOf(facts) - 5));
  return [
    fit(widthOf(state + pace) < width ? state + pace : state, width),
    fit(`  ${progressBar(places, rollout.progress.steps.length, barWidth)}  ${facts}`, width),
  ];
}

/** The hosts that are done, those that failed, and the steps that the others have passed. A failure always shows. */
function progressBar(places: readonly HostPlace[], steps: number, width: number): string {
  const sum = (shareOf: (place: HostPlace) => number): number =>
    (width * places.reduce((total, place) => total + shareOf(place), 0)) / Math.max(1, places.length);
  const failed = Math.ceil(sum(({ standing }) => Number(standing.kind === 'failed')));
  const done = Math.min(width - failed, Math.round(sum(({ standing }) => Number(standing.kind === 'done'))));
  const begun = sum(({ standing, passed }) => (standing.kind === 'running' ? passed / steps : 0));
  const running = Math.min(width - failed - done, Math.floor(begun));
  const rest = width - failed - done - running;
  return green('━'.repeat(done)) + red('━'.repeat(failed)) + cyan('━'.repeat(running)) + dim('─'.repeat(rest));
}

function stateOf(
  { rollout, endedAt }: Board,
  failed: number,
  isComplete: boolean,
  running: number,
): [label: string, paint: Style, words: string] {
  const { phase, stopReason, pace, hosts } = rollout;
  if (endedAt !== undefined) {
    if (isComplete) return ['done', green, 'every host went through every step'];
    if (stopReason) return ['stopped', red, whyStopped(stopReason)];
    return ['ended', honey, failed > 0 ? `${counted(failed, 'host')} failed` : 'some hosts are untouched'];
  }
  if (rollout.isCutShort) return ['stopping', red, 'the running steps have been interrupted'];
  if (stopReason) return ['stopping', red, `no further host starts; ${counted(running, 'host')} still under way`];
  if (phase.kind === 'asking') return ['asking', honey, 'the canary stage has passed, and the others wait for a yes'];
  if (phase.kind === 'pausing')
    return ['pausing', honey, `the next hosts start in ${Math.max(0, Math.ceil((phase.until - Date.now()) / 1000))} s`];
  if (phase.kind !== 'canary')
    return ['rolling', cyan, running > 0 ? `${counted(running, 'host')} under way` : 'a pause before the next host'];
  const before = pace.canaries.slice(0, phase.stage - 1).reduce((sum, size) => sum + size, 0);
  const stage = HostSet.from([...hosts].slice(before, before + (pace.canaries[phase.stage - 1] ?? 0)));
  const label = pace.canaries.length > 1 ? `canary ${phase.stage} of ${pace.canaries.length}` : 'canary';
  return [label, honey, `${hostsLabel(stage)} must succeed first`];
}

function describePace({ pace: { canaries, window, allowedFailures } }: Rollout): string {
  const stages = `${canaries.length > 0 ? `canary ${canaries.join('+')}, then ` : ''}${window} at a time`;
  return allowedFailures > 0 ? `${stages}; ${allowedFailures} may fail` : stages;
}

/** It is rounded as coarsely as it is known. */
function describeTimeLeft(rollout: Rollout): string {
  const left = timeLeft(rollout, Date.now());
  if (left.kind !== 'about') return left.kind === 'overdue' ? honey('slower than the others were') : '';
  if (left.ms >= 1.5 * MINUTE_MS) return `about ${Math.round(left.ms / MINUTE_MS)} min left`;
  return left.ms < 5000 ? 'a few seconds left' : `about ${Math.round(left.ms / 5000) * 5} s left`;
}

/** Each step with its counts and the first answer. Where they do not all fit, those at which something happens stay. */
export function stepRows(board: Board, places: readonly HostPlace[], room: number, width: number): string[] {
  const tallies = board.rollout.progress.steps.map(({ command }, step) => {
    const at = (kind: string): number =>
      places.filter(({ standing, passed }) => passed === step && standing.kind === kind).length;
    const differing = places.filter(({ marks }) => marks.has(step)).length;
    const ok = places.filter(({ passed }) => passed > step).length - differing;
    const [failed, running] = [at('failed'), at('running')];
    const counts = [
      ok > 0 && signed('ok', String(ok)),
      differing > 0 && magenta(`≠ ${differing}`),
      failed > 0 && signed('failed', String(failed)),
      running > 0 && signed('running', String(running)),
    ];
    const rank = failed > 0 ? 0 : running > 0 ? 1 : differing > 0 ? 2 : 3;
    return { step, rank, title: oneLine(command, width), counts: counts.filter(Boolean).join(' ') };
  });
  const kept = new Set(tallies.toSorted((a, b) => a.rank - b.rank).slice(0, tallies.length > room ? room - 1 : room));
  const shown = tallies.filter((tally) => kept.has(tally));
  const widest = (texts: readonly string[]): number => Math.max(0, ...texts.map(widthOf));
  const titleWidth = Math.min(Math.floor(width / 2), widest(shown.map(({ title }) => title)));
  const countsWidth = Math.max(11, widest(shown.map(({ counts }) => counts)));
  const rows = shown.map(({ step, title, counts }) => {
    const first = board.answers[step]?.first;
    const number = dim(String(step + 1).padStart(String(tallies.length).length));
    const answer = dim(first ? lastLineIn(first) : '');
    return fit(`  ${number} ${pad(title, titleWidth)}  ${pad(counts, countsWidth)}  ${answer}`, width - 1);
  });
  const more = tallies.length - shown.length;
  return more > 0 && room > 0 ? [...rows, dim(`  and ${counted(more, 'other step')}`)] : rows;
}

/** The three sets, each with the way to go on. */
export function endRows({ rollout: { progress } }: Board, width: number): HostRow[] {
  const sets = [
    { kind: 'done', sign: signed('ok', ''), group: '@ok', way: '' },
    { kind: 'failed', sign: signed('failed', ''), group: '@failed', way: ':resume --failed' },
    { kind: 'untouched', sign: signed('stopped', ''), group: '@skipped', way: ':resume' },
  ] as const;
  const room = Math.min(width - 1, Math.max(79, Math.floor(width / 2)));
  return sets.map(({ kind, sign, group, way }) => {
    const hosts = progress.hostsThatAre(kind);
    const start = `  ${sign} ${kind.padEnd(9)} ${dim(group.padEnd(8))}  `;
    if (hosts.size === 0) return fit(start + dim('none'), width);
    const goOn = way && `${honey(bold(way))} ${dim(kind === 'failed' ? 'tries again' : 'goes on')}`;
    return { text: spread(start + bold(String(hosts)), goOn, room), hosts };
  });
}
