import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { HostSet } from '../../../src/hosts/host-set.js';
import { painter } from '../../../src/report/paint.js';
import { foldsReport } from '../../../src/report/report.js';
import { displayLines, widthOf } from '../../../src/tui/draw/cells.js';
import { openViews, stepClock } from './open-views.js';

type Opened = ReturnType<typeof openViews>;

const health = (n: number): string | [string, number] => (n === 4 ? ['down\n', 7] : n % 5 ? 'ok\n' : 'disk full\n');
const disk = (n: number) => `use: ${n === 7 ? 97 : 30 + (n % 10)}%\n`;

/** Presses the keys, with a frame after each, and gives the hosts that F6 would target. */
async function press({ views, rows }: Opened, ...actions: Parameters<Opened['views']['act']>[0][]): Promise<string> {
  for (const action of actions) {
    await views.act(action);
    await rows();
  }
  return String(views.navigation.chosen);
}

function openFolds(): Opened {
  const opened = openViews(12);
  opened.views.choose('fold');
  opened.session.run('health', health);
  return opened;
}

describe('in the fold view the cursor', () => {
  it('starts at the last fold, and marked folds win over the one that it points at', async () => {
    const opened = openFolds();
    expect(await press(opened, 'lineUp')).toBe('n4');
    expect(await press(opened, 'lineUp')).toBe('n[5,10]');
    expect(await press(opened, 'mark', 'lineDown', 'mark', 'lineUp', 'lineUp')).toBe('n[4-5,10]');
    expect(await opened.text()).toMatch(/▸ ✓ n\[1-3.*◆ ≠ n\[5,10\].*◆ ✗ n4/s);
    expect(await press(opened, 'back')).toBe('n[4-5,10]');
    expect(await press(opened, 'back')).toBe('');
  });

  it('marks nothing before it has been seen, and goes when a command starts', async () => {
    const opened = openFolds();
    await opened.rows();
    await press(opened, 'mark');
    expect([opened.views.navigation.marked.size, opened.views.navigation.chosen.size]).toEqual([0, 9]);
    opened.session.run('true', () => '');
    expect(opened.views.navigation.chosen.size).toBe(0);
  });

  it('zooms in on the first host of a fold, and is still there afterwards', async () => {
    const opened = openFolds();
    expect(await press(opened, 'lineUp', 'lineUp', 'zoom')).toBe('n5');
    expect(await opened.text()).toMatch(/^─ n5 /);
    expect(await press(opened, 'zoom')).toBe('n[5,10]');
  });

  it('zooms in on no other host where its own is not in the hive', async () => {
    const opened = openViews(2);
    opened.views.choose('fold');
    opened.session.run('x', () => 'saved\n', { hosts: HostSet.from(['gone']) });
    await press(opened, 'lineUp', 'zoom');
    expect([opened.views.view, opened.session.warnings]).toEqual(['fold', [expect.stringMatching(/^gone: not in/)]]);
  });

  it('reaches the folds above a long answer, and chooses nothing while it is out of sight', async () => {
    const opened = openViews(2);
    opened.views.choose('fold');
    opened.session.run('x', (n) => `line of n${n}\n`.repeat(45));
    const seen = new Set<string>();
    for (let step = 0; step < 12; step++) seen.add(await press(opened, 'lineUp'));
    expect([...seen].sort()).toEqual(['', 'n1', 'n2']);
    expect(await press(opened, 'bottom')).toBe('');
  });

  it("points at a summary's outliers, and at the folds of a report", async () => {
    const opened = openViews(40);
    opened.views.choose('fold');
    opened.session.run('x', (n) => `pid ${1000 + n}\nstate ${n === 22 ? 'failed' : 'active'}\n`);
    await expect.poll(opened.text).toContain('≠ n22');
    expect(await press(opened, 'lineUp')).toBe('n22');
    const report = foldsReport(
      opened.session.run('x', (n) => (n < 40 ? 'a\n' : '== n[1-999] (999)\n')),
      painter(true),
    );
    opened.timeline.addLines(displayLines(report.text), report.sets);
    expect(await press(opened, 'lineUp')).toBe('n40');
  });

  it('follows the mouse: a click points, a click in the margin or with the right button marks, and two zoom', async () => {
    const opened = openFolds();
    const { views, rows, click } = opened;
    const rowOf = async (text: string) => (await rows()).findIndex((row) => row.includes(text));
    const [full, failed] = [await rowOf('n[5,10]'), await rowOf('n4')];
    stepClock(0);
    await click(30, full);
    expect([String(views.navigation.chosen), views.navigation.marked.size]).toEqual(['n[5,10]', 0]);
    await click(0, full);
    await views.mouse({ action: 'rightPress', x: 30, y: failed });
    expect(String(views.navigation.marked)).toBe('n[4-5,10]');
    await click(30, failed);
    await click(30, failed);
    expect(await opened.text()).toMatch(/^─ ◆ n4 /);
  });
});

describe('in a table the cursor', () => {
  it('scrolls row by row, and keeps to its host when the order changes', async () => {
    const opened = openViews(40);
    await opened.views.table({ results: opened.session.run('df', disk) });
    for (let n = 1; n <= 40; n++) expect(await press(opened, 'lineDown')).toBe(`n${n}`);
    expect(await press(opened, 'lineDown', 'top', 'lineDown', ...Array<'lineDown'>(6).fill('lineDown'))).toBe('n7');
    await press(opened, 'focusNext');
    await expect.poll(async () => (await opened.lines())[2]).toMatch(/^▸ ≠ n7 97%/);
  });

  it('steps through the several rows of one host', async () => {
    const opened = openViews(2);
    await opened.views.table({ results: opened.session.run('ps', () => 'PID NAME\n  1 init\n  2 sshd\n') });
    expect(await press(opened, 'lineDown', 'lineDown')).toBe('n1');
    expect(await press(opened, 'lineDown')).toBe('n2');
  });
});

describe('on the map the cursor', () => {
  it.each([12, 100, 900])('moves over the cells of %i hosts and the legend', async (count) => {
    const opened = openViews(count);
    opened.views.choose('map');
    opened.session.run('x', (n) => (n === 2 || n === 9 ? ['no\n', 1] : 'ok\n'));
    expect(await press(opened, 'lineUp')).toBe('n[2,9]');
    expect(await press(opened, 'back', 'focusNext', 'focusNext', 'focusNext', 'mark')).toBe('n3');
    expect(await opened.text()).toContain('◆');
    expect(await press(opened, 'mark', 'lineDown')).toMatch(/^n(?:[4-9]|\d\d+)$/);
  });
});

it('whatever the keys, the cursor shows whenever it chooses hosts, and every view stays in its area', async () => {
  const keys = ['lineUp', 'lineDown', 'focusNext', 'pageUp', 'mark', 'back', 'nextView', 'toggle'] as const;
  const area = fc.record({ cols: fc.integer({ min: 20, max: 130 }), rows: fc.integer({ min: 3, max: 30 }) });
  await fc.assert(
    fc.asyncProperty(fc.array(fc.constantFrom(...keys), { maxLength: 20 }), area, async (actions, size) => {
      const opened = openViews(12, size);
      const { views, session, rows } = opened;
      await views.table({ results: session.run('df', disk) });
      for (const action of actions) {
        await press(opened, action);
        const drawn = await rows();
        expect(drawn.filter((row) => widthOf(row) > size.cols)).toEqual([]);
        expect(views.navigation.chosen.minus(session.hosts)).toEqual(HostSet.EMPTY);
        if (views.navigation.chosen.size > views.navigation.marked.size && views.view !== 'map')
          expect(drawn.join('')).toContain('▸');
      }
    }),
    { numRuns: 30 },
  );
});
