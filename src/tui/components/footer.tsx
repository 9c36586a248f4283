import type { ReactElement } from 'react';
import { BLOCK_END, startsBlock } from '../../commands/lines.js';
import { fit, hostsLabel, widthOf } from '../draw/cells.js';
import { bold, dim, honey } from '../draw/style.js';
import type { AppState } from '../state/app-state.js';
import { isNested } from '../state/leaving.js';
import type { Hint } from '../views/view.js';
import { useAppScope } from './common.js';
import { ClickableRow, type Segment } from './regions.js';

const GAP = '  ';

/** The keys that work now, most useful first, for as far as the row reaches. */
export function Footer(): ReactElement {
  const { state, controls, size } = useAppScope();
  const all = hintsFor(state);
  const segments: Segment[] = [];
  let used = 0;
  for (const [index, [key, does]] of all.entries()) {
    if (all.findIndex(([other]) => other === key) < index) continue;
    const text = fit(`${index > 0 ? GAP : ''}${honey(bold(key))} ${dim(does)}`, size.cols);
    used += widthOf(text);
    if (used > size.cols) break;
    segments.push({ text, onClick: () => controls.clickKey(key) });
  }
  return <ClickableRow segments={segments} />;
}

/** The keys for the steps of a `:roll` that are being typed, or that have been recalled or pasted. */
function blockHints(draft: string): readonly Hint[] {
  const lastStart = draft.lastIndexOf('\n');
  if (lastStart < 0 || !startsBlock(draft)) return [];
  const [enter, other]: [Hint, Hint] = BLOCK_END.test(draft.slice(lastStart))
    ? [
        ['Enter', 'start the rollout'],
        ['Alt-Enter', 'add a step'],
      ]
    : [
        ['Enter', 'next step'],
        [':end', 'starts the rollout'],
      ];
  return [enter, other, ['↑↓', 'edit']];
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
        return [
          ...choices.map(([word, does]): Hint => [`type ${word[0]}`, `for ${does}`]),
          ['Enter alone or Esc', 'for no'],
        ];
      }
      if (mode.ask.from === 'hive')
        return [['Enter', 'answer'], ['Esc', 'decline'], ...when(overlay?.pager.position, ['PgUp/PgDn', 'scroll'])];
      return [
        ['Enter', 'send'],
        ['Esc', overlay && overlay.kind !== 'welcome' ? 'close' : 'back to the command line'],
        ['Ctrl-C', whatCtrlCDoes(state)],
      ];
  }
}

function whatCtrlCDoes({ session, resisting }: AppState): string {
  const rollout = session.rollouts.active;
  if (rollout && !rollout.isCutShort)
    return rollout.awaitsSecondCtrlC ? 'interrupt the running steps' : 'start no more hosts';
  return resisting ? 'interrupt again to kill' : 'interrupt';
}

function commandHints(state: AppState): readonly Hint[] {
  const { line, overlay, views, hostQuestions, hostViews, keys, slow, session, interruptible } = state;
  const inBlock = blockHints(line.draft.text);
  if (inBlock.length > 0) return [...inBlock, ['Ctrl-C', state.busy ? whatCtrlCDoes(state) : 'cancel']];
  const nested = [...session.targets].some((host) => isNested(session, host));
  const { view, position, scrolledBack, navigation } = views;
  const isBusy = interruptible.size + state.entered.unsettled + hostViews.counts.connecting > 0;
  const reading = overlay && overlay.kind !== 'welcome';
  const asked = line.waiting.length > 0 || hostQuestions.anyDismissed;
  return [
    ...when(asked || keys.waiting.size > 0, ['Ctrl-O', asked ? 'answer' : 'keys to the program']),
    ...when(isBusy, ['Ctrl-C', whatCtrlCDoes(state)]),
    ...when(slow.size > 0, ['Ctrl-G', `go on without ${hostsLabel(slow, 16)}`]),
    ...when(session.queued.length > 0, ['Ctrl-X', 'take back']),
    ...when(overlay?.kind === 'welcome' && line.draft.text === '', ['Tab', 'try one']),
    ...when(reading, [overlay?.kind === 'help' ? 'q/Esc' : 'Esc', 'close']),
    ...when(reading && overlay.pager.position, ['PgUp/PgDn', 'scroll']),
    ...when(reading, ['Ctrl-S', 'search']),
    ...when(!reading && view === 'board', ...views.hints),
    ...when(!reading, ...navigation.cursorHints),
    ...when(
      !reading && scrolledBack && !navigation.isPointing,
      ['Esc', 'back to live'],
      ['/', view === 'stream' ? 'filter' : 'search'],
    ),
    ['F1', 'help'],
    view === 'zoom' ? ['F3', 'zoom out'] : ['F2', 'view'],
    ...when(!reading && view !== 'board' && session.rollouts.active, [':view board', 'the rollout']),
    ...when(!reading && navigation.hasCursor, ['Shift-↑↓', 'point']),
    ...when(!reading, ...views.hints),
    ...when(view === 'panes', ['F3', 'zoom']),
    ...when(!reading && navigation.marked.size > 0, ['Esc', view === 'zoom' ? 'zoom out' : 'unmark all']),
    ['Ctrl-D', interruptible.size > 0 ? 'end input' : nested ? 'leave the shell' : 'quit'],
    ...when(!reading && (view !== 'map' || position), [
      'PgUp/PgDn',
      (view === 'panes' || view === 'map') && position && !scrolledBack ? 'page' : 'scroll',
    ]),
    ...when(!reading && (view === 'zoom' || view === 'fold') && !scrolledBack, ['Ctrl-S', 'search']),
    ...when(
      !reading && (view === 'panes' || view === 'zoom'),
      ['Shift-arrows', view === 'zoom' ? 'host' : 'focus'],
      ['F5', 'mark'],
    ),
    ...when(!reading && navigation.hasCursor, ['F3', 'zoom'], ['F5', 'mark'], ['F6', 'target']),
    ['Ctrl-R', 'history'],
    ['Tab', 'complete'],
  ];
}
