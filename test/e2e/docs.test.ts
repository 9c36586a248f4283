import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { ALL_OPTIONS, synopsisOf } from '../../src/cli/options.js';
import { usageOf } from '../../src/commands/command.js';
import { COMMANDS } from '../../src/commands/table.js';
import { hive } from '../support/cli.js';
import { follow } from './transcripts.js';

const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (path: string) => readFileSync(path, 'utf8');
const blocksOf = (page: string, language: string) =>
  [...read(page).matchAll(new RegExp(`^\`\`\`${language}\\n(.*?)^\`\`\``, 'gms'))].map(([, text]) => text);

const OPTION_ROWS = ALL_OPTIONS.map((option) => [synopsisOf(option), option.summary]);
const COMMAND_ROWS = COMMANDS.map((command) => [
  [usageOf(command), ...(command.aliases ?? []).map((alias) => `:${alias}`)].join(', '),
  command.summary,
]);

/** `vitest -u` rewrites the part between the two lines. */
function expectBetween(path: string, first: string, last: string, lines: string[]) {
  const text = read(path);
  const expected = [text.slice(0, text.indexOf(first) + first.length), ...lines, text.slice(text.indexOf(last))].join(
    '\n',
  );
  return expect(expected).toMatchFileSnapshot(resolve(path));
}

test.each([
  ['docs/options.md', 'Option', OPTION_ROWS],
  ['docs/commands.md', 'Command', COMMAND_ROWS],
])('%s lists the whole table', async (page, heading, rows) => {
  const cell = (text: string) => text.replace(/[|<]/g, '\\$&');
  const lines = rows.map(
    ([name, summary]) => `| \`${name.replaceAll('|', '\\|')}\` | ${cell(summary.replace(/@ \[.*/, '`$&`'))} |`,
  );
  await expectBetween(page, '<!-- table -->', '<!-- /table -->', [
    `| ${heading} | Meaning |`,
    '| --- | --- |',
    ...lines,
  ]);
});

test('the man page lists every option and command', async () => {
  const roff = (text: string) => text.replaceAll('\\', '\\e').replaceAll('-', '\\-').replaceAll('…', '...');
  const entries = (rows: string[][]) => rows.flatMap(([name, summary]) => ['.TP', `.B "${roff(name)}"`, roff(summary)]);
  await expectBetween('man/hive.1', '.SH OPTIONS', '.SH EXIT STATUS', [
    ...entries(OPTION_ROWS),
    '.SH COMMANDS',
    ...entries(COMMAND_ROWS),
  ]);
});

test.each(PAGES.flatMap((page) => blocksOf(page, 'hive').map((script, index) => [page, index + 1, script] as const)))(
  '%s: script %d runs on the demo',
  async (_, __, script) => {
    const { status, err, records } = await hive(['--demo', '--json'], script, { API_TOKEN: 'sesame' });
    // A rollout reports its plan and its progress. Any other notice is a warning.
    expect([status, err.match(/^hive: (?! |rollout to |the rollout, |\S+: done ).*/gm)]).toEqual([0, null]);
    expect(new Set(records().map((record) => record.status))).toEqual(new Set(['ok']));
  },
);

// They spend most of their time in the demo's made-up waits, so they run side by side.
test("the README's transcript and the guide's chores go as they are printed", { timeout: 240_000 }, async () => {
  const chores = read('docs/guide.md')
    .split(/^## /m)
    .filter((section) => section.includes('```console'));
  expect(chores).toHaveLength(6);
  const transcripts = [read('README.md'), ...chores];
  // Only the demo acts a reboot out, so no transcript may start with other hosts.
  for (const text of transcripts) expect(/^\$ hive .*/m.exec(text)?.[0]).toContain(' --demo');
  const outcomes = await Promise.allSettled(transcripts.map(follow));
  const failures = outcomes.flatMap((outcome) => (outcome.status === 'rejected' ? [outcome.reason] : []));
  if (failures.length > 0) throw new AggregateError(failures);
});

test.each([...PAGES, 'CONTRIBUTING.md', 'SECURITY.md'])('%s links only to files that exist', (page) => {
  const links = [...read(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(([, path]) => join(dirname(page), path));
  expect(links.filter((path) => !existsSync(path))).toEqual([]);
});

test.each([...PAGES, 'CONTRIBUTING.md', 'SECURITY.md'])('%s links only to headings that exist', (page) => {
  const anchorsOf = (path: string) =>
    [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [...read(page).matchAll(/\]\((?!https?:)([^)#]*)#([^)]+)/g)].filter(
    ([, path, anchor]) => !anchorsOf(path ? join(dirname(page), path) : page).includes(anchor),
  );
  expect(broken.map(([link]) => link)).toEqual([]);
});

test("the README's table names every page", () => {
  expect(PAGES.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});
