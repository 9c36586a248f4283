import { describe, expect, it } from 'vitest';
import { LineJoiner } from '../../src/commands/lines.js';
import { lineRows } from '../../src/tui/components/input-rows.js';
import { unstyled } from '../../src/tui/draw/cells.js';
import { History } from '../../src/tui/input/history.js';
import { InputLine, QUIET_MS } from '../../src/tui/input/input-line.js';
import type { Action } from '../../src/tui/input/keys.js';
import { HostQuestions, OwnQuestions } from '../../src/tui/input/questions.js';

const PASSWORD = { text: '[sudo] password for ops:', secret: true, printed: 1 };
const YES_NO = { text: 'Continue? [y/N]', secret: false, printed: 1 };

function isIncomplete(text: string): boolean {
  const joiner = new LineJoiner(() => 'shell');
  for (const line of text.split('\n')) joiner.push(line);
  return joiner.waitingFor !== undefined;
}

function setUp(earlier: string[] = []) {
  const history = new History(undefined, () => {});
  for (const command of earlier) history.remember(command);
  const state = { now: 0, busy: false, commands: [] as string[], answers: [] as string[] };
  const asking = new Map<string, typeof PASSWORD>();
  const own = new OwnQuestions(() => {});
  const hosts = new HostQuestions(
    () => asking,
    (set, text) => {
      state.answers.push(`${set} ${text}`);
      for (const host of set) asking.delete(host);
    },
  );
  const owner = {
    submit: (text: string) => state.commands.push(text),
    isBusy: () => state.busy,
    isIncomplete,
    secretGiven() {},
    say() {},
  };
  const line = new InputLine(history, owner, () => state.now);
  const sync = () => line.sync([...own.waiting, ...hosts.list()]);
  const synced =
    <T>(step: (value: T) => void) =>
    (value: T) => {
      sync();
      step(value);
      sync();
    };
  return {
    state,
    asking,
    own,
    line,
    type: synced((text: string) => line.type(text)),
    press: synced((action: Action) => line.act(action)),
    wait: synced((ms: number) => {
      state.now += ms;
    }),
    shown: () => {
      sync();
      return unstyled(lineRows(line, 'n[1-2] ❯', 60, 4).rows.join('\n'));
    },
  };
}

describe('commands', () => {
  it('wait for Enter after a paste, and for the end of an open loop', () => {
    const { state, type, press } = setUp();
    type('for i in 1; do\r\necho \x1b[2J$i\n');
    press('enter');
    expect(state.commands).toEqual([]);
    type('done');
    press('enter');
    expect(state.commands).toEqual(['for i in 1; do\necho $i\ndone']);
  });

  it('come back with Up, and the draft with Down', () => {
    const { type, press, line } = setUp(['one', 'two']);
    type('draft');
    const seen = (['older', 'older', 'older', 'newer', 'newer'] as const).map((action) => {
      press(action);
      return line.draft.text;
    });
    expect(seen).toEqual(['two', 'one', 'one', 'two', 'draft']);
  });

  it('are found with Ctrl-R, and a failed search runs nothing', () => {
    const { state, type, press } = setUp(['echo a', 'ls', 'echo b']);
    press('searchHistory');
    type('ech');
    press('searchHistory');
    press('enter');
    press('searchHistory');
    type('l');
    type('x');
    press('enter');
    expect(state.commands).toEqual(['echo a']);
  });

  it('show only the part of a huge paste that holds the cursor', () => {
    const { type, shown } = setUp();
    type(`${'x'.repeat(1 << 20)}END`);
    expect(shown().replace(/\n.{9}/g, '')).toMatch(/^[^\n]{1,240}END$/);
  });
});

