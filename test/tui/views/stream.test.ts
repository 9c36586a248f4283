import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { StreamLog } from '../../../src/tui/views/stream/stream-log.js';
import { openViews, stepClock } from './open-views.js';

function openStream() {
  const opened = openViews(2);
  opened.views.choose('stream');
  const { run } = opened.session.run('tail -f log', () => undefined);
  return { ...opened, print: (host: string, text: string) => opened.session.print(host, text, run) };
}

describe('the stream view', () => {
  it('shows whole lines in the order of arrival', async () => {
    const { print, lines } = openStream();
    print('n2', 'one\nth');
    print('n1', 'two\n');
    print('n2', 'ree\n');
    expect(await lines()).toEqual(['❯ tail -f log', 'n2 │ one', 'n1 │ two', 'n2 │ three']);
  });

  it('says when a host drops out', async () => {
    const { session, views, lines } = openViews(2);
    views.choose('stream');
    session.run('tail -f log', (n) => (n === 2 ? ['no such file\n', 1] : undefined));
    expect((await lines()).slice(1)).toEqual(['n2 │ no such file', 'n2 ✗ exit 1']);
  });

  it('stands still while paused, and counts what comes meanwhile', async () => {
    const { print, views, lines } = openStream();
    print('n1', 'one\n');
    await views.act('toggle');
    print('n1', 'two\nthree\n');
    expect((await lines()).slice(1)).toEqual(['n1 │ one', 'paused · 2 new lines']);
    await views.act('toggle');
    expect((await lines()).at(-1)).toBe('n1 │ three');
  });

  it.each([
    ['error', ['n1 │ ERROR a']],
    ['!error', ['n1 │ fine', 'n2 │ good']],
    ['n2', ['n2 │ good']],
  ])('filters by %s', async (query, kept) => {
    const { print, views, lines } = openStream();
    print('n1', 'ERROR a\nfine\n');
    print('n2', 'good\n');
    (await views.searchable()).search(query);
    expect((await lines()).slice(1)).toEqual([...kept, `filter ${query}`]);
    await views.act('back');
    expect(await lines()).toHaveLength(4);
  });

  it("keeps a quiet host's line in sight during another's flood, and counts what it skips", async () => {
    const { print, text } = openStream();
    stepClock(0);
    print('n1', 'y\n'.repeat(500_000));
    print('n2', 'the one line\n');
    for (let chunk = 0; chunk < 10; chunk++) print('n1', 'y\n'.repeat(50_000));
    expect(await text()).toMatch(/n2 │ the one line.*too fast: 999,996 lines skipped/s);
  });

  it('keeps the lines that the filter wants, even in a flood', async () => {
    const { print, views, text } = openStream();
    (await views.searchable()).search('needle');
    print('n1', `${'hay\n'.repeat(100_000)}needle\n${'hay\n'.repeat(100_000)}`);
    expect(await text()).toContain('n1 │ needle');
  });

  it('takes a new filter through a long log over several frames, newest lines first', async () => {
    const { print, views, text } = openStream();
    print('n1', `old needle\n${'hay\n'.repeat(50_000)}new needle\n`);
    (await views.searchable()).search('needle');
    expect((await text()).match(/\w+ needle/g)).toEqual(['new needle', 'filter needle']);
    await expect.poll(text).toContain('n1 │ old needle\nn1 │ new needle');
  });

  it('keeps or counts every line', () => {
    const chunk = fc.tuple(fc.constantFrom('a', 'b'), fc.nat(3000), fc.nat(3000));
    fc.assert(
      fc.property(fc.array(chunk, { maxLength: 20 }), (chunks) => {
        const log = new StreamLog();
        let now = 0;
        for (const [host, count, ms] of chunks) {
          now += ms;
          log.add(host, Buffer.from('line\n'.repeat(count)), 1000, now);
        }
        const kept = log.items.reduce((sum, item) => sum + ('lines' in item ? item.lines : 0), 0);
        expect(kept + log.skipped).toBe(chunks.reduce((sum, [, count]) => sum + count, 0));
      }),
    );
  });
});

it.each([
  ['10:00:01 ERROR db pool exhausted', true],
  ['2031/03/04 [error] 7#7: upstream timed out', true],
  ['{"level":"error","msg":"no"}', true],
  ['ValueError: bad', true],
  ['GET /error.html 200', false],
  ['done, 0 errors', false],
])('whether the stream inverts the name beside %j: %s', (line, isError) => {
  const { session, views } = openViews(1);
  views.choose('stream');
  session.run('x', () => `${line}\n`);
  expect(views.draw({ cols: 80, rows: 5 }).rows.join('').includes('\x1b[7mn1')).toBe(isError);
});
