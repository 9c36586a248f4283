import { describe, expect, it } from 'vitest';
import { widthOf } from '../../../src/tui/draw/cells.js';
import { openViews, stepClock } from './open-views.js';

const disk = (n: number) => `Size: ${n === 2 ? '2T' : `${n}G`}\nUse: ${n === 7 ? 97 : 30 + (n % 10)}%\n`;

async function openTable(count: number, request = {}) {
  const opened = openViews(count);
  opened.views.choose('fold');
  await opened.views.table({ results: opened.session.run('df', disk), ...request });
  const hosts = async () => (await opened.lines()).slice(2, 2 + count).map((line) => /n\d+/.exec(line)?.[0]);
  return { ...opened, hosts };
}

describe('the table view', () => {
  it('sorts by key, with units, and reverses', async () => {
    const { views, hosts } = await openTable(3);
    await expect.poll(hosts).toEqual(['n1', 'n2', 'n3']);
    await views.act('focusNext');
    await expect.poll(hosts).toEqual(['n2', 'n3', 'n1']);
    await views.act('toggle');
    await expect.poll(hosts).toEqual(['n1', 'n3', 'n2']);
  });

  it("sorts at a click on a field's name, and reverses at the next", async () => {
    const { rows, click, hosts } = await openTable(3);
    const x = (await rows())[1]?.indexOf('Use') ?? 0;
    await click(x, 1);
    await expect.poll(hosts).toEqual(['n3', 'n2', 'n1']);
    await click(x, 1);
    await expect.poll(hosts).toEqual(['n1', 'n2', 'n3']);
  });

  it('goes on drawing while it sorts, and ends in the order that was asked for last', async () => {
    const { views, hosts } = await openTable(600);
    stepClock(1);
    await views.act('focusNext');
    expect((await hosts())[0]).toBe('n1');
    await views.act('focusNext');
    await expect.poll(async () => (await hosts())[0]).toBe('n7');
  });

  it('scrolls under its heading', async () => {
    const { views, lines } = await openTable(100);
    await lines();
    await views.act('bottom');
    expect(await lines()).toEqual(
      expect.arrayContaining(['host Size Use', `n100 100G 30% ${'■'.repeat(6)}${'─'.repeat(14)}`]),
    );
    expect(views.position).toMatch(/^8\d-100$/);
  });

  it('takes fields, an order and a condition, and marks the outlier', async () => {
    const { lines } = await openTable(40, { fields: ['use'], sort: 'use', where: 'Use > 39' });
    await expect
      .poll(async () => (await lines()).join('\n'))
      .toMatch(/\nhost ▼Use\n≠ n7 97% ■{19}─\n(≠.*\n)?≠ n7 Use: 97%, where/);
  });

  it('stays closed at a wrong field, and gives way to the next command', async () => {
    const { views, session } = await openTable(3);
    const results = session.run('df', disk);
    expect(views.view).toBe('fold');
    await expect(views.table({ results, sort: 'nope' })).rejects.toThrow('The fields are host, Size, Use');
    expect(views.view).toBe('fold');
  });

  it('brings the sorted field into sight in a table that is too wide', async () => {
    const { views, session, rows } = openViews(2);
    const results = session.run('x', (n) => Array.from({ length: 30 }, (_, at) => `field${at}: ${n}\n`).join(''));
    await views.table({ results, sort: 'field29' });
    expect((await rows())[1]).toMatch(/^ +host .*▼field29/);
    expect(Math.max(...(await rows()).map(widthOf))).toBeLessThanOrEqual(80);
  });

  it('shades the map by the sorted field, with signs', async () => {
    const { views, text } = await openTable(200, { sort: 'Use' });
    await views.act('nextView');
    await expect.poll(text).toMatch(/shaded by Use.*▁ 30%–39% \d+ hosts.*≠ stands out 1 host n7/s);
  });

  it('names the hosts that are late under a watch, and why an answer does not fit', async () => {
    const { views, session, text } = openViews(3);
    const watch = views.watch('load');
    const { results } = session.run('load', (n) => (n === 3 ? ['not found\n', 127] : 'load: 1\n'), { kind: 'watch' });
    for (const result of results) watch.update(result);
    watch.turn(session.hosts.filter((host) => host === 'n2'));
    await expect.poll(text).toMatch(/n2 late.*n3: no answer that fits the table \(exit 127\)/s);
    for (const result of results) watch.update(result);
    await expect.poll(text).not.toContain('late');
  });

  it('draws percentages on the scale from 0 to 100, so that one point is no storm', async () => {
    const { views, session, text } = openViews(2);
    const watch = views.watch('df');
    for (const use of [51, 52]) {
      const { results } = session.run('df', (n) => `use: ${n === 1 ? use : 100}%\n`, { kind: 'watch' });
      for (const result of results) watch.update(result);
      await expect.poll(text).toContain(`n1 ${use}%`);
    }
    expect(await text()).toMatch(/n1 52% ■{10}─{10} ▄▄·+\nn2 100% ■{20} ▇▇·+$/);
  });

  it('shows a trend for each number under a watch, and keeps the table when it stops', async () => {
    const { views, session, text } = openViews(2);
    const watch = views.watch('load');
    for (const load of [1, 8, 4]) {
      const { results } = session.run('load', (n) => `load: ${n === 1 ? load : 5}\n`, { kind: 'watch' });
      for (const result of results) watch.update(result);
      await expect.poll(text).toContain(`n1 ${load}`);
    }
    watch.end();
    expect(await text()).toMatch(/stopped\n.*\nn1 4 ▂▇▄·{40,}\nn2 5 ▅▅▅·{40,}$/);
  });
});
