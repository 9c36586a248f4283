import { expect, onTestFinished, test } from 'vitest';
import { GatedShell } from '../../src/shell/persistent/gated-shell.js';
import type { ReadyMark } from '../../src/shell/persistent/marks.js';
import { Protocol } from '../../src/shell/persistent/protocol.js';
import { ShellState } from '../../src/shell/persistent/shell-state.js';
import { resultOf, scriptedChannel } from './terminal.js';

const ready = (id: number, exit = 0, rest: Partial<ReadyMark> = {}): ReadyMark => {
  return { kind: 'ready', id, exit, mode: 'direct', idleLimit: 0, sample: 'a', directory: '/', ...rest };
};

/** A bash that waits in its gate. */
function open() {
  const { channel, owner, heard, typed } = scriptedChannel();
  const id = channel.newId();
  const shell = new ShellState(new Protocol(channel.token, id, 'b..himBHs'), 1, id, { command: '', prompt: '$ ' });
  shell.noteReady(ready(id), true);
  channel.enter(shell, false);
  const gated = new GatedShell(channel, owner);
  onTestFinished(() => gated.onClose('the test is over'));
  const run = (command: string) => resultOf((sink) => gated.run(command, sink, {}));
  const print = (text: string) => gated.onText(Buffer.from(text));
  /** Waits for hive's request to resync, and answers it. */
  const resync = async () => {
    await expect.poll(typed, { interval: 1 }).toContain('_hive_resume');
    gated.onMark(ready(shell.id));
  };
  return { gated, shell, heard, typed, run, print, resync };
}

test('a result is what comes between the marks', async () => {
  const { gated, shell, heard, typed, run, print } = open();
  const result = run('ls');
  expect(typed()).toMatch(/ls\n$/);
  print('a job\r\n');
  gated.onMark({ kind: 'begin', id: shell.id });
  print('one\r\n');
  expect(gated.onMark(ready(999))).toBe(false);
  gated.onMark({ kind: 'end', id: shell.id, exit: 2 });
  print('a hook\r\n');
  gated.onMark(ready(shell.id, 0, { directory: '/usr' }));
  expect(await result).toEqual({ status: 'failed', exit: 2, output: 'one\n' });
  expect([heard.idle, shell.directory, gated.busyUntil, typed()]).toEqual(['a job\r\n', '/usr', undefined, '']);
});

test('a changed terminal is repaired before the next command', async () => {
  const { gated, shell, run, resync } = open();
  const result = run('./program');
  gated.onMark({ kind: 'begin', id: shell.id });
  gated.onMark(ready(shell.id, 0, { sample: 'A' }));
  expect(gated.busyUntil).toBeDefined();
  await resync();
  expect([await result, gated.busyUntil]).toEqual([{ status: 'ok', exit: 0, output: '' }, undefined]);
});

test('a command that the gate has refused is sent again', async () => {
  const { gated, shell, typed, run, resync } = open();
  const before = shell.id;
  const result = run('date');
  gated.onMark(ready(before, 0, { mode: 'refusing' }));
  await resync();
  expect(typed()).toMatch(/date\n$/);
  gated.onMark({ kind: 'begin', id: shell.id });
  gated.onMark(ready(shell.id));
  expect((await result).status).toBe('ok');
});

test('a refused command is not sent again after an interrupt', async () => {
  const { gated, shell, typed, run, resync } = open();
  const before = shell.id;
  const result = run('date');
  gated.onMark(ready(before, 0, { mode: 'refusing' }));
  gated.interrupt();
  await resync();
  expect([(await result).error, typed()]).toEqual(['not run: it was interrupted', '']);
});

test('a command that may have run outside the gate is not sent again', async () => {
  const { gated, shell, typed, run, resync } = open();
  const before = shell.id;
  const result = run('date');
  gated.onMark({ kind: 'prompt', id: before, exit: 130 });
  await resync();
  expect([(await result).error, typed()]).toEqual([expect.stringContaining('may or may not have run'), '']);
});

test('a lost terminal ends the command, and keeps its output', async () => {
  const { gated, shell, run, print } = open();
  const result = run('make');
  gated.onMark({ kind: 'begin', id: shell.id });
  print('half');
  gated.onClose('connection lost');
  expect(await result).toEqual({ status: 'disconnected', exit: null, error: 'connection lost', output: 'half' });
});
