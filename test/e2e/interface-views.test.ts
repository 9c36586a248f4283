import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.js';
import { KEY, Screen } from '../support/screen.js';

describe('panes', () => {
  it('are the default only while they can be read', async () => {
    const screen = await Screen.local('web[1-6]', { cols: 120, rows: 36 });
    screen.enter('echo v$((HIVE_INDEX == 3))x');
    await screen.shows('6 ok');
    await expect.poll(() => screen.text.match(/[│┃]v[01]x/g)).toHaveLength(6);
    screen.resize(80, 16);
    await screen.shows('web[1-3,5-6]', '≠ web4', '- v0x', '+ v1x');
    screen.type(KEY.f2);
    await screen.shows('[map]', /@1 ok +5 hosts/);
    screen.type(KEY.f2);
    await screen.shows('[stream]', 'web4 │ v1x');
    screen.type(KEY.f2);
    await screen.shows('panes 1/2');
    screen.type(KEY.pageDown);
    await screen.shows('panes 2/2', 'web6', 'v0x');
  });

  it('give commands the whole width, and a full-screen program its pane', async () => {
    const screen = await Screen.local('n[1-4]', { cols: 120, rows: 36 });
    const program = String.raw`printf '\033[?1049h'; until [ "$(stty size)" = '14 58' ]; do sleep 0.1; done; echo fits$?; read`;
    writeFileSync(join(screen.home, 'program'), program);
    screen.enter('bash ~/program');
    await screen.shows(/(fits0.*){4}/s, 'every key goes to');
    screen.type(KEY.enter);
    await screen.shows('4 ok', 'F1');
    screen.enter('stty size');
    await screen.shows(/(31 120.*){4}/s);
    screen.resize(130, 40);
    await screen.shows(/^┗━{63}┛/m);
    screen.enter('stty size');
    await screen.shows(/(35 130.*){4}/s);
  });

  it('copy the text that the mouse selects', async () => {
    // Over SSH hive leaves this machine's own clipboard alone.
    const screen = await Screen.local('n1', { env: { SSH_TTY: '/dev/pts/9' } });
    screen.enter('echo take$((1 + 1))this');
    await screen.shows('take2this');
    const y = screen.rows.indexOf('take2this') + 1;
    screen.type(`\x1b[<0;1;${y}M\x1b[<32;5;${y}M\x1b[<0;5;${y}m`);
    await expect.poll(() => screen.written).toContain(`]52;c;${btoa('take2')}`);
  });

  it('survive a terminal too small to draw in', async () => {
    const screen = await Screen.local('n[1-2]');
    screen.resize(2, 1);
    screen.type(KEY.f1);
    await expect.poll(() => screen.written).toContain('1-1 of');
    screen.resize(80, 24);
    screen.enter('echo alive$?');
    await screen.shows('alive0');
  });

  it('keep their borders straight beside wide characters', async () => {
    const screen = await Screen.local('n[1-4]', { cols: 100, rows: 24 });
    screen.enter('for i in 1 2 3 4 5 6 7 8 9; do printf "漢字😀e\u0301❤️%s" $i$i$i; done; echo');
    await screen.shows(/(999.*){4}/s);
    const { active } = screen.terminal.buffer;
    const edge = screen.rows.slice(2, 10).map((_, y) =>
      active
        .getLine(y + 2)
        ?.getCell(99)
        ?.getChars(),
    );
    expect(new Set(edge)).toEqual(new Set(['│']));
  });

  it('answer a program that queries its terminal, also out of sight', async () => {
    const screen = await Screen.local('n1');
    screen.enter(':view fold');
    screen.enter(String.raw`printf '\033[c'; read -rs -d c reply; echo "kind${'$'}{reply#*[?]}"`);
    await screen.shows('kind1;2');
  });

  it('show a host that a line went to outside the targets', async () => {
    const screen = await Screen.local('n[1-2]');
    screen.enter(':target n1');
    screen.enter(':to n2 echo from-$HIVE_HOST');
    await screen.shows('from-n2', 'not a target');
  });
});

