import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Execution } from '../../src/shell/persistent/execution.js';
import { suggestPattern } from '../../src/shell/persistent/prompt-matcher.js';
import { PromptedProgram } from '../../src/shell/persistent/prompted-program.js';
import { DISCARD } from '../../src/shell/persistent/transcript.js';
import { parsePattern } from '../../src/text/regex.js';
import { resultOf, scriptedChannel } from './terminal.js';

const LOOSE = '[#>] ?$';

/** A program that has shown its first prompt. The clock moves only in `wait`. */
function open(first: string, pattern = LOOSE, error?: string) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'setImmediate'] });
  onTestFinished(() => void vi.useRealTimers());
  const { channel, owner, heard, typed } = scriptedChannel();
  const patterns = { prompt: new RegExp(pattern), error: error === undefined ? error : parsePattern(error, 'error') };
  const program = new PromptedProgram(channel, { ...owner, enter: () => true }, patterns);
  const print = (...chunks: string[]) => {
    for (const chunk of chunks) program.onText(Buffer.from(chunk));
  };
  const wait = (ms: number) => void vi.advanceTimersByTime(ms + 1);
  const login = new Execution('', DISCARD, channel, owner.hangUp);
  login.begin();
  program.adopt(login);
  print('#####');
  wait(1000);
  print(`\r\n${first}`);
  wait(200);
  expect(program.execution).toBeUndefined();
  const run = (line: string) => resultOf((sink) => program.run(line, sink));
  return { program, channel, heard, typed, print, wait, run };
}

describe('a reply', () => {
  test('is what comes between the echo and the prompt', async () => {
    const { program, typed, print, run } = open('db> ', 'db> $');
    const result = run('select 1;');
    expect(typed()).toBe('select 1;\r');
    print(...'select 1;\r\n1\r\ndb> ');
    expect([await result, program.busyUntil]).toMatchObject([{ status: 'ok', exit: null, output: '1\n' }, undefined]);
  });

  test('ends with a lost terminal', async () => {
    const { program, run } = open('db> ');
    const result = run('vacuum;');
    program.onClose('connection lost');
    expect(await result).toMatchObject({ status: 'disconnected', error: 'connection lost' });
  });

  test('fails if it matches the error pattern, which the echo and the prompt never do', async () => {
    const { print, run } = open('error-sw# ', LOOSE, '^% |error');
    const good = run('show error');
    print('show error\r\n5% used\r\nerror-sw# ');
    expect((await good).status).toBe('ok');
    const bad = run('bad');
    print(...'bad\r\n  ^\r\n\x1b[31m% Invalid\x1b[0m\r\nerror-sw# ');
    expect(await bad).toMatchObject({ status: 'failed', exit: null, output: expect.stringContaining('% Invalid') });
  });

  test('is searched for the error pattern over its whole length', async () => {
    const { print, run } = open('sw1#', LOOSE, '^% a\\nb$');
    const check = async (lines: number, size: number, isBad: boolean) => {
      const result = run('show');
      const text = `show\r\n${'x% a\r\nb\r\n'.repeat(lines)}${isBad ? '% a\r\nb\r\n' : ''}${'fine\r\n'.repeat(20_000)}sw1#`;
      for (let at = 0; at < text.length; at += size) print(text.slice(at, at + size));
      expect((await result).status).toBe(isBad ? 'failed' : 'ok');
    };
    const lines = fc.integer({ min: 9300, max: 9500 });
    await fc.assert(fc.asyncProperty(lines, fc.integer({ min: 500, max: 70_000 }), fc.boolean(), check), {
      numRuns: 15,
    });
  });
});

describe('a loose pattern', () => {
  test.each([
    ['sw1#', 'hostname edge', 'edge(config)#'],
    ['sw1>', 'enable', 'sw1#'],
    ['sw1# ', 'interface eth0', 'sw1(config-if)# '],
    ['a-very-long-name-of-a-switch#', 'configure', 'a-very-long-name-of-(config)#'],
    ['fw # ', 'config global', 'fw (global) # '],
    ['ops@mx> ', 'set system host-name mx2', 'ops@mx2> '],
    ['shop=# ', 'select (', 'shop(# '],
    ['shop=# ', '\\c sales', 'sales=# '],
    ['sqlite> ', 'select', '   ...> '],
    ['127.0.0.1:6379> ', 'select 2', '127.0.0.1:6379[2]> '],
  ])('follows %j through %j to %j', (first, line, next) => {
    const { program, print, wait, run } = open(first);
    void run(line);
    print(`${line}\r\n${next}`);
    wait(200);
    expect(program.execution).toBeUndefined();
  });

  test.each(['  <cr>', 'copying ####', '#', 'eth0>', 'sw1 is the root >', 'sw1-backup#', 'Port #'])(
    'does not end a reply that pauses at %j',
    async (pause) => {
      const { print, wait, run } = open('sw1#');
      const result = run('show eth0');
      print(`show eth0\r\n${pause}`);
      wait(9000);
      print(' more\r\nsw1#');
      expect((await result).output).toBe(`${pause} more\n`);
    },
  );

  test('takes an unforeseen name after a long silence, says so, and knows it from then on', async () => {
    const { program, heard, print, wait, run } = open('sw1#');
    void run('commit');
    print('commit\r\ncore#');
    wait(10_000);
    expect(heard.notices).toEqual(['"core#" has stood for 10 s, so hive takes it as a new prompt']);
    void run('show');
    print('show\r\ncore#');
    expect(program.execution).toBeUndefined();
  });

  test('goes on waiting at a line that is like no prompt, until the user says that it is one', () => {
    const { program, heard, print, wait, run } = open('sw1#');
    void run('start');
    print('start\r\nthe other program >');
    wait(60_000);
    expect(heard.notices).toEqual([expect.stringContaining('give :prompt REGEX again')]);
    program.setPatterns({ prompt: />$/ });
    program.examine(program.execution as Execution);
    expect(program.execution).toBeUndefined();
  });

  test('does not count the time in which hive is not reading', () => {
    const { program, channel, print, wait, run } = open('sw1#');
    void run('show');
    print('show\r\neth0>');
    channel.terminal.stdout.pause();
    wait(60_000);
    expect(program.execution).toBeDefined();
  });

  test('keeps output that lacks its last newline', async () => {
    const { program, print, wait, run } = open('>>> ', '(>>>|\\.\\.\\.) $');
    void run('if x:');
    print('if x:\r\n... ');
    wait(200);
    expect(program.prompt).toMatchObject({ isMidBlock: true });
    const result = run('');
    print('\r\nyes>>> ');
    expect((await result).output).toBe('yes');
  });
});

