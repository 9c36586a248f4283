import { Box, Text } from 'ink';
import type { ReactElement } from 'react';
import { VIEWS } from '../../commands/frontend.js';
import { counted, formatDuration } from '../../text/units.js';
import { fit, widthOf } from '../draw/cells.js';
import { dim, HONEY } from '../draw/style.js';
import type { AppState } from '../state/app-state.js';
import { CONDITIONS, signed } from '../views/host-status.js';
import { Line, useAppScope } from './common.js';
import { Clickable } from './regions.js';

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
    allTabs && VIEWS.some((name) => name === views.view) ? VIEWS : [views.view];
  const roomWith = (density: Density): number => {
    const tabs = tabsOf(density).map((name) => (name === views.view ? current : name));
    return size.cols - widthOf(`${logo}   ${settings} ${tabs.join(' ')}  ${countsOf(state, density)} `);
  };
  const density = DENSITIES.find((one) => roomWith(one) >= Math.min(names.length, LEAST_TARGETS)) ?? DENSEST;
  const choose = (name: string): void => {
    const view = VIEWS.find((one) => one === name && one !== views.view);
    controls.changeView(() => (view ? views.choose(view) : views.act('nextView')));
  };
  return (
    <Box height={1} columnGap={1} paddingRight={1}>
      <Box flexGrow={1}>
        <Line>
          <Text color={HONEY} inverse bold>
            {logo}
          </Text>{' '}
          <Text bold>{fit(names, Math.max(LEAST_TARGETS, roomWith(density)))}</Text>
          <Text dimColor>{`  ${settings}`}</Text>
        </Line>
      </Box>
      {tabsOf(density).map((name) => (
        <Clickable key={name} onClick={() => choose(name)}>
          {name === views.view ? (
            <Text color={HONEY} bold>
              {current}
            </Text>
          ) : (
            <Text dimColor>{name}</Text>
          )}
        </Clickable>
      ))}
      <Box flexShrink={0} marginLeft={1}>
        <Text>{countsOf(state, density)}</Text>
      </Box>
    </Box>
  );
}

function settingsOf({ session: { targets, hosts, mode, timeoutMs, rolling } }: AppState): string {
  return [
    targets.size === hosts.size ? counted(hosts.size, 'host') : `${targets.size} of ${hosts.size}`,
    mode,
    timeoutMs !== undefined && `limit ${formatDuration(timeoutMs)}`,
    rolling && `rolling ${rolling.label}`,
  ]
    .filter(Boolean)
    .join(' · ');
}

function countsOf({ hostViews: { counts } }: AppState, { zeros, worded }: Density): string {
  return COUNTED.filter((condition) => zeros || counts[condition] > 0)
    .map((condition) => {
      const count = counts[condition];
      const text = worded(count, condition) ? `${count} ${condition}` : String(count);
      return count > 0 ? signed(condition, text) : dim(`${CONDITIONS[condition].sign} ${text}`);
    })
    .join('  ');
}
