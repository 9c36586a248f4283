import { describe, expect, it } from 'vitest';
import { HostSet } from '../../src/hosts/host-set.js';
import { commandPrompt } from '../../src/tui/components/prompt.js';
import { unstyled, widthOf } from '../../src/tui/draw/cells.js';
import { expandLastLine } from '../../src/tui/input/habits.js';
import { KeyTarget } from '../../src/tui/state/key-target.js';

const set = HostSet.parse;

it.each([
  ['!!', ['ls', ':hosts'], ':hosts'],
  ['sudo !!', ['ls /root', ':hosts', '!date'], 'sudo ls /root'],
  ['sudo -u postgres !! ', ['psql -l'], 'sudo -u postgres psql -l'],
  ['sudo !!', [':to @failed ls /root'], ':to @failed sudo ls /root'],
  ['sudo !!', [':hosts'], ''],
  ['!! grep -q x f', ['ls'], undefined],
  ['echo hi !!', ['ls'], undefined],
])('%j after %j stands for %j', (text, history, expected) => {
  expect(expandLastLine(text, history)).toBe(expected);
});

describe('the prompt', () => {
  const ops = {
    user: 'ops',
    isRoot: false,
    directory: '/home/ops/app',
    home: '/home/ops',
    prompt: { kind: 'shell' } as const,
  };
  const root = { ...ops, user: 'root', isRoot: true, home: '/root' };
  const promptFor = (...shells: (typeof ops | undefined)[]) =>
    unstyled(commandPrompt(set('n[0-1]'), (host) => shells[Number(host[1])], 80));

  it.each([
    [[ops, ops], 'n[0-1] ops:~/app ❯'],
    [[ops, undefined], 'n[0-1] ops:~/app ❯'],
    [[undefined, undefined], 'n[0-1] ❯'],
    [[root, root], 'n[0-1]  root  /home/ops/app #'],
    [[ops, root], 'n[0-1]  root on n1  ≠ 2 directories #'],
    [[ops, { ...ops, user: 'dev', directory: '/u/dev/app', home: '/u/dev' }], 'n[0-1] ≠ 2 users ~/app ❯'],
    [[{ ...ops, directory: '/home/ops2' }], 'n[0-1] ops:/home/ops2 ❯'],
  ])('of %j is %s', (shells, expected) => {
    expect(promptFor(...shells)).toBe(expected);
  });

  it("keeps a long path's end, and none of a host's control sequences", () => {
    const prompt = promptFor({ ...ops, user: 'o\x1b]0;x\x07ps', directory: `${'/漢字'.repeat(40)}/\x1b[2Jlast` });
    expect(prompt).toMatch(/^n\[0-1\] ops:…(\/漢字)+\/last ❯$/);
    expect(widthOf(prompt)).toBeLessThanOrEqual(40);
  });
});

describe('a full-screen program', () => {
  const keys = () => new KeyTarget(() => {});

  it('gets no keys while a line is being typed', () => {
    const target = keys();
    target.update(set('n1'), false);
    expect([target.kind, String(target.waiting)]).toEqual(['line', 'n1']);
  });

  it('that starts after the first key has its turn after the others', () => {
    const target = keys();
    const seen = ['n1', 'n[1-2]', 'key', 'n[1-3]', 'n[2-3]', 'n3', 'n3'].map((step) => {
      if (step === 'key') target.keySent();
      else target.update(set(step), true);
      return target.hosts?.toString();
    });
    expect(seen).toEqual(['n1', 'n[1-2]', 'n[1-2]', 'n[1-2]', 'n2', undefined, 'n3']);
  });

  it('does not take the keys again once the user has taken them back, but the next one does', () => {
    const target = keys();
    target.update(set('n1'), true);
    target.toLine();
    target.update(set('n1'), true);
    expect(target.kind).toBe('line');
    target.update(HostSet.EMPTY, true);
    target.update(set('n1'), true);
    expect(target.kind).toBe('program');
  });
});