test.each(['Proceed with reload? [confirm]', 'Clear logging buffer [confirm]', '[confirm]', 'sw1 Save? [y/n]'])(
  '%j is a question, whatever the pattern matches',
  async (question) => {
    const { program, typed, print, wait, run } = open('sw1#', '[#>\\]]$');
    const result = run('reload');
    print(`reload\r\n${question}`);
    wait(60_000);
    expect([typed(), program.execution?.question]).toEqual([
      'reload\r',
      { text: question, kind: 'confirm', secret: false },
    ]);
    // The device takes the y as one key, and gives the Enter a prompt of its own.
    program.execution?.send('y\r');
    print('y\r\nsw1#', '\r\nsw1#');
    expect(program.execution).toBeDefined();
    wait(200);
    expect((await result).status).toBe('ok');
  },
);

test.each([
  [' --More-- ', `${'\b'.repeat(10)}${' '.repeat(10)}${'\b'.repeat(10)}`],
  ['\x1b[7m--More--(42%)\x1b[27m', '\r\x1b[K'],
  ['---(more 42%)---', `\r${' '.repeat(40)}\r`],
  ['<--- More --->', `\r${' '.repeat(14)}\r`],
  ['  ---- More ----', `\x1b[16D${' '.repeat(16)}\x1b[16D`],
  ['-- MORE --, next page: Space, next line: Enter, quit: Control-C', '\x1b[2K\r'],
  ['--More-- or (q)uit', '\r\n'],
  ['More: <space>,  Quit: q or CTRL+Z, One line: <return> ', '\b \b'.repeat(54)],
  ['--more--', ''],
  [':\x1b[K', '\r\x1b[K'],
])('a pager that shows %j is paged through, and is in no result', async (more, erasure) => {
  const { typed, print, wait, run } = open('sw1#');
  const result = run('show');
  print(...`show\r\n${more}\r\n`);
  for (const cut of [(text: string) => [text], (text: string) => [...text]]) {
    print(...cut(more));
    wait(20);
    print(...cut(`${erasure}  indented\r\n\r\n`));
  }
  print('sw1#');
  expect([typed(), (await result).output]).toEqual(['show\r  ', `${more}\n  indented\n\n  indented\n\n`]);
});

test('the prompt that a device draws again at a ? within the line does not end the reply', async () => {
  const { print, wait, run } = open('sw1#');
  const result = run('name a? b');
  print('name a?\r\n  WORD\r\nsw1#');
  wait(300);
  print('name a b\r\n% Invalid input\r\nsw1#');
  wait(500);
  expect((await result).output).toContain('% Invalid input\n');
});

describe('a line that ends in a question mark', () => {
  test.each(['reload ', 'reload ?'])('shows help and never runs, where the echo is %j', async (echo) => {
    const { typed, print, wait, run } = open('sw1#');
    const result = run('reload ?');
    print(echo);
    wait(echo.endsWith('?') ? 900 : 2900);
    print(...`\r\n  <cr>\r\nsw1#reload `);
    print('\b \b'.repeat(7));
    wait(100);
    expect([typed(), (await result).output]).toEqual(['reload ?\x15', '  <cr>\n']);
    const next = run('show');
    print('show\r\nup\r\nsw1#');
    expect((await next).output).toBe('up\n');
  });

  test('gets its Enter where the mark is an ordinary character', async () => {
    const { typed, print, wait, run } = open('db> ');
    const result = run('keys a?');
    print('keys a?');
    wait(1000);
    print('\r\nab\r\ndb> ');
    expect([typed(), (await result).output]).toEqual(['keys a?\r', 'ab\n']);
  });

  test('gets no Enter after Ctrl-C', () => {
    const { program, typed, print, wait, run } = open('db> ');
    void run('keys a?');
    print('keys a?');
    program.interrupt();
    wait(5000);
    expect(typed()).toBe('keys a?\x03');
  });

  test('ends the login if the device keeps the line', () => {
    const { heard, print, wait, run } = open('sw1#');
    void run('reload ?');
    print('reload ?\r\n  <cr>\r\nsw1#reload ', '\x07');
    wait(5000);
    expect(heard.notices).toEqual([expect.stringContaining('did not clear its line')]);
  });
});

test('a suggested pattern matches the prompt that it was made from', () => {
  for (const prompt of ['sw1#', 'r1.example> ', 'ops@mx> ', '<core>', 'shop=# ', '(wlc) #', '[admin@x] > '])
    expect(prompt).toMatch(new RegExp(suggestPattern(prompt) ?? '(?!)'));
  expect('sw2(config)#').toMatch(new RegExp(suggestPattern('sw1>') ?? '(?!)'));
  for (const line of ['', '#####', 'Password: ', 'Go on? [y/n]']) expect(suggestPattern(line)).toBeUndefined();
});
