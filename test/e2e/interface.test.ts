import { existsSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { HIVE, KEY, Screen } from '../support/screen.js';

const underShell = (...flags: string[]) =>
  new Screen(['sh', '-c', '"$@"; echo "left $?"; stty -a; read _', 'sh', ...HIVE, ...flags, '-R', 'local', 'n1']);

describe('the terminal', () => {
  it.each([
    [':quit', ':quit\r'],
    ['Ctrl-D', KEY.ctrl('d')],
    ['SIGTERM', '!kill -TERM $PPID\r'],
    ['SIGQUIT', '!kill -QUIT $PPID\r'],
    ['SIGUSR2', '!kill -USR2 $PPID\r'],
  ])('comes back after %s', async (_, keys) => {
    const screen = underShell();
    await screen.shows('ready');
    expect(screen.terminal.buffer.active.type).toBe('alternate');
    screen.type(keys);
    await screen.shows('left ', / icanon/);
    expect(screen.terminal.buffer.active.type).toBe('normal');
    expect(screen.terminal.modes).toMatchObject({
      bracketedPasteMode: false,
      mouseTrackingMode: 'none',
      wraparoundMode: true,
    });
  });

  it('is lent to the shell by Ctrl-Z, and drawn again by fg', async () => {
    const screen = new Screen(['bash', '--norc']);
    screen.enter(`${HIVE.map((word) => `'${word}'`).join(' ')} -R local n1`);
    await screen.shows('ready');
    screen.type('echo back$((1+1))', KEY.ctrl('z'));
    await screen.shows('Stopped');
    expect(screen.terminal.buffer.active.type).toBe('normal');
    screen.enter('fg');
    await screen.shows('F1 help');
    screen.type(KEY.enter);
    await screen.shows('back2');
  });

  it('is drawn under CI=true, and without colour under NO_COLOR', async () => {
    const screen = await Screen.local('n[1-2]', { env: { CI: 'true', NO_COLOR: '1' } });
    screen.enter(String.raw`printf '\033[31mred%s\n' $HIVE_INDEX; test $HIVE_INDEX = 0`);
    await screen.shows('red0', 'red1', '✓ exit 0', '✗ exit 1');
    expect(screen.written).not.toMatch(/\x1b\[(\d+;)*[349]\d[;m]/);
  });

  it("is out of the hosts' reach in every view", async () => {
    const screen = await Screen.local('n1');
    for (const view of ['panes', 'fold', 'map']) {
      screen.enter(`:view ${view}`);
      screen.enter(String.raw`printf '\033]2;t\007\033]52;c;eA==\007\033P+q\033\\${view}%s\n' -done`);
      await screen.shows(`${view}-done`);
    }
    expect(screen.written).not.toMatch(/\x1b[\]P]|\x07/);
  });

  it('is not taken when the settings are wrong', async () => {
    const config = scratch();
    mkdirSync(join(config, 'hive'));
    writeFileSync(join(config, 'hive', 'settings.json'), '{"confirm": ["("]}');
    const screen = new Screen([...HIVE, '-R', 'local', 'n1'], { env: { XDG_CONFIG_HOME: config } });
    expect(await screen.exited).toBe(2);
    expect(screen.written).toContain('settings.json:1');
    expect(screen.written).not.toContain('\x1b[?1049h');
  });
});

describe('leaving', () => {
  it('says what it cut short', async () => {
    const screen = await Screen.local('n[1-2]');
    screen.enter('cat');
    await screen.shows('2 running');
    screen.type('touch never\r:quit\r');
    await screen.shows('A command is running on n[1-2]. 1 line is queued.', ':job', '[y/N]');
    screen.type('y\rtouch never\r');
    await screen.exited;
    await screen.shows('hung up while a command was running on n[1-2]', 'dropped 1 queued line');
    expect(existsSync(join(screen.home, 'never'))).toBe(false);
  });

  it('gives the status of the last line', async () => {
    const screen = await Screen.local('n1');
    screen.enter('(exit 4)');
    await screen.shows('1 failed');
    await screen.idle();
    screen.enter(':q');
    expect(await screen.exited).toBe(1);
  });

  it('counts as an interrupt after Ctrl-C at the first question', async () => {
    const screen = underShell('--sameuser');
    await screen.shows('sername');
    screen.type(KEY.ctrl('c'));
    await screen.shows('left 130', / icanon/);
  });
});

describe('the input line', () => {
  it('walks a newcomer through the demo', async () => {
    const screen = new Screen([...HIVE, '--demo'], { cols: 80, rows: 24 });
    await screen.shows('temporary home', 'demo[1-6]');
    screen.type(KEY.tab, KEY.enter);
    await screen.shows('2.3.9', /≠ .*differs/, '6 ok');
    screen.type(KEY.tab, KEY.enter);
    await screen.shows(/^demo4 .*[❯#]/m, '1 of 6');
  });

  it('queues lines, and Ctrl-C drops them even under a flood', async () => {
    const screen = await Screen.local('n[1-2]');
    screen.enter('yes flood$HIVE_INDEX');
    await screen.shows('flood0', 'flood1');
    screen.enter('touch never');
    await screen.shows('queued  touch never');
    screen.type(KEY.ctrl('c'));
    screen.enter('echo calm$HIVE_INDEX');
    await screen.shows('calm0', 'calm1');
    expect(existsSync(join(screen.home, 'never'))).toBe(false);
  });

  it("shows what waits in a host's own queue", async () => {
    const screen = await Screen.local('n[1-2]');
    screen.type(':async\r:to n1 echo reading$?; cat\recho next$HIVE_INDEX\r');
    await screen.shows('reading0', 'next1', 'queued  echo next');
    screen.type(KEY.ctrl('d'));
    await screen.shows('next0');
    await screen.lacks('queued');
  });

  it('offers to kill a command that ignores Ctrl-C', async () => {
    const screen = await Screen.local('n1');
    screen.enter(`sh -c 'trap "" INT; echo deaf$?; cat'`);
    await screen.shows('deaf0');
    screen.type(KEY.ctrl('c'));
    await screen.shows('again to kill');
    screen.type(KEY.ctrl('c'));
    await screen.shows('interrupted');
  });

  it("says how to reach a program's own prompt", async () => {
    const screen = await Screen.local('n1');
    screen.enter("printf '>>%s ' '>'; cat");
    await screen.shows('a prompt waits on n1');
  });

  it('ends input with Ctrl-D while a command runs', async () => {
    const screen = await Screen.local('n1');
    screen.enter('echo reading$?; cat; echo ended$?');
    await screen.shows('reading0');
    screen.type(KEY.ctrl('d'));
    await screen.shows('ended0');
  });

  it('runs a paste on Enter, and has it in the next run', async () => {
    const first = await Screen.local('n1');
    first.type(KEY.paste('for i in 1 2; do\recho n$((i*11))\rdone\r'));
    await first.shows('· done');
    expect(first.text).not.toContain('n22');
    first.type(KEY.enter);
    await first.shows('n22');
    first.enter(' echo private$?');
    await first.shows('private0');
    expect(readFileSync(first.historyFile, 'utf8')).toBe('for i in 1 2; do\n\techo n$((i*11))\n\tdone\n');
    expect(statSync(first.historyFile).mode & 0o777).toBe(0o600);

    const second = await Screen.local('n1', { home: first.home });
    second.type(KEY.ctrl('r'), 'i*1', KEY.enter);
    await second.shows('n22');
  });

  it('completes remote paths without touching $?', async () => {
    const screen = await Screen.local('n1');
    screen.enter("mkdir sub; cd sub; touch 'annual report'; (exit 7)");
    await screen.shows('✗ exit 7');
    await screen.idle();
    screen.type('echo $? ann', KEY.tab);
    await screen.shows('annual\\ report');
    screen.type(KEY.enter);
    await screen.shows('7 annual report');
  });

  it('asks before a dangerous line goes to several hosts', async () => {
    const screen = await Screen.local('n[1-3]');
    const folder = join(screen.home, 'data');
    mkdirSync(folder);
    for (const answer of ['', 'y']) {
      screen.enter(`rm -rf ${folder}`);
      await screen.shows('on 3 hosts (n[1-3])', 'confirm');
      expect(existsSync(folder)).toBe(true);
      screen.enter(answer);
      await screen.lacks('confirm');
      if (answer === '') await screen.shows('was not run');
      await screen.idle();
    }
    await expect.poll(() => existsSync(folder)).toBe(false);
  });

  it('also asks when such a line is typed with :send', async () => {
    const screen = await Screen.local('n[1-3]');
    screen.enter(':send rm -rf nothing-here');
    screen.enter(':control m');
    await screen.shows('Run "rm -rf nothing-here" on 3 hosts');
  });
});

describe("a shell user's habits", () => {
  it.skipIf(lacks('vi'))('give the keys to vi and take them back, and type no queued line into it', async () => {
    const screen = await Screen.local('n[1-2]');
    screen.type('vi ~/$HIVE_HOST\recho queued$HIVE_INDEX\r');
    await screen.shows('every key goes to the program on n[1-2]');
    screen.type(KEY.ctrl(']'));
    await screen.shows('Ctrl-O gives it the keys');
    screen.type(KEY.ctrl('o'), 'ihello', KEY.escape, ':wq\r');
    await screen.shows('queued0', 'queued1', 'F1 help');
    expect(readFileSync(join(screen.home, 'n2'), 'utf8')).toBe('hello\n');
  });

  it('go on without a slow host, and take a queued line back', async () => {
    const screen = await Screen.local('n[1-2]');
    screen.type('test $HIVE_HOST = n1 || cat\recho next$HIVE_INDEX\rtouch never\r');
    await screen.shows('2 queued', 'Ctrl-G go on without n2');
    screen.type(KEY.ctrl('x'));
    await screen.shows(/[❯#] touch never/);
    screen.type(KEY.ctrl('g'));
    await screen.shows('next0', '1 of 2', '1 running', 'Ctrl-D quit');
    expect(existsSync(join(screen.home, 'never'))).toBe(false);
  });

  it('are told once that a slow host was left behind', async () => {
    const screen = await Screen.local('n[1-2]');
    screen.enter(':view fold');
    screen.enter('test $HIVE_HOST = n1 || cat');
    await screen.shows('Ctrl-G go on without n2');
    screen.type(KEY.ctrl('g'));
    await screen.shows(/went on without n2.*❯ test/s, 'Ctrl-D quit');
    expect(screen.text.match(/went on without/g)).toHaveLength(1);
  });

  it('leave a nested shell with Ctrl-D only where there is one, and hive with exit', async () => {
    const screen = await Screen.local('n[1-2]');
    screen.type(':to n2 nested=inner bash\recho "$nested-$HIVE_INDEX"\r');
    await screen.shows('inner-1');
    await screen.idle();
    screen.enter('exit');
    await screen.shows('no nested shell to leave on n1');
    screen.enter('n');
    await screen.shows('Ctrl-D leave the shell');
    await screen.idle();
    screen.type(KEY.ctrl('d'));
    screen.enter('echo "${nested:-outer}$HIVE_INDEX"');
    await screen.shows('outer0', 'outer1');
    await screen.idle();
    screen.enter('exit');
    expect(await screen.exited).toBe(0);
  });

  it('are told how to get back after logging out of the targets', async () => {
    const screen = await Screen.local('n[1-2]');
    screen.type(':target n1\rexit\r');
    await screen.shows('no target is logged in: :reconnect');
  });

  it('decide where a negation runs', async () => {
    const screen = await Screen.local('n1');
    for (const [answer, place] of [
      ['h', 'n1'],
      ['l', 'here'],
    ]) {
      screen.enter('! echo "at-${HIVE_HOST:-here}"');
      await screen.shows('[h/l]');
      screen.enter(answer);
      await screen.shows(`at-${place}`);
      await screen.idle();
    }
  });

  it('bring back the last line for review, clear the screen, and open and close the help', async () => {
    const screen = await Screen.local('n1');
    screen.enter('echo first$?');
    await screen.shows('first0');
    screen.enter('sudo !!');
    await screen.shows(/[❯#] sudo echo first/);
    screen.type(KEY.ctrl('u'), 'clear\r');
    await screen.lacks('first0');
    screen.enter('help');
    await screen.shows('─ Help');
    screen.type('\x1b[F');
    await screen.shows('undo');
    screen.type('q');
    await screen.lacks('─ Help');
  });

  it("click on a view's tab", async () => {
    const screen = await Screen.local('n1', { cols: 120 });
    const x = screen.rows[0].indexOf('map') + 1;
    screen.type(`\x1b[<0;${x};1M\x1b[<0;${x};1m`);
    await screen.shows('[map]');
  });
});

describe('questions', () => {
  const UNTIL_GO = 'until test -e ~/go; do sleep 0.05; done';
  const ASK = "read -rs -p 'Password: ' word; echo; echo length${#word}";

  function expectNoTrace(screen: Screen) {
    expect(screen.written).not.toContain('ter2');
    expect(readFileSync(screen.historyFile, 'utf8')).not.toContain('hun');
  }

  it('are answered on just the hosts that ask', async () => {
    const screen = await Screen.local('n[1-3]');
    screen.enter("a=none; test $HIVE_HOST = n2 || read -p 'Go on? [y/N] ' a; echo $HIVE_HOST=$a");
    await screen.shows('n[1,3] ask: Go on? [y/N]', /^ answer /m);
    screen.enter('y');
    await screen.shows('n1=y', 'n2=none', 'n3=y');
    expect(screen.text).toMatch(/\[y\/N\] y .*\n.n1=y/);
  });

  it('take a password unseen, also for a host that asks later', async () => {
    const screen = await Screen.local('n[1-2]');
    screen.enter(`test $HIVE_HOST = n1 || ${UNTIL_GO}; ${ASK}-$HIVE_HOST`);
    await screen.shows('n1 asks: Password:', ' secret ');
    screen.type('hun');
    writeFileSync(join(screen.home, 'go'), '');
    await screen.shows('n[1-2] ask: Password:');
    screen.enter('ter2');
    await screen.shows('length7-n1', 'length7-n2');
    expectNoTrace(screen);
  });

  it('keep a half-typed password hidden when they go away', async () => {
    const screen = await Screen.local('n1');
    screen.enter(`printf 'Password: '; ${UNTIL_GO}; echo; echo gone$?`);
    await screen.shows(' secret ');
    screen.type('hun');
    await screen.shows('••');
    writeFileSync(join(screen.home, 'go'), '');
    await screen.shows('gone0', 'too late');
    screen.enter('ter2');
    await screen.shows('nothing was sent');
    expectNoTrace(screen);
  });

  it.each([':sync', ':async'])('do not run a password that was entered too early after %s', async (mode) => {
    const screen = await Screen.local('n1');
    screen.enter(mode);
    screen.enter(`${UNTIL_GO}; ${ASK}`);
    await screen.shows('1 running');
    screen.enter('hunter2');
    await screen.shows('queued');
    writeFileSync(join(screen.home, 'go'), '');
    await screen.shows('(hidden)', ' secret ');
    screen.written = '';
    screen.enter('hunter2');
    await screen.shows('length7', 'may be the password');
    screen.enter('n');
    await screen.idle();
    screen.enter(':quit');
    await screen.exited;
    expectNoTrace(screen);
  });
});
