import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { VIEWS } from '../../../src/commands/frontend.js';
import { widthOf } from '../../../src/tui/draw/cells.js';
import { openViews, stepClock } from './open-views.js';

const AREA = { cols: 120, rows: 32 };
const WHOLE = { cols: 120, rows: 31 };

describe("the hosts' terminals", () => {
  it('have the whole width in every view', () => {
    const { session, views } = openViews(6, AREA);
    for (const view of VIEWS) {
      views.choose(view);
      expect(session.sizes.get('n1')).toEqual(WHOLE);
    }
  });

  it("have a pane's size only while a full-screen program runs there, with no frame drawn", () => {
    const { session, views } = openViews(6, AREA);
    const { run } = session.run('vi', () => undefined);
    session.print('n1', '\x1b[?1049h', run);
    expect([session.sizes.get('n1'), session.sizes.get('n2')]).toEqual([{ cols: 58, rows: 8 }, WHOLE]);
    views.zoom('n1');
    expect(session.sizes.get('n1')).toEqual(WHOLE);
    views.zoom(undefined);
    expect(session.sizes.get('n1')?.cols).toBe(58);
    session.finish('n1', run, ['', 137]);
    expect(session.sizes.get('n1')).toEqual(WHOLE);
    expect(session.warnings).toEqual([]);
  });

  it.each([
    ['less log; ps', 120],
    ['less log && ps', 120],
    ['cd /var && dmesg | less', 58],
  ])('in %j give the program %i columns, which its pane shows', async (line, cols) => {
    const { session, text } = openViews(4, AREA);
    const { run } = session.run(line, () => undefined);
    for (const host of session.hosts) session.print(host, `\x1b[?1049h${'x'.repeat(cols - 3)}end`, run);
    expect([...session.sizes.values()].map((size) => size.cols)).toEqual([cols, cols, cols, cols]);
    expect((await text()).match(/xend/g)).toHaveLength(4);
  });

  it('say so where a script prints on after a program that had a narrow pane', () => {
    const { session } = openViews(4, AREA);
    const { run } = session.run('./report', () => undefined);
    for (const host of session.hosts) session.print(host, '\x1b[?1049h', run);
    for (const host of session.hosts) session.finish(host, run, `\x1b[?1049l${host === 'n2' ? 'PID\n' : '\x1b[m'}`);
    expect(session.warnings).toEqual([expect.stringMatching(/^on n2, .* a pane's width$/)]);
  });
});

describe('panes', () => {
  it('zoom in and out at a double click', async () => {
    const { views, text, click } = openViews(4, AREA);
    await text();
    stepClock(0);
    await click(70, 20);
    expect(views.view).toBe('panes');
    await click(70, 20);
    expect([views.view, await text()]).toEqual(['zoom', expect.stringMatching(/^─ n4 /)]);
    await click(5, 5);
    await click(5, 5);
    expect(views.view).toBe('panes');
  });

  it('say only once why a host is down', async () => {
    const { session, text } = openViews(2, AREA);
    session.setState('n2', { kind: 'down', reason: 'connection refused' });
    for (const line of ['one', 'two']) session.run(line, () => 'fine\n');
    expect((await text()).match(/refused/g)).toHaveLength(1);
  });

  it('are searched through a result that is longer than their scrollback', async () => {
    const { session, views, text } = openViews(1, AREA);
    session.run('x', () => `needle\n${'hay\n'.repeat(500_000)}`);
    const search = await views.searchable();
    search.search('needle');
    await expect.poll(() => search.matchCount).toBe('1 of 1');
    expect(await text()).toContain('needle');
  });

  it('go to the start of the last command at Home', async () => {
    const { session, views, lines } = openViews(1, AREA);
    for (const line of ['first', 'second']) session.run(line, () => 'row\n'.repeat(100));
    await views.act('top');
    expect((await lines())[1]).toBe('$ second');
  });
});

describe('a selection', () => {
  const drag = async ({ views, rows }: ReturnType<typeof openViews>, from: number[], to: number[]) => {
    await rows();
    await views.mouse({ action: 'press', x: from[0] ?? 0, y: from[1] ?? 0 });
    await views.mouse({ action: 'drag', x: to[0] ?? 0, y: to[1] ?? 0 });
    return views.mouse({ action: 'release', x: to[0] ?? 0, y: to[1] ?? 0 });
  };

  it('stays in its pane, and joins wrapped rows', async () => {
    const opened = openViews(4, AREA);
    const long = `漢字 ${'word '.repeat(15)}end`;
    opened.session.run('x', (n) => `${long}\nhost ${n}\n`);
    expect(await drag(opened, [61, 2], [119, 4])).toBe(`${long}\nhost 2`);
    expect(await drag(opened, [9, 2], [6, 2])).toBe('word');
  });

  it("leaves out the fold view's margin", async () => {
    const opened = openViews(1, AREA);
    opened.views.choose('fold');
    opened.session.run('x', () => 'one\n  two\n');
    expect(await drag(opened, [0, 2], [50, 3])).toBe('one\n  two');
  });
});

it.each(VIEWS)('the %s view does no work for every host at each result', async (view) => {
  const { session, hostViews, views, rows } = openViews(10_000, AREA);
  views.choose(view);
  const { run } = session.run('x', () => undefined);
  // With the clock stopped, work that is paced is done once.
  stepClock(0);
  session.lookUps = 0;
  for (let n = 1; n <= 50; n++) {
    session.finish(`n${n}`, run, 'done\n');
    await rows();
  }
  expect(session.lookUps).toBeLessThan(20_000);
  expect(hostViews.counts).toMatchObject({ ok: 50, running: 9950 });
});

it('every view stays inside its area and passes on no control sequence, whatever hosts print', async () => {
  const part = fc.oneof(
    fc.constantFrom('\x1b]2;x\x07', '\x1b[', '41m', '\n', 'key: ', '12 ', '\t', '漢', '❤️', '\u202e', 'x'.repeat(70)),
    fc.string({ unit: 'binary', maxLength: 4 }),
  );
  const area = fc.record({ cols: fc.integer({ min: 20, max: 130 }), rows: fc.integer({ min: 1, max: 30 }) });
  await fc.assert(
    fc.asyncProperty(fc.array(fc.array(part), { minLength: 1, maxLength: 6 }), area, async (answers, size) => {
      const { session, views, rows } = openViews(answers.length, size);
      const results = session.run('x', (n) => answers[n - 1]?.join(''));
      for (const view of [...VIEWS, 'table'] as const) {
        if (view === 'table') await views.table({ results });
        else views.choose(view);
        const drawn = await rows();
        expect(drawn).toHaveLength(size.rows);
        expect(drawn.filter((row) => widthOf(row) > size.cols || /[\p{Cc}\u202e]/u.test(row))).toEqual([]);
      }
    }),
    { numRuns: 40 },
  );
});
