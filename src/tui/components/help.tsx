import { Box, renderToString, Text } from 'ink';
import type { ReactElement } from 'react';
import { usageOf } from '../../commands/command.js';
import { COMMANDS } from '../../commands/table.js';
import { widthOf, wrapWords } from '../draw/cells.js';
import { HONEY } from '../draw/style.js';
import { KEYS } from '../input/keys.js';
import { MARKED } from '../views/cursor.js';
import { CONDITIONS } from '../views/host-status.js';

export interface Welcome {
  readonly notice: string;
  readonly suggestions: readonly { readonly line: string; readonly why: string }[];
}

type Entry = readonly [term: string, meaning: string];

/** With the signs below them, these fit the first page of the help at 80 by 24. */
const FIRST_STEPS: Entry[] = [
  ['uptime', 'a line runs on the targets: the hosts that the prompt names'],
  [':summary', 'see what the answers share, and which hosts stand out'],
  [':target @failed', 'aim at some hosts: a name, @failed, @outliers, or all'],
  [':roll 1,4 LINE', 'one host first, then four at a time; stop at a failure'],
  [':edit FILE', "make one change in each host's own copy; :undo reverts it"],
  [':changes', 'after you repeat a line, see what changed on which host'],
  ['F2', 'change the view'],
  ['Ctrl-C, Ctrl-D', 'interrupt the hosts; leave hive'],
  [':help COMMAND', 'more about one command; all of them are listed below'],
];
/** Once there is a result to look at, the suggestions leave it most of the screen. */
const NEXT_SUGGESTIONS = 3;
// From this width the keys stand beside the commands.
const TWO_COLUMNS = 116;
const GAP = 3;
// The few terms that are longer get a row of their own.
const TERM_WIDTH = 18;

/** Laid out once for a width, and then scrolled and searched as rows. */
export function helpLines(width: number): string[] {
  return renderToString(<Help width={width} />, { columns: width }).split('\n');
}

export function welcomeLines(welcome: Welcome, tried: number, width: number): string[] {
  return renderToString(<Suggestions {...welcome} tried={tried} width={width} />, { columns: width }).split('\n');
}

function Help({ width }: { width: number }): ReactElement {
  const sideBySide = width >= TWO_COLUMNS;
  const column = sideBySide ? Math.floor((width - GAP) / 2) : width;
  const families = [...new Set(COMMANDS.map(({ family }) => family))];
  const commandsOf = (name: string): Entry[] =>
    COMMANDS.filter(({ family }) => family === name).map((command) => [usageOf(command), command.summary]);
  return (
    <Box flexDirection="column">
      <Section title="First steps" entries={FIRST_STEPS} width={width} />
      <Box flexWrap="wrap" columnGap={2} marginBottom={1}>
        {Object.entries(CONDITIONS).map(([condition, { sign }]) => (
          <Text key={condition} dimColor>{`${sign} ${condition}`}</Text>
        ))}
        <Text dimColor>≠ stands out</Text>
        <Text dimColor>{MARKED} marked</Text>
      </Box>
      <Box flexDirection={sideBySide ? 'row' : 'column'} columnGap={GAP}>
        <Box flexDirection="column" width={column}>
          {families.map((family) => (
            <Section key={family} title={family} entries={commandsOf(family)} width={column} />
          ))}
        </Box>
        <Box flexDirection="column" width={column}>
          {Object.entries(KEYS).map(([group, bindings]) => (
            <Section
              key={group}
              title={`Keys: ${group.toLowerCase()}`}
              entries={bindings.map(({ keys, does }) => [keys.join(' '), does])}
              width={column}
            />
          ))}
        </Box>
      </Box>
    </Box>
  );
}

function Section({ title, entries, width }: { title: string; entries: Entry[]; width: number }): ReactElement {
  const indent = Math.min(TERM_WIDTH, Math.floor(width / 2));
  return (
    <Box flexDirection="column" marginBottom={1}>
      <Text color={HONEY} bold>
        {title}
      </Text>
      {entries.map(([term, meaning]) => (
        <Box key={term} flexDirection={term.length < indent ? 'row' : 'column'}>
          <Box width={term.length < indent ? indent : width}>
            <Text bold>{term}</Text>
          </Box>
          <Box width={width - indent} marginLeft={term.length < indent ? 0 : indent}>
            <Text>{wrapWords(meaning, width - indent).join('\n')}</Text>
          </Box>
        </Box>
      ))}
    </Box>
  );
}

function Suggestions({ notice, suggestions, tried, width }: Welcome & { tried: number; width: number }): ReactElement {
  // A block shows its first line. Tab puts it all in the input line.
  const lines = suggestions.map(({ line, why }) => ({ line: line.replace(/\n.*/s, ' …'), why }));
  const column = Math.max(0, ...lines.map(({ line }) => widthOf(line)));
  return (
    <Box flexDirection="column">
      {tried === 0 && <Text>{wrapWords(notice, width).join('\n')}</Text>}
      {lines.slice(tried, tried === 0 ? undefined : tried + NEXT_SUGGESTIONS).map(({ line, why }) => (
        <Text key={line}>
          <Text color={HONEY}>❯</Text> <Text bold>{line.padEnd(Math.min(column, width - widthOf(why) - 4))}</Text>
          <Text dimColor>{`  ${why}`}</Text>
        </Text>
      ))}
    </Box>
  );
}
