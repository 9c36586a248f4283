import { expect, it } from 'vitest';
import { Editor } from '../../src/tui/input/editor.js';
import type { Action } from '../../src/tui/input/keys.js';

it.each<[string, Action[], string]>([
  ['ls /var/log|', ['cutToSpace'], 'ls |'],
  ['ls /var/log|', ['cutWordLeft'], 'ls /var/|'],
  ['a b c|', ['cutToSpace', 'cutToSpace', 'home', 'yank'], 'b c|a '],
  ['|one two', ['wordRight', 'cutToEnd'], 'one|'],
  ['one |two three', ['cutWordRight', 'wordLeft'], '|one  three'],
  ['sl|', ['transpose'], 'ls|'],
  ['|sl', ['transpose', 'left', 'backspace'], '|sl'],
  ['ae\u0301😀|', ['left', 'backspace'], 'a|😀'],
  ['a|👨‍👩‍👧b', ['delete'], 'a|b'],
  ['one\ntw|o', ['home'], 'one\n|two'],
  ['one\ntwo|', ['cutToStart', 'cutToStart', 'cutToStart'], '|'],
  ['one two|', ['cutToStart', 'undo'], 'one two|'],
])('%j after %j is %j', (before, actions, after) => {
  const editor = new Editor();
  editor.reset(before.replace('|', ''));
  editor.replace(before.indexOf('|'), before.indexOf('|'), '');
  for (const action of actions) editor.apply(action);
  expect(`${editor.text.slice(0, editor.cursor)}|${editor.text.slice(editor.cursor)}`).toBe(after);
});

it('moves between lines, and says when there is none', () => {
  const editor = new Editor();
  editor.reset('abcdef\nxy');
  expect([editor.moveLine(1), editor.moveLine(-1), editor.cursor, editor.moveLine(-1)]).toEqual([
    false,
    true,
    2,
    false,
  ]);
});