describe("hosts' questions", () => {
  it('go to those who ask, a latecomer included, unseen', () => {
    const { state, asking, type, press, shown } = setUp();
    asking.set('n1', PASSWORD).set('n3', YES_NO);
    type('hun');
    asking.set('n2', PASSWORD);
    type('ter2');
    expect(shown()).toMatch(/^ secret {2}n\[1-2\] ❯ •+$/);
    press('enter');
    type('y');
    press('enter');
    expect(state).toMatchObject({ answers: ['n[1-2] hunter2', 'n3 y'], commands: [] });
  });

  it("are one where they differ only in the host's name", () => {
    const texts = { n1: 'Wipe n1?', n2: 'Wipe n2?', n3: 'Wipe n30?' };
    const questions = new Map(Object.entries(texts).map(([host, text]) => [host, { text, secret: false, printed: 1 }]));
    const asks = new HostQuestions(
      () => questions,
      () => {},
    ).list();
    expect(asks.map(({ hosts }) => String(hosts))).toEqual(['n[1-2]', 'n3']);
  });

  it('never take a command that is being typed, or the one after it', () => {
    const { state, asking, type, press, wait, shown } = setUp();
    state.busy = true;
    type('upt');
    asking.set('n1', YES_NO);
    wait(10 * QUIET_MS);
    for (const text of ['ime', 'id']) {
      type(text);
      press('enter');
    }
    expect(state).toMatchObject({ answers: [], commands: ['uptime', 'id'] });
    wait(QUIET_MS);
    expect(shown()).toContain('answer');
  });

  it('swallow the rest of a password when they go away, even if they come back', () => {
    const { state, asking, type, press, shown, line } = setUp();
    asking.set('n1', PASSWORD);
    type('hun');
    asking.clear();
    type('ter');
    asking.set('n2', PASSWORD);
    type('2');
    expect(shown()).not.toMatch(/hun|ter|2$/);
    press('enter');
    press('back');
    press('yank');
    press('undo');
    expect([state.commands, state.answers, line.draft.text]).toEqual([[], [], '']);
  });

  it('hide a password that was begun too early, and send it nowhere', () => {
    const { state, asking, type, press, shown } = setUp();
    type('hun');
    asking.set('n1', PASSWORD);
    type('ter2');
    expect(shown()).not.toMatch(/hun|ter/);
    press('enter');
    expect(state).toMatchObject({ answers: [], commands: [] });
    type('hunter2');
    press('enter');
    expect(state.answers).toEqual(['n1 hunter2']);
  });

  it('give a hidden command back on Escape', () => {
    const { asking, type, press, wait, shown } = setUp();
    type('uptime');
    asking.set('n1', PASSWORD);
    press('back');
    wait(QUIET_MS);
    expect(shown()).toBe('n[1-2] ❯ uptime');
  });

  it('stay away after Escape, until they are asked again', () => {
    const { asking, press, wait, shown } = setUp();
    asking.set('n1', PASSWORD);
    press('back');
    wait(QUIET_MS);
    expect(shown()).not.toContain('secret');
    asking.set('n1', { ...PASSWORD, printed: 2 });
    expect(shown()).toContain('secret');
  });

  it('let colon-commands through a visible answer only', () => {
    const { state, asking, type, press } = setUp();
    asking.set('n1', YES_NO).set('n2', PASSWORD);
    for (const text of [':hosts', '?', ':hosts']) {
      type(text);
      press('enter');
    }
    expect(state).toMatchObject({ commands: [':hosts'], answers: ['n1 ?', 'n2 :hosts'] });
  });
});

describe("hive's own questions", () => {
  it('leave a half-typed command alone, and give it back after Ctrl-O', async () => {
    const { own, type, press, wait, shown } = setUp();
    type('upt');
    const answer = own.ask({ prompt: 'Password:', secret: true });
    wait(QUIET_MS);
    expect(shown()).toBe('n[1-2] ❯ upt');
    press('answer');
    type('pw');
    press('enter');
    expect([await answer, shown()]).toEqual(['pw', 'n[1-2] ❯ upt']);
  });

  it('can be declined and withdrawn', async () => {
    const { own, press } = setUp();
    const withdrawal = new AbortController();
    const answers = [
      own.ask({ prompt: 'a', secret: false }),
      own.ask({ prompt: 'b', secret: false }, withdrawal.signal),
    ];
    press('back');
    withdrawal.abort();
    expect([await Promise.all(answers), own.waiting]).toEqual([[undefined, undefined], []]);
  });

  it('keep a command that is typed into a confirmation', async () => {
    const { own, type, press, line } = setUp();
    const confirmed = own.confirm('Run it?');
    for (const text of ['yum update', 'y']) {
      type(text);
      press('enter');
    }
    expect([await confirmed, line.draft.text]).toEqual([true, 'yum update']);
  });
});
