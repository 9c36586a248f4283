import { chmodSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatEntry, History, parseHistory } from '../../src/tui/input/history.js';
import { TypeAhead } from '../../src/tui/input/type-ahead.js';
import { scratch, scratchFile } from '../support/scratch.js';

const open = (file: string) => new History(file, (message) => expect.unreachable(message));

describe('the history file', () => {
  it('reads the stored format, which must never change', () => {
    const file = scratchFile('uptime\nfor i in 1 2; do\n\t\techo $i\n\t\n\tdone\ndf -h \\\\\n');
    expect(open(file).entries).toEqual(['uptime', 'for i in 1 2; do\n\techo $i\n\ndone', 'df -h \\\\']);
  });

  it('reads back whatever was written', () => {
    const command = fc.stringMatching(/^[a-z#:][ -~\t\n]*$/);
    fc.assert(
      fc.property(fc.array(command), (commands) => {
        expect(parseHistory(commands.map(formatEntry).join(''))).toEqual(commands);
      }),
    );
  });

  it('takes any file without letting control sequences in', () => {
    fc.assert(
      fc.property(fc.string({ unit: 'binary-ascii' }), (text) => !/[\x00-\x08\x1b]/.test(parseHistory(text).join(''))),
    );
  });

  it('adds to a plain file with CRLF and no last newline, and makes it private', () => {
    const file = scratchFile('ls\r\n\r\npwd');
    chmodSync(file, 0o644);
    open(file).save('id');
    expect(open(file).entries).toEqual(['ls', 'pwd', 'id']);
    expect(statSync(file).mode & 0o777).toBe(0o600);
  });

  it('keeps the lines of two hives at once', () => {
    const file = join(scratch(), 'history');
    const [first, second] = [open(file), open(file)];
    first.save('a');
    second.save('b\nc');
    first.save('d');
    expect(open(file).entries).toEqual(['a', 'b\nc', 'd']);
  });

  it('reads only the end of a huge file, and no stump', () => {
    expect(new Set(open(scratchFile('rm -r /srv/tmp\n'.repeat(100_000))).entries)).toEqual(new Set(['rm -r /srv/tmp']));
  });

  it('says once that it cannot write', () => {
    const warnings: string[] = [];
    const history = new History(join(scratch(), 'missing', 'history'), (message) => warnings.push(message));
    history.save('a');
    history.save('b');
    expect(warnings).toEqual([expect.stringContaining('no such file or directory')]);
  });
});

describe('lines typed ahead', () => {
  function setUp() {
    const file = scratchFile('');
    const history = open(file);
    return { history, typeAhead: new TypeAhead(history), saved: () => readFileSync(file, 'utf8') };
  }

  it('keeps lines with a leading space or a password out', () => {
    const { history, typeAhead, saved } = setUp();
    for (const line of [' secret', ':add me:pw@host', 'ls\n:add me:pw@host', 'mysql -pgiven', 'ls'])
      typeAhead.enter(line, false, ['given'])();
    expect([history.entries, saved()]).toEqual([['ls'], 'ls\n']);
  });

  it('suspects what came just before a password prompt, until the password proves different', () => {
    const { history, typeAhead, saved } = setUp();
    const lines = ['hunter22', 'huntre22', 'uptime'];
    for (const line of lines) typeAhead.enter(line, true, []);
    typeAhead.secretsAsked(['sudo']);
    expect([lines.map((line) => typeAhead.isSuspect(line)), history.entries]).toEqual([[true, true, true], []]);
    typeAhead.secretGiven('hunter22');
    expect(lines.map((line) => typeAhead.isSuspect(line))).toEqual([true, true, false]);
    typeAhead.close();
    expect(saved()).toBe('uptime\n');
  });

  it('tells a word that may be a password from a command, before any prompt', () => {
    const { typeAhead } = setUp();
    const lines = ['hunter2', 'p@ss/Word', 'uptime', './deploy2.sh', '~/bin/X', 'ls -l'];
    for (const line of lines) typeAhead.enter(line, true, []);
    expect(lines.filter((line) => typeAhead.mayBeSecret(line))).toEqual(['hunter2', 'p@ss/Word']);
  });

  it('trusts a line that was entered with the prompt in sight', () => {
    const { typeAhead } = setUp();
    typeAhead.secretsAsked(['sudo']);
    typeAhead.enter('uptime', true, []);
    typeAhead.secretsAsked(['sudo']);
    expect(typeAhead.isSuspect('uptime')).toBe(false);
  });
});
