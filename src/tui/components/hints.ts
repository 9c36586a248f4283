import { widthOf } from '../draw/cells.js';
import { bold, dim } from '../draw/style.js';
import type { InputLine } from '../input/input-line.js';
import type { Overlay } from '../state/overlay.js';
import type { ViewController } from '../views/view-controller.js';

type Hint = readonly [key: string, does: string];

export interface Situation {
  readonly line: InputLine;
  readonly views: ViewController | undefined;
  readonly overlay: Overlay | undefined;
  /** Something logs in, runs or waits. */
  readonly busy: boolean;
  readonly running: boolean;
  /** A command runs on after Ctrl-C. */
  readonly resisting: boolean;
  readonly questionWaits: boolean;
}

/** The keys that work now, most useful first, for as far as the row reaches. */
export function footer(situation: Situation, width: number): string {
  let row = '';
  for (const [key, does] of hintsFor(situation)) {
    const longer = `${row}${row === '' ? '' : '   '}${bold(key)} ${dim(does)}`;
    if (widthOf(longer) > width) break;
    row = longer;
  }
  return row;
}

function hintsFor({ line, views, overlay, busy, running, resisting, questionWaits }: Situation): Hint[] {
  const { mode } = line;
  const when = (condition: unknown, ...hints: Hint[]): Hint[] => (condition ? hints : []);
  const scrollSheet = when(overlay?.pager.position, ['PgUp/PgDn', 'scroll']);
  if (views?.attached) return [['Ctrl-]', 'detach']];
  switch (mode.kind) {
    case 'history':
      return [
        ['Enter', 'run'],
        ['Ctrl-R', 'older'],
        ['Esc', 'edit'],
        ['Ctrl-C', 'cancel'],
      ];
    case 'find':
      return [
        ['Enter/Up', 'earlier'],
        ['Down', 'later'],
        ['Esc', 'done'],
      ];
    case 'doubt':
      return [
        ['Enter', 'drop it and give the password'],
        ['Esc', 'it is a command: show it'],
      ];
    case 'stale':
      return [['Enter/Esc', 'back to the command line']];
    case 'answer':
      if (mode.ask.from === 'confirmation')
        return [
          ['y Enter', 'run it'],
          ['Enter/Esc', 'do not'],
        ];
      if (mode.ask.from === 'hive') return [['Enter', 'answer'], ['Esc', 'decline'], ...scrollSheet];
      return [
        ['Enter', 'send'],
        ['Esc', 'back to the command line'],
        ['Ctrl-C', 'interrupt'],
      ];
    case 'command':
      break;
  }
  const view = views?.view;
  const readable = overlay && overlay.kind !== 'welcome';
  const panesInPages = view === 'panes' && views?.position !== '' && !views?.scrolledBack;
  return [
    ...when(questionWaits, ['Ctrl-O', 'answer']),
    ...when(busy, ['Ctrl-C', resisting ? 'interrupt again to kill' : 'interrupt']),
    ...when(overlay?.kind === 'welcome' && line.draft.text === '', ['Tab', 'try one']),
    ...when(readable, ['Esc', 'close'], ...scrollSheet, ['Ctrl-S', 'search']),
    ...when(!readable && views?.scrolledBack, ['Esc', 'back to live'], ['/', 'search']),
    ['F1', 'help'],
    ...(view === 'zoom' ? [['F3', 'zoom out'] as const] : [['F2', 'view'] as const]),
    ...when(view === 'panes' || view === 'map', ['F3', 'zoom']),
    ...when(!readable && view !== 'map', ['PgUp/PgDn', panesInPages ? 'page' : 'scroll']),
    ...when(!readable && (view === 'zoom' || view === 'fold') && !views?.scrolledBack, ['Ctrl-S', 'search']),
    ...when(view !== 'fold', ['Shift-arrows', view === 'zoom' ? 'host' : 'focus']),
    ['Ctrl-D', running ? 'end input' : 'quit'],
    ['Ctrl-R', 'history'],
    ['Tab', 'complete'],
  ];
}
