import { describe, expect, it, vi } from 'vitest';
import { HostSet } from '../../../src/hosts/host-set.js';
import { ResultSet } from '../../../src/results/result-set.js';
import { openViews } from './open-views.js';

function openFold(count: number, rows = 20) {
  const opened = openViews(count, { cols: 80, rows });
  opened.views.choose('fold');
  return opened;
}

const numbered = (count: number, word = 'line') =>
  Array.from({ length: count }, (_, n) => `${word} ${n + 1}\n`).join('');
const kernel = (n: number) => `pid ${1000 + n * 37}\nkernel ${n === 7 ? '6.1.0-17' : '6.1.0-18'}\n`;

describe('the fold view', () => {
  it('shows equal answers once, and the odd ones with their difference', async () => {
    const { session, lines } = openFold(100);
    session.run('x', (n) => (n === 9 ? ['gone\n', 2] : `a\nv${n === 7 ? 2 : 1}\n`));
    await expect
      .poll(async () => (await lines()).slice(1))
      .toEqual([
        ...['✓ n[1-6,8,10-100] 98 hosts @1', '│ a', '│ v1'],
        ...['≠ n7 differs @2', '│ a', '│ - v1', '│ + v2'],
        ...['✗ n9 exit 2 @3', '│ gone'],
      ]);
  });

  it("puts none of the others' text under a host that has only an error", async () => {
    const { session, lines } = openFold(5);
    session.run('x', (n) => (n === 5 ? ['', 1, 'left alone'] : ['bad\n', n === 4 ? 2 : 1]));
    await expect.poll(async () => (await lines()).join('\n')).toMatch(/✗ n5 failed: left alone no output @\d$/);
  });

  it('makes a table of a few short answers that all differ', async () => {
    const { session, lines } = openFold(4);
    session.run('x', (n) => `up ${n}\n`);
    expect((await lines()).slice(1)).toEqual([1, 2, 3, 4].map((n) => `✓ n${n} up ${n} @${n}`));
  });

  it('summarises many answers, with the exact ones a key away and the outlier marked in both', async () => {
    const { session, views, text } = openFold(40, 200);
    session.run('x', kernel);
    await expect.poll(text).toMatch(/1 stands out.*≠ n7 .*6\.1\.0-17.*F4 shows the 40 exact answers/s);
    expect(await text()).not.toContain('pid 1111');
    expect(views.hints).toContainEqual(['F4', 'exact answers']);
    await views.act('toggle');
    expect(await text()).toMatch(/│ pid 1111.*≠ n7 .*6\.1\.0-17/s);
    expect((await text()).match(/≠/g)).toHaveLength(1);
  });

  it('names a host that is down only once under a summary', async () => {
    const { session, text } = openFold(40);
    session.setState('n40', { kind: 'down', reason: 'refused' });
    session.run('x', kernel);
    await expect.poll(text).toContain('a summary');
    expect((await text()).match(/n40/g)).toHaveLength(1);
  });

  it('does not compare what full-screen programs drew', async () => {
    const { session, views, text } = openFold(30);
    session.run('vi', (n) => `\x1b[?1049h${numbered(30, `~${n}`)}\x1b[?1049lsaved\n`);
    expect(await text()).toMatch(/n\[1-30\].*\n│ \(a full-screen program\)\n│ saved$/);
    expect(views.hints.map(([key]) => key)).not.toContain('F4');
  });

  it('summarises while a slow host still runs', async () => {
    const { session, text } = openFold(40);
    session.run('x', (n) => (n === 40 ? undefined : kernel(n)));
    await expect.poll(text).toMatch(/39 of 40 done.*≠ n7 .*● n40 running/s);
  });

  it('keeps a newer result in sight above the long answers of a command that still runs', async () => {
    const { session, text } = openFold(2);
    const { run } = session.run('slow', (n) => (n === 1 ? numbered(50) : undefined));
    session.run('next', () => 'fresh\n', { hosts: HostSet.parse('n1') });
    expect(await text()).toMatch(/│ fresh\n❯ slow.*answers follow.*● n2 running/s);
    session.finish('n2', run, numbered(50));
    expect(await text()).toMatch(/│ line 50$/);
  });

  it('finds text in the middle of a huge answer, across a wrapped row', async () => {
    const { session, views, text } = openFold(2);
    const needle = `${'x'.repeat(70)} NEEDLE in hay\n`;
    session.run('x', (n) => numbered(100_000) + (n === 1 ? needle : '') + numbered(100_000, `more${n}`));
    const search = await views.searchable();
    search.search('x needle in');
    await expect.poll(() => search.matchCount).toBe('1 of 1');
    expect(await text()).toMatch(/line 100000\n│ x+\n↳ NEEDLE in hay\n│ more1 1\n/);
  });

  it('finds text that the summary leaves out', async () => {
    const { session, views, text } = openFold(40);
    session.run('x', kernel);
    await expect.poll(text).toContain('a summary');
    const search = await views.searchable();
    search.search('pid 1111');
    await expect.poll(() => search.matchCount).toBe('1 of 1');
    await views.act('back');
    expect(await text()).toContain('a summary');
  });

  it('goes to the start of a long result, to the one before, and back to the end', async () => {
    const { session, views, lines } = openFold(1);
    session.run('first', () => numbered(50));
    session.run('second', () => numbered(30_000));
    await views.act('top');
    expect((await lines()).slice(0, 3)).toEqual([expect.stringMatching(/^❯ second/), '✓ n1', '│ line 1']);
    await views.act('top');
    expect((await lines())[0]).toMatch(/^❯ first/);
    await views.act('bottom');
    expect([(await lines()).at(-1), views.scrolledBack]).toEqual(['│ line 30000', false]);
  });

  it('keeps the two ends of old results that are huge, and says so', async () => {
    const { session, views, text } = openFold(1, 300);
    session.run('huge', () => `first\n${'y\n'.repeat(9e6)}last\n`);
    session.run('next', () => 'small\n');
    await views.act('top');
    expect(await text()).toMatch(/❯ huge.*│ first.*no longer kept here.*│ last.*❯ next/s);
  });

  it('gives one line, with no reason, to the hosts that went down between commands', async () => {
    const { session, lines, text } = openFold(4);
    const { run } = session.run('one', (n) => (n > 2 ? undefined : 'a\n'));
    for (const host of ['n3', 'n4']) {
      session.finish(host, run, 'a\n');
      session.setState(host, { kind: 'down', reason: `${host} refused` });
    }
    session.run('two', () => 'b\n');
    expect((await lines()).slice(-2)).toEqual(['│ b', '↓ n[3-4] 2 hosts down :hosts says why']);
    expect(await text()).not.toContain('refused');
  });

  it('folds a notice that many hosts give', async () => {
    const { session, timeline, lines } = openFold(3);
    for (const host of session.hosts) timeline.addNotice({ level: 'warning', text: `${host}: connection lost` });
    timeline.addNotice({ level: 'warning', text: 'log: connection lost' });
    expect(await lines()).toEqual(['! n[1-3]: connection lost', '! log: connection lost']);
  });

  it('tells which notices are in sight', () => {
    const { session, timeline, views } = openFold(1);
    const notice = { level: 'info', text: 'saved' } as const;
    timeline.addNotice(notice);
    session.run('x', () => numbered(10));
    expect([20, 5].map((rows) => views.draw({ cols: 80, rows }).notices)).toEqual([[notice], []]);
  });

  it("compares another caller's answers only when they are drawn", async () => {
    const { session, text } = openFold(40);
    const summary = vi.spyOn(ResultSet.prototype, 'summary');
    session.run('x', kernel, { caller: { kind: 'guest', pid: 4242 } });
    expect(summary).not.toHaveBeenCalled();
    await expect.poll(text).toContain('≠ n7');
    summary.mockRestore();
  });

  it('shows what hosts print in the background, folded', async () => {
    const { session, lines } = openFold(2);
    for (const host of session.hosts) session.print(host, 'late\n');
    expect(await lines()).toEqual(['& n[1-2] 2 hosts in the background', '│ late']);
  });

  it('shows a typed answer, and hides a secret', async () => {
    const { session, text } = openFold(2);
    const { run } = session.run('x', () => undefined);
    session.emit('answer', 'n1', 'Go on? [y/N]', 'y');
    session.emit('answer', 'n2', 'Password:', undefined);
    for (const host of session.hosts) session.finish(host, run, 'done\n');
    expect(await text()).toContain('? n1 Go on? [y/N] y\n? n2 Password: (hidden)');
  });

  it("marks another caller's runs, and leaves out the turns of a watch", async () => {
    const { session, views, text } = openFold(2);
    session.run('uptime', () => 'theirs\n', { caller: { kind: 'guest', pid: 4242 } });
    session.run('watched', () => 'quiet\n', { kind: 'watch' });
    expect(await text()).toMatch(/^› \[pid 4242\] uptime.*│ theirs$/s);
    for (const view of ['panes', 'stream'] as const) {
      views.choose(view);
      expect(await text()).not.toMatch(/watched|quiet/);
    }
  });
});

it("leaves out top's frames, and keeps what a spinner prints", async () => {
  const { session, views, lines } = openViews(2);
  views.choose('fold');
  session.run('top', (n) => `\x1b[?1h\x1b=\x1b[?25l\x1b[H\x1b[2Jtop - load ${n}\n\x1b[?12l\x1b[?25h\x1b[K`);
  expect((await lines()).slice(1)).toEqual(['✓ n[1-2] 2 hosts', '│ (a full-screen program)']);
  session.run('install', () => '\x1b[?25l-\rinstalled\n\x1b[?25h');
  expect(await lines()).toContain('│ installed');
});