it('the fold view names slow hosts, with what they printed last', async () => {
  const screen = await Screen.local('n[1-3]');
  screen.enter(':view fold');
  screen.enter('echo step$?; test $HIVE_HOST != n2 || sleep 60');
  await screen.shows('2 of 3 done', '✓ n[1,3]', /● n2 +running.*\n.*step0/);
});

it('a zoom scrolls back and searches', async () => {
  const screen = await Screen.local('n[1-2]');
  screen.enter('seq -f "$HIVE_HOST-line-%g" 5000');
  await screen.shows('2 ok');
  screen.enter(':zoom n2');
  await screen.shows('[zoom]', 'lines go to 2 hosts', 'n2-line-5000');
  screen.type(KEY.wheelUp(5, 5));
  await screen.lacks('n2-line-5000');
  screen.type('/');
  await screen.shows(' search ');
  screen.type('line-1234');
  await screen.shows('n2-line-1234', '1 of 1');
  screen.type(KEY.escape, KEY.escape);
  await screen.shows('n2-line-5000');
  screen.enter(':clear');
  await screen.lacks('n2-line');
});

it('reports and help can be read to their end over any view', async () => {
  const screen = await Screen.local('n1', { cols: 80, rows: 24 });
  screen.enter('!seq -f row-%g 30');
  await screen.shows('row-1\n', 'of 30');
  screen.type(KEY.pageDown);
  await screen.shows('row-30');
  screen.type(KEY.f1);
  await screen.shows('Help', ':target');
  screen.type(KEY.escape);
  await screen.shows('ready');
});

describe('the fold view', () => {
  it('keeps a typed answer in the transcript', async () => {
    const screen = await Screen.local('n1');
    screen.enter(':view fold');
    screen.enter('printf "Go %s? [y/N] " on; read reply');
    await screen.shows(/^ answer /m);
    screen.enter('yes');
    await screen.shows('1 ok', /\? n1 +Go on\? \[y\/N\] yes/);
  });

  it('shows the latest lines of every host that follows a log', async () => {
    const screen = await Screen.local('n[1-8]', { cols: 80, rows: 24 });
    screen.enter(':view fold');
    screen.enter('for word in old recent last; do echo $word-$HIVE_HOST; done; cat');
    for (let n = 1; n <= 8; n++) await screen.shows(`● n${n}  recent-n${n}`, `● n${n}  last-n${n}`);
    expect(screen.text).toContain('0 of 8 done');
  });
});

it('a watch fills a live table, which sorts by key', async () => {
  const screen = await Screen.local('n[1-2]');
  screen.enter(':watch 0.2 echo "load: $((100 * HIVE_INDEX + ++turn))"');
  await screen.shows('watching', /n1 +\d+ [▁-▃]\S+\n +n2 +1\d\d [▄-▇]/);
  screen.type('\x1b[1;2C');
  await screen.shows(/▼load *\n +n2 /);
  screen.type(KEY.ctrl('c'));
  await screen.shows('stopped');
});

describe('attach', () => {
  it('gives a full shell, and hive is in step afterwards', async () => {
    const screen = await Screen.local('n[1-2]');
    screen.type(':attach\rkept=yes$HIVE_INDEX; echo set$?\r');
    await screen.shows('attached', /set0.*set0/s);
    screen.type(KEY.ctrl(']'));
    screen.enter('echo $kept; false');
    await screen.shows('yes0', 'yes1', '2 failed');
  });

  it.skipIf(lacks('vi'))('edits a file on every host', async () => {
    const screen = await Screen.local('n[1-2]');
    screen.enter('vi ~/$HIVE_HOST');
    await screen.shows(/^~/m);
    await screen.shows('every key goes to the program on n[1-2]');
    screen.type('ihello');
    await screen.shows(/hello.*hello/s);
    screen.type(KEY.escape, ':wq\r');
    await screen.shows('2 ok');
    expect(['n1', 'n2'].map((name) => readFileSync(join(screen.home, name), 'utf8'))).toEqual(['hello\n', 'hello\n']);
  });
});
