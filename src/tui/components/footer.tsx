import { Text } from 'ink';
import type { ReactElement } from 'react';
import { hostsLabel } from '../draw/cells.js';
import type { AppState } from '../state/app-state.js';
import { isNested } from '../state/leaving.js';
import type { Hint } from '../views/view.js';
import { Line, useAppScope } from './common.js';

const GAP = '   ';

/** The keys that work now, most useful first, for as far as the row reaches. */
export function Footer(): ReactElement {
  const { state, size } = useAppScope();
  let used = -GAP.length;
  const all = hintsFor(state);
  const once = all.filter(([key], index) => all.findIndex(([other]) => other === key) === index);
  const hints = once.filter(([key, does], index) => {
    used += `${GAP}${key} ${does}`.length;
    return used <= size.cols || index === 0;
  });
  return (
    <Line>
      {hints.map(([key, does], index) => (
        <Text key={key}>
          {index > 0 && GAP}
          <Text bold>{key}</Text> <Text dimColor>{does}</Text>
        </Text>
      ))}
    </Line>
  );
}

function when(condition: unknown, ...hints: readonly Hint[]): readonly Hint[] {
  return condition ? hints : [];
}

function hintsFor(state: AppState): readonly Hint[] {
  const { line, keys, overlay } = state;
  const { mode } = line;
  if (keys.hosts) return [['Ctrl-]', keys.kind === 'attached' ? 'detach' : "back to hive's input line"]];
  switch (mode.kind) {
    case 'command':
      return commandHints(state);
    case 'history':
      return [
        ['Enter', 'run'],
        ['Ctrl-R', 'older'],
        ['Esc', 'edit'],
        ['Ctrl-C', 'cancel'],
      ];
    case 'find':
      if (mode.searched.label === 'filter') return [['Enter/Esc', 'done']];
      return [
        ['Enter/Up', 'earlier'],
        ['Down', 'later'],
        ['Esc', 'done'],
      ];
    case 'held':
      return [
        ['Enter', 'drop it and give the password'],
        ['Esc', 'it is a command: show it'],
      ];
    case 'stale':
      return [['Enter/Esc', 'back to the command line']];
    case 'answer':
      if (mode.ask.choices) {
        const choices = Object.entries(mode.ask.choices).filter(([word]) => word !== 'no');
        return [...choices.map(([word, does]): Hint => [`${word[0]}, Enter`, does]), ['Esc', 'no']];
      }
      if (mode.ask.from === 'hive')
        return [['Enter', 'answer'], ['Esc', 'decline'], ...when(overlay?.pager.position, ['PgUp/PgDn', 'scroll'])];
      return [
        ['Enter', 'send'],
        ['Esc', overlay && overlay.kind !== 'welcome' ? 'close' : 'back to the command line'],
        ['Ctrl-C', 'interrupt'],
      ];
  }
}

function commandHints(state: AppState): readonly Hint[] {
  const { line, overlay, views, hostQuestions, hostViews, keys, slow, session, interruptible } = state;
  const nested = [...session.targets].some((host) => isNested(session, host));
  const { view, position, scrolledBack } = views;
  const hasFocus = view === 'panes' || view === 'map' || view === 'zoom';
  const isBusy = interruptible.size + state.entered.unsettled + hostViews.counts.connecting > 0;
  const reading = overlay && overlay.kind !== 'welcome';
  const asked = line.waiting.length > 0 || hostQuestions.anyDismissed;
  return [
    ...when(asked || keys.waiting.size > 0, ['Ctrl-O', asked ? 'answer' : 'keys to the program']),
    ...when(isBusy, ['Ctrl-C', state.resisting ? 'interrupt again to kill' : 'interrupt']),
    ...when(slow.size > 0, ['Ctrl-G', `go on without ${hostsLabel(slow, 16)}`]),
    ...when(session.queued.length > 0, ['Ctrl-X', 'take back']),
    ...when(overlay?.kind === 'welcome' && line.draft.text === '', ['Tab', 'try one']),
    ...when(reading, [overlay?.kind === 'help' ? 'q/Esc' : 'Esc', 'close']),
    ...when(reading && overlay.pager.position, ['PgUp/PgDn', 'scroll']),
    ...when(reading, ['Ctrl-S', 'search']),
    ...when(!reading && scrolledBack, ['Esc', 'back to live'], ['/', view === 'stream' ? 'filter' : 'search']),
    ['F1', 'help'],
    view === 'zoom' ? ['F3', 'zoom out'] : ['F2', 'view'],
    ...when(!reading, ...views.hints),
    ...when(view === 'panes' || view === 'map', ['F3', 'zoom']),
    ['Ctrl-D', interruptible.size > 0 ? 'end input' : nested ? 'leave the shell' : 'quit'],
    ...when(!reading && view !== 'map', [
      'PgUp/PgDn',
      view === 'panes' && position && !scrolledBack ? 'page' : 'scroll',
    ]),
    ...when(!reading && (view === 'zoom' || view === 'fold') && !scrolledBack, ['Ctrl-S', 'search']),
    ...when(hasFocus, ['Shift-arrows', view === 'zoom' ? 'host' : 'focus']),
    ['Ctrl-R', 'history'],
    ['Tab', 'complete'],
  ];
}
