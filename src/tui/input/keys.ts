// The one table of keys: dispatch, the help screen and the manual's test all read it.

interface Binding {
  readonly action: string;
  readonly keys: readonly string[];
  readonly does: string;
}

export const KEYS = {
  Running: [
    { action: 'enter', keys: ['Enter'], does: 'run the line, or send the answer' },
    { action: 'newline', keys: ['Alt-Enter'], does: 'start another line of the same command' },
    { action: 'interrupt', keys: ['Ctrl-C'], does: 'interrupt the targets and clear the queue; again to kill' },
    { action: 'leaveBehind', keys: ['Ctrl-G'], does: 'go on without the slow hosts, and leave their command running' },
    { action: 'takeBack', keys: ['Ctrl-X', 'Alt-Up'], does: 'take the last queued line back into the input line' },
    { action: 'endOfInput', keys: ['Ctrl-D'], does: 'on an empty line: end input, leave a nested shell, or quit' },
    {
      action: 'answer',
      keys: ['Ctrl-O'],
      does: 'turn to a question or a full-screen program, and keep the line for later',
    },
    { action: 'back', keys: ['Esc'], does: 'leave an answer, a search, a report, scrollback or a zoom' },
    { action: 'detach', keys: ['Ctrl-]'], does: 'take the keys back from :attach or a full-screen program' },
    { action: 'suspend', keys: ['Ctrl-Z'], does: 'suspend hive' },
  ],
  Looking: [
    { action: 'help', keys: ['F1'], does: 'help' },
    { action: 'nextView', keys: ['F2', 'Alt-V'], does: 'the next view' },
    { action: 'toggle', keys: ['F4', 'Alt-X'], does: 'exact answers or summary; pause the stream; reverse a table' },
    { action: 'pageUp', keys: ['PgUp'], does: 'the previous page of panes, or scroll up' },
    { action: 'pageDown', keys: ['PgDn'], does: 'the next page of panes, or scroll down' },
    { action: 'top', keys: ['Ctrl-Home'], does: 'to the top; also Home on an empty line' },
    { action: 'bottom', keys: ['Ctrl-End'], does: 'to the bottom; also End on an empty line' },
    { action: 'find', keys: ['Ctrl-S'], does: 'search the output; also / while scrolled back' },
    { action: 'redraw', keys: ['Ctrl-L'], does: 'draw the screen again' },
  ],
  Pointing: [
    { action: 'lineUp', keys: ['Shift-Up', 'Alt-K'], does: 'move the cursor up, or scroll up a line' },
    { action: 'lineDown', keys: ['Shift-Down', 'Alt-J'], does: 'move the cursor down, or scroll down a line' },
    {
      action: 'focusNext',
      keys: ['Shift-Right', 'Shift-Tab'],
      does: 'to the next host or fold; sort by the next field',
    },
    { action: 'focusPrevious', keys: ['Shift-Left'], does: 'to the previous host, fold or field' },
    { action: 'zoom', keys: ['F3', 'Alt-Z'], does: 'zoom in on the host under the cursor, or out' },
    { action: 'mark', keys: ['F5', 'Ctrl-Space'], does: 'mark the hosts under the cursor, or unmark them' },
    // Esc and then a letter can arrive as Alt and that letter, so no such key may change the targets.
    { action: 'target', keys: ['F6'], does: 'target the marked hosts, or else those under the cursor' },
  ],
  Editing: [
    { action: 'complete', keys: ['Tab'], does: 'complete a command, host, group or remote path' },
    { action: 'older', keys: ['Up', 'Ctrl-P'], does: 'the line above, or the previous command' },
    { action: 'newer', keys: ['Down', 'Ctrl-N'], does: 'the line below, or the next command' },
    { action: 'searchHistory', keys: ['Ctrl-R'], does: 'search the history; again for an older match' },
    { action: 'lastWord', keys: ['Alt-.'], does: "insert the previous command's last word" },
    { action: 'left', keys: ['Left', 'Ctrl-B'], does: 'back a character' },
    { action: 'right', keys: ['Right', 'Ctrl-F'], does: 'forward a character' },
    { action: 'wordLeft', keys: ['Alt-B', 'Ctrl-Left', 'Alt-Left'], does: 'back a word' },
    { action: 'wordRight', keys: ['Alt-F', 'Ctrl-Right', 'Alt-Right'], does: 'forward a word' },
    { action: 'home', keys: ['Home', 'Ctrl-A'], does: 'to the start of the line' },
    { action: 'end', keys: ['End', 'Ctrl-E'], does: 'to the end of the line' },
    { action: 'backspace', keys: ['Backspace'], does: 'delete the character before the cursor' },
    { action: 'delete', keys: ['Delete'], does: 'delete the character under the cursor' },
    { action: 'cutToSpace', keys: ['Ctrl-W'], does: 'cut back to a space' },
    { action: 'cutWordLeft', keys: ['Alt-Backspace'], does: 'cut the word before the cursor' },
    { action: 'cutWordRight', keys: ['Alt-D'], does: 'cut the word after the cursor' },
    { action: 'cutToStart', keys: ['Ctrl-U'], does: 'cut to the start of the line' },
    { action: 'cutToEnd', keys: ['Ctrl-K'], does: 'cut to the end of the line' },
    { action: 'yank', keys: ['Ctrl-Y'], does: 'insert what was cut' },
    { action: 'transpose', keys: ['Ctrl-T'], does: 'swap two characters' },
    { action: 'undo', keys: ['Ctrl-_'], does: 'undo' },
  ],
} as const satisfies Record<string, readonly Binding[]>;

export type Action = (typeof KEYS)[keyof typeof KEYS][number]['action'];

const ACTIONS = new Map<string, Action>(
  Object.values(KEYS)
    .flat()
    .flatMap(({ action, keys }) => keys.map((key) => [key, action] as const)),
);

export function actionOf(keyName: string): Action | undefined {
  return ACTIONS.get(keyName);
}
