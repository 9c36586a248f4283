// A rollout in words: its plan, and where each host stands.
import { HostSet, hostsByText } from '../hosts/host-set.js';
import type { HostResult } from '../pool/events.js';
import { foldBy } from '../results/result-set.js';
import type { Pace } from '../rollout/pace.js';
import type { RolloutProgress } from '../rollout/progress.js';
import type { Rollout } from '../rollout/rollout.js';
import type { Step } from '../rollout/step.js';
import { excerpt, plainText } from '../text/clean.js';
import { counted, formatDuration } from '../text/units.js';
import { describeEnding } from './folds.js';

const COMMAND_LENGTH = 70;
/** The end of a failed step's output nearly always holds the cause. */
const OUTPUT_LINES = 5;
const OUTPUT_BYTES = 4096;
/** Where more hosts than this have each failed in a way of their own, the rest are named without their output. */
const MOST_OUTPUTS = 5;

/** `first` is the earliest step that any host still has before it. */
export function describePlan(steps: readonly Step[], first: number, hosts: HostSet, pace: Pace): string[] {
  const waiting = [...hosts];
  const canaries = pace.canaries.map((size) => HostSet.from(waiting.splice(0, size))).filter(({ size }) => size > 0);
  const stages = canaries.map((stage) => `canary ${excerpt(String(stage), 40)}`);
  if (waiting.length > 0) stages.push(`${Math.min(pace.window, waiting.length)} at a time`);
  const facts = [
    stages.join(', then '),
    pace.pauseMs > 0 && `pause ${formatDuration(pace.pauseMs)}`,
    pace.allowedFailures > 0 ? `${counted(pace.allowedFailures, 'failure')} allowed` : 'stop at the first failure',
  ];
  return [
    `rollout to ${hosts} (${counted(hosts.size, 'host')}):`,
    `  ${facts.filter(Boolean).join('; ')}`,
    ...steps.map(({ command }, index) => `  ${index + 1}. ${excerpt(command, COMMAND_LENGTH)}`).slice(first),
  ];
}

/** The three sets, and before the end also the hosts that are under way. */
export function describeStandings(progress: RolloutProgress): string[] {
  const [done, failed] = [progress.hostsThatAre('done'), progress.hostsThatAre('failed')];
  const notBegun = progress.hosts.filter((host) => {
    const standing = progress.standingOf(host);
    return standing.kind === 'untouched' || (standing.kind === 'waiting' && standing.step === 0);
  });
  const named = (name: string, hosts: HostSet): string => `${name}: ${hosts.size > 0 ? hosts : 'none'}`;
  const underWay = progress.hosts.minus(done).minus(failed).minus(notBegun);
  return [
    ...hostsByText(Array.from(underWay, (host) => [host, describeStanding(progress, host)] as const)).map(
      ([text, hosts]) => `${hosts}: ${text}`,
    ),
    named('done (@ok)', done),
    named('failed (@failed)', failed),
    ...describeFailures(progress, failed),
    named('untouched (@skipped)', notBegun),
  ];
}

/** Such as `failed at step 2 (apt upgrade): exit 100`. */
export function describeStanding(progress: RolloutProgress, host: string): string {
  const standing = progress.standingOf(host);
  if (standing.kind === 'done' || standing.kind === 'untouched') return standing.kind;
  const step = `step ${standing.step + 1} (${excerpt(progress.steps[standing.step]?.command ?? '', COMMAND_LENGTH)})`;
  if (standing.kind === 'running') return `still in ${step}`;
  if (standing.kind === 'waiting') return standing.step === 0 ? 'untouched' : `stopped before ${step}`;
  const result = progress.resultOf(host, standing.step);
  if (!result) return `failed at ${step}`;
  const cause = result.status === 'failed' && result.error ? excerpt(result.error, 200) : describeEnding(result);
  return `failed at ${step}: ${cause}`;
}

/** The closing report. `canResume` is false where hive is about to end, and with it all memory of the rollout. */
export function describeEnd({ progress, startedAt }: Rollout, canResume: boolean): string[] {
  const ways = [
    progress.hostsThatAre('untouched').size > 0 && ':resume takes the untouched hosts through it',
    progress.hostsThatAre('failed').size > 0 && ':resume --failed goes on from the step that failed',
  ].filter(Boolean);
  return [
    `the rollout, after ${formatDuration(Date.now() - startedAt)}:`,
    ...describeStandings(progress).map((line) => `  ${line}`),
    ...(canResume && ways.length > 0 ? [ways.join('; ')] : []),
  ];
}

function describeFailures(progress: RolloutProgress, failed: HostSet): string[] {
  const results = [...failed].flatMap((host) => {
    const standing = progress.standingOf(host);
    return (standing.kind === 'failed' && progress.resultOf(host, standing.step)) || [];
  });
  const folds = foldBy(results, (result) => [describeStanding(progress, result.host), ...lastLinesOf(result)]);
  return folds.flatMap(({ hosts, result }, index) => [
    `  ${hosts}: ${describeStanding(progress, result.host)}`,
    ...(index < MOST_OUTPUTS ? lastLinesOf(result).map((line) => `    | ${line}`) : []),
  ]);
}

function lastLinesOf({ stdout, stderr }: HostResult): string[] {
  const text = [stdout, stderr].map(({ bytes }) => plainText(bytes.subarray(-OUTPUT_BYTES).toString())).join('\n');
  return text
    .split('\n')
    .filter((line) => line.trim() !== '')
    .slice(-OUTPUT_LINES)
    .map((line) => excerpt(line, 200));
}
