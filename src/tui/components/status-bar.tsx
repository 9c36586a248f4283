import type { ReactElement } from 'react';
import { describeRolling } from '../../rollout/pace.js';
import { counted, formatDuration } from '../../text/units.js';
import { fit, pad, widthOf } from '../draw/cells.js';
import { BAR, bold, honey, inverse } from '../draw/style.js';
import type { AppState } from '../state/app-state.js';
import { MARKED } from '../views/cursor.js';
import { CONDITIONS } from '../views/host-status.js';
import { useAppScope } from './common.js';
import { ClickableRow } from './regions.js';

const COUNTED = ['ok', 'failed', 'running', 'down'] as const;
// The targets keep at least this much of a narrow bar.
const LEAST_TARGETS = 14;
const LONGEST_NAME = 16;

interface Density {
  /** Whether the views that do not show have a tab. */
  readonly allTabs?: boolean;
  /** Whether counts of zero show. */
  readonly zeros?: boolean;
  /** Whether a count has its word beside its sign. */
  worded(count: number, condition: string): boolean;
}

const DENSEST: Density = { worded: () => false };
/** The first that fits is taken. */
const DENSITIES: readonly Density[] = [
  { allTabs: true, zeros: true, worded: () => true },
  { zeros: true, worded: () => true },
  { zeros: true, worded: (count) => count > 0 },
  { worded: () => true },
  { worded: (_, condition) => condition === 'failed' },
];

export function StatusBar(): ReactElement {
  const { state, size, controls } = useAppScope();
  const { session, views, keptAs } = state;
  const logo = keptAs === undefined ? ' hive ' : ` hive: ${fit(keptAs, LONGEST_NAME)} `;
  const names = session.targets.size === 0 ? 'no targets' : String(session.targets);
  const settings = settingsOf(state);
  const current = `[${[views.view, views.position].filter(Boolean).join(' ')}]`;
  const tabsOf = ({ allTabs }: Density): readonly string[] =>
    allTabs && views.choices.some((name) => name === views.view) ? views.choices : [views.view];
  const roomWith = (density: Density): number => {
    const tabs = tabsOf(density).map((name) => (name === views.view ? current : name));
    return size.cols - widthOf(`${logo}   ${settings} ${tabs.join(' ')}  ${countsOf(state, density)} `);
  };
  const density = DENSITIES.find((one) => roomWith(one) >= Math.min(names.length, LEAST_TARGETS)) ?? DENSEST;
  const choose = (name: string): void => {
    const view = views.choices.find((one) => one === name && one !== views.view);
    controls.changeView(() => (view ? views.choose(view) : views.act('nextView')));
  };
  const tabs = tabsOf(density).map((name) => ({
    text: name === views.view ? BAR.accent(bold(` ${current}`)) : BAR.quiet(` ${name}`),
    onClick: () => choose(name),
  }));
  const counts = BAR.plain('  ') + countsOf(state, density) + BAR.plain(' ');
  const targets = fit(names, Math.max(LEAST_TARGETS, roomWith(density)));
  const left = honey(inverse(bold(logo))) + BAR.plain(bold(` ${targets}`));
  const room = size.cols - widthOf(left + tabs.map(({ text }) => text).join('') + counts);
  const segments = [{ text: left + BAR.quiet(pad(`  ${settings}`, room)) }, ...tabs, { text: counts }];
  return <ClickableRow segments={room >= 0 ? segments : [{ text: fit(left + counts, size.cols) }]} />;
}

function settingsOf({ session: { targets, hosts, mode, timeoutMs, rolling, sudo } }: AppState): string {
  return [
    targets.size === hosts.size ? counted(hosts.size, 'host') : `${targets.size} of ${hosts.size}`,
    sudo.given && 'sudo',
    mode,
    timeoutMs !== undefined && `limit ${formatDuration(timeoutMs)}`,
    rolling && `rolling ${describeRolling(rolling)}`,
  ]
    .filter(Boolean)
    .join(' · ');
}

function countsOf({ hostViews: { counts }, views }: AppState, { zeros, worded }: Density): string {
  const { marked } = views.navigation;
  const states = COUNTED.filter((condition) => zeros || counts[condition] > 0).map((condition) => {
    const count = counts[condition];
    const text = `${CONDITIONS[condition].sign} ${worded(count, condition) ? `${count} ${condition}` : count}`;
    return count > 0 ? BAR[condition](bold(text)) : BAR.quiet(text);
  });
  const marks = `${MARKED} ${marked.size}${worded(marked.size, 'marked') ? ' marked' : ''}`;
  return [...(marked.size > 0 ? [BAR.accent(bold(marks))] : []), ...states].join(BAR.plain('  '));
}
