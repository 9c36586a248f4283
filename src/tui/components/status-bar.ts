import { VIEWS } from '../../commands/frontend.js';
import { counted, formatDuration } from '../../text/units.js';
import { fit, spread, widthOf } from '../draw/cells.js';
import { badge, bold, dim, honey } from '../draw/style.js';
import { CONDITIONS, type Condition, signed } from '../views/host-status.js';
import type { HostViews } from '../views/host-views.js';
import type { ViewController } from '../views/view-controller.js';

export const LOGO = badge('hive', honey);
const ALWAYS_COUNTED: readonly Condition[] = ['ok', 'failed', 'running', 'down'];
// The targets keep at least this much of a narrow bar.
const LEAST_TARGETS = 14;

export function statusBar(hostViews: HostViews, views: ViewController, width: number): string {
  const { targets, hosts, mode, timeoutMs, rolling } = hostViews.session;
  const settings = [
    targets.size === hosts.size ? counted(hosts.size, 'host') : `${targets.size} of ${hosts.size}`,
    mode,
    timeoutMs === undefined ? '' : `limit ${formatDuration(timeoutMs)}`,
    rolling ? `rolling ${rolling.label}` : '',
  ];
  const details = dim(settings.filter(Boolean).join(' · '));
  const { view, position } = views;
  const current = honey(bold(`[${[view, position].filter(Boolean).join(' ')}]`));
  const tabs = view === 'zoom' ? current : VIEWS.map((name) => (name === view ? current : dim(name))).join(' ');
  const counts = countsOf(hostViews);
  const tally = (worded: (count: number, condition: Condition) => boolean, zeros: boolean): string =>
    [...counts]
      .filter(([, count]) => zeros || count > 0)
      .map(([condition, count]) => {
        const text = worded(count, condition) ? `${count} ${condition}` : String(count);
        return count > 0 ? signed(condition, text) : dim(`${CONDITIONS[condition].sign} ${text}`);
      })
      .join('  ');

  const names = targets.size === 0 ? 'no targets' : String(targets);
  const room = (right: string): number => width - widthOf(`${LOGO}   ${details}  ${right} `);
  const rights = [
    `${tabs}   ${tally(() => true, true)}`,
    `${current}  ${tally(() => true, true)}`,
    `${current}  ${tally((count) => count > 0, true)}`,
    `${current}  ${tally(() => true, false)}`,
    `${current}  ${tally((_, condition) => condition === 'failed', false)}`,
  ];
  const right =
    rights.find((one) => room(one) >= Math.min(names.length, LEAST_TARGETS)) ??
    `${current}  ${tally(() => false, false)}`;
  return spread(`${LOGO} ${bold(fit(names, Math.max(LEAST_TARGETS, room(right))))}  ${details}`, right, width - 1);
}

/** Results count for the hosts on show; whatever is busy or down counts wherever it is. */
function countsOf(hostViews: HostViews): Map<Condition, number> {
  const counts = new Map(ALWAYS_COUNTED.map((condition) => [condition, 0]));
  for (const host of hostViews.session.hosts) {
    const { condition } = hostViews.statusOf(host);
    const heading = condition === 'asking' ? 'running' : condition;
    const isResult = condition === 'ok' || condition === 'failed';
    const count = counts.get(heading);
    if (count !== undefined && (!isResult || hostViews.shown.has(host))) counts.set(heading, count + 1);
  }
  return counts;
}
