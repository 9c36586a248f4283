import { expect, test } from 'vitest';
import { PromptedProgram } from '../../src/shell/persistent/prompted-program.js';
import { resultOf, scriptedChannel } from './terminal.js';

function open(pattern: RegExp) {
  const { channel, owner, heard, typed } = scriptedChannel();
  const program = new PromptedProgram(channel, owner, pattern);
  const print = (text: string) => {
    program.onText(Buffer.from(text));
    if (program.execution && program.takePromptFrom(program.execution)) program.endExecution();
  };
  const run = (line: string) => resultOf((sink) => program.run(line, sink));
  return { program, heard, typed, print, run };
}

test('a reply is what comes between the echo and the prompt', async () => {
  const { program, typed, print, run } = open(/db> $/);
  const result = run('select 1;');
  expect(typed()).toBe('select 1;\r');
  for (const character of 'select 1;\r\n1\r\ndb> ') print(character);
  expect([await result, program.busyUntil]).toMatchObject([{ status: 'ok', exit: null, output: '1\n' }, undefined]);
});

test('a prompt of dots is the middle of a block', () => {
  const { program, print, run } = open(/(>>>|\.\.\.) $/);
  void run('if x:');
  print('if x:\r\n... ');
  expect(program.prompt).toEqual({ kind: 'program', isMidBlock: true });
});

test('a lost terminal ends the reply', async () => {
  const { program, run } = open(/db> $/);
  const result = run('vacuum;');
  program.onClose('connection lost');
  expect(await result).toMatchObject({ status: 'disconnected', error: 'connection lost' });
});
