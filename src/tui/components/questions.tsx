import { Box, Text } from 'ink';
import type { ReactElement } from 'react';
import { excerpt } from '../../text/clean.js';
import { counted } from '../../text/units.js';
import { hostsLabel, wrapWords } from '../draw/cells.js';
import { HONEY } from '../draw/style.js';
import type { OpenQuestion } from '../input/questions.js';
import { Line, useAppScope } from './common.js';
import { fitsInPrompt } from './input-rows.js';

const LISTED = 2;
// On a lower screen a dialog's border would push its text out.
const ROWS_FOR_BORDER = 18;

/** The questions that wait, and last the one that the input line answers. */
export function Questions(): ReactElement {
  const { line, keys } = useAppScope().state;
  const { mode, waiting } = line;
  if (mode.kind === 'stale')
    return <Line color={HONEY}>The question has gone. What you are typing will not be sent.</Line>;
  if (mode.kind === 'held') {
    return (
      <>
        <HostQuestion ask={mode.ask} />
        <Line color={HONEY}>You were typing. It may be the password, so it is hidden and will not be sent.</Line>
      </>
    );
  }
  const open = mode.kind === 'answer' ? mode.ask : undefined;
  const fromHosts = open && open.from !== 'host' ? [] : waiting.filter(({ from }) => from === 'host');
  return (
    <>
      {fromHosts.slice(0, LISTED).map((ask) => (
        <HostQuestion key={ask.id} ask={ask} dim={open !== undefined} />
      ))}
      {fromHosts.length > LISTED && (
        <Line dimColor>{`  and ${counted(fromHosts.length - LISTED, 'other question')}`}</Line>
      )}
      {/* Its text is not shown yet, or the user might type the answer into the command. */}
      {!open && fromHosts.length < waiting.length && (
        <Line color={HONEY}>
          ? hive has a question, for {keys.hosts ? 'after Ctrl-]' : 'when you have finished this line'}
        </Line>
      )}
      {open?.from === 'host' && <HostQuestion ask={open} />}
      {open && open.from !== 'host' && <OwnQuestion ask={open} />}
    </>
  );
}

function HostQuestion({ ask: { hosts, prompt }, dim = false }: { ask: OpenQuestion; dim?: boolean }): ReactElement {
  const { cols } = useAppScope().size;
  return (
    <Line dimColor={dim}>
      <Text color={HONEY}>?</Text> <Text bold>{hosts && hostsLabel(hosts, Math.floor(cols / 2))}</Text>
      {` ${hosts?.size === 1 ? 'asks' : 'ask'}: ${excerpt(prompt, cols)}`}
    </Line>
  );
}

function OwnQuestion({ ask }: { ask: OpenQuestion }): ReactElement {
  const { cols } = useAppScope().size;
  return (
    <>
      {ask.hosts && <Line dimColor>for {hostsLabel(ask.hosts, cols - 4)}</Line>}
      {!fitsInPrompt(ask) && <Dialog colour={ask.from === 'confirmation' ? 'red' : HONEY}>{ask.prompt}</Dialog>}
    </>
  );
}

function Dialog({ colour, children }: { colour: string; children: string }): ReactElement {
  const { rows, cols } = useAppScope().size;
  const bordered = rows >= ROWS_FOR_BORDER;
  return (
    <Box {...(bordered && { borderStyle: 'round', borderColor: colour, paddingX: 1 })}>
      <Text bold>{wrapWords(children, bordered ? cols - 4 : cols).join('\n')}</Text>
    </Box>
  );
}
