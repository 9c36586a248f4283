import { Box, Text } from 'ink';
import type { ReactElement } from 'react';
import type { Notice } from '../../pool/events.js';
import { hostsLabel, pad, widthOf } from '../draw/cells.js';
import { HONEY } from '../draw/style.js';
import type { AppState } from '../state/app-state.js';
import { elapsed } from '../views/host-status.js';
import { bar, noticeRows, oneLine } from '../views/labels.js';
import { Line, useAppScope } from './common.js';
import { Questions } from './questions.js';

const MAX_ROWS = { notices: 4, choices: 5 };
const LOGIN_BAR = 20;

/** What stands above the input line. Where it does not all fit, the top is cut off. */
export function MessageArea({ inView = [] }: { inView?: readonly Notice[] }): ReactElement {
  const { keys, overlay, line } = useAppScope().state;
  // The question whether to quit counts the queued lines itself.
  const isQuitting = line.mode.kind === 'answer' && line.mode.ask.urgent;
  return (
    <>
      <Notices except={inView} />
      {overlay?.kind !== 'question' && !isQuitting && <Waiting />}
      <Advice />
      {!keys.hosts && <Choices />}
      <Questions />
    </>
  );
}

function Notices({ except }: { except: readonly Notice[] }): ReactElement | null {
  const { state, size } = useAppScope();
  const rows = state.messages.notices
    .filter((notice) => !except.includes(notice))
    .flatMap((notice) => noticeRows(notice, size.cols, size.cols * MAX_ROWS.notices).slice(0, MAX_ROWS.notices));
  return rows.length > 0 ? <Text>{rows.slice(-MAX_ROWS.notices).join('\n')}</Text> : null;
}

/** The logins under way, and the queued lines. */
function Waiting(): ReactElement | null {
  const { state, size } = useAppScope();
  const { queued } = state.entered;
  const total = state.session.hosts.size;
  const done = total - state.hostViews.counts.connecting;
  if (done === total && queued.length === 0) return null;
  const lines = queued.slice(0, size.cols / 4).map((line) => oneLine(line, size.cols));
  return (
    <Line>
      {done < total && (
        <Text>
          <Text dimColor>logging in</Text> {`${bar(done, total, LOGIN_BAR)} ${done}/${total}  `}
        </Text>
      )}
      {queued.length > 0 && <Text color="cyan">{queued.length > 1 ? `${queued.length} queued  ` : 'queued  '}</Text>}
      {lines.join(' · ').slice(0, size.cols)}
    </Line>
  );
}

/** Says what to do where the screen would otherwise look stuck. */
function Advice(): ReactElement | null {
  const advice = adviceFor(useAppScope().state);
  return advice === undefined ? null : <Line color={HONEY}>{advice}</Line>;
}

function adviceFor(state: AppState): string | undefined {
  const { keys, line, session, hostViews } = state;
  const programs = keys.waiting.size > 0 && `a full-screen program waits on ${hostsLabel(keys.waiting)}`;
  if (keys.kind === 'program' && line.waiting.some(({ from }) => from === 'host'))
    return 'press Ctrl-] before you answer: until then, what you type goes to the program';
  if (keys.kind === 'program' && programs) return `${programs}: it started later, and gets the keys next`;
  if (keys.hosts || line.mode.kind !== 'command') return undefined;
  if (session.rollouts.active?.awaitsSecondCtrlC)
    return 'no further host starts; those under way finish, unless you press Ctrl-C again';
  const silent = session.silences.hosts;
  if (silent.size > 0) {
    const goOn = state.slow.size > 0 ? 'Ctrl-G goes on, ' : '';
    const time = elapsed(session.silences.latestOf(silent));
    return `${hostsLabel(silent, 20)} silent ${time}: ${goOn}:drop would kill ${session.silences.workOn(silent)}`;
  }
  if (programs) return `${programs}: Ctrl-O gives it the keys`;
  if (state.views.isWatching && session.queued.length > 0)
    return 'the watch runs until Ctrl-C, which drops what is queued: Ctrl-X takes it back';
  const prompting = state.atOwnPrompt;
  if (prompting.size > 0)
    return `a prompt waits on ${hostsLabel(prompting)}: :attach types at it, :prompt REGEX runs lines at it`;
  const { targets } = session;
  if (targets.size === 0 || hostViews.counts.down < targets.size) return undefined;
  if ([...targets].some((host) => session.stateOf(host).kind !== 'down')) return undefined;
  const other = hostViews.counts.down < session.hosts.size ? ':target all goes back to every host' : 'Ctrl-D quits';
  return `no target is logged in: :reconnect logs in again, ${other}`;
}

/** What Tab found, in columns. */
function Choices(): ReactElement | null {
  const { state, size } = useAppScope();
  const { choices } = state.messages;
  if (choices.length === 0) return null;
  const column = Math.min(size.cols, choices.reduce((widest, choice) => Math.max(widest, widthOf(choice)), 0) + 2);
  const room = Math.floor(size.cols / column) * MAX_ROWS.choices;
  const shown = choices.slice(0, choices.length > room ? room - 1 : room);
  return (
    <Box flexWrap="wrap">
      {[...new Set(shown)].map((choice) => (
        <Text key={choice}>{pad(choice, column)}</Text>
      ))}
      {shown.length < choices.length && <Text dimColor>+{choices.length - shown.length}</Text>}
    </Box>
  );
}
