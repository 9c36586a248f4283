import { Readable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { jsonLines } from '../../src/report/json.js';
import { type Loaded, type LoadOptions, loadResults } from '../../src/report/saved-results.js';
import '../support/seed.js';

const record = (host: string, fields: object = {}): string =>
  `${JSON.stringify({ host, seq: 1, command: 'uptime', status: 'ok', exit: 0, stdout: 'up\n', stderr: '', ms: 5, ...fields })}\n`;

/** The texts are the files a, b, c…, and arrive three bytes at a time. */
function load(texts: string[], options?: LoadOptions): Promise<Loaded> {
  const sources = texts.map((text, at) => {
    const bytes = Buffer.from(text);
    const chunks = Array.from({ length: Math.ceil(bytes.length / 3) }, (_, n) => bytes.subarray(3 * n, 3 * n + 3));
    return { name: String.fromCharCode(97 + at), open: () => Readable.from(chunks, { objectMode: false }) };
  });
  return loadResults(sources, options);
}
const saved = ({ results }: Loaded): string => [...jsonLines(results.results)].join('');

test('every kind of record is saved again as it was loaded', async () => {
  const text = [
    record('a1', { stdout: '\ufffd', stdoutBase64: '/w==' }),
    record('a2', { status: 'unreachable', exit: null, stdout: '', error: 'connection refused' }),
    record('a3', { truncated: 10 }),
    record('a4', { truncated: 20 }),
    record('ops@b:2222', { status: 'failed', exit: 3, stderr: 'größe\n', command: 'other' }),
  ].join('');
  expect(saved(await load([text]))).toBe(text);
});

test('any output survives', async () => {
  await fc.assert(
    fc.asyncProperty(fc.string({ unit: 'grapheme' }), async (stdout) => {
      const { results } = await load([record('a', { stdout })]);
      expect(results.get('a')?.stdout.bytes.toString()).toBe(stdout);
    }),
    { numRuns: 50 },
  );
});

test('a byte order mark, CRLF, blank lines and unknown fields do no harm', async () => {
  const loaded = await load([`\ufeff${record('a', { later: true }).trim()}\r\n\r\n${record('b').trim()}`]);
  expect([saved(loaded), loaded.warnings]).toEqual([record('a') + record('b'), []]);
});

test('a host in two files, and different commands, are reported', async () => {
  const { results, warnings } = await load([record('w1') + record('w2'), record('w2', { command: 'df', ms: 9 })]);
  expect([results.size, results.get('w2')?.ms]).toEqual([2, 9]);
  expect(warnings).toEqual([
    'w2: loaded more than once; the last, in b, counts',
    'these are results of different commands: "uptime" on w1, "df" on w2',
  ]);
});

test("a script's file gives its last command, or the one that is asked for", async () => {
  const text = record('w1') + record('w1', { seq: 2, command: 'df' }) + record('w2');
  const last = await load([text]);
  expect([String(last.results.run.hosts), last.warnings]).toEqual([
    'w1',
    ['a holds several commands: took "df", and left out 2 records'],
  ]);
  expect(String((await load([text], { command: 'uptime' })).results.run.hosts)).toBe('w[1-2]');
});

test.each([
  ['', 'a, line 1: it is empty'],
  [record('w1') + record('w2').slice(0, -20), 'a, line 2: the record is cut short'],
  [`${record('w1')}\nw2: up\n`, 'a, line 3: this is not a result'],
  ['{\n  "hosts": []\n}\n', 'a, line 1: this is not a result'],
  ['{"host":"w1","port":22}\n', '"seq" is missing'],
  [record('w1', { status: 'constructor' }), '"status" is not valid'],
  [record('w\x1b[2J'), '"host" is not valid'],
])('%j is refused', async (text, message) => {
  await expect(load([text])).rejects.toThrow(message);
});

test('a file that cannot be read is named, and an endless one is not read to its end', async () => {
  await expect(loadResults(['/no/such.jsonl'])).rejects.toThrow('cannot read /no/such.jsonl');
  await expect(loadResults(['/dev/zero'])).rejects.toThrow('/dev/zero, line 1');
});
