import { execFileSync } from 'node:child_process';
import { dirname } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { COMMANDS } from '../../src/commands/table.js';
import { complete } from '../../src/tui/input/complete.js';
import { scratchFile } from '../support/scratch.js';

async function completed(text: string, paths = ['/etc/', '/etc/hosts', '/etc/hostname', 'my file', 'x\x1b[2J']) {
  const completion = await complete(text, {
    commands: COMMANDS,
    local: { cwd: '/', home: undefined },
    hostWords: () => ['@failed', 'web01', 'web02', 'db1'],
    newHostWords: () => ['spare1'],
    fields: async () => ['host', 'Used', 'Use%', 'Avail', 'Mounted on'],
    remote: async (prefix, kind) =>
      (kind === 'paths' ? paths : ['uptime']).filter(
        (path) => path.startsWith(prefix) && !/\/./.test(path.slice(prefix.length)),
      ),
  });
  return { line: completion ? text.slice(0, completion.from) + completion.word : text, choices: completion?.choices };
}

it.each([
  [':targ', ':target '],
  [':target w', ':target web0'],
  [':target web01,d', ':target web01,db1'],
  [':target -@f', ':target -@failed'],
  [':to d', ':to db1'],
  [':to db1 cat /e', ':to db1 cat /etc/'],
  [':to db1 :vie', ':to db1 :view '],
  ['upt', 'uptime '],
  ['ls | sudo upt', 'ls | sudo uptime '],
  [':to db1 upt', ':to db1 uptime '],
  [':watch upt', ':watch uptime '],
  [':watch 5 upt', ':watch 5 uptime '],
  ['cat upt', 'cat upt'],
  [':add s', ':add spare1'],
  [':table av', ':table Avail '],
  [':table Avail us', ':table Avail Use'],
  [':table mo', ':table "Mounted on" '],
  [':table --sort av', ':table --sort Avail '],
  [':table --csv av', ':table --csv av'],
  [':where Use% > 9 and av', ':where Use% > 9 and Avail '],
  [':where Use% > av', ':where Use% > av'],
  [':to db1 :where av', ':to db1 :where Avail '],
  [':view m', ':view map'],
  [':help zo', ':help zoom'],
  ['cat my', 'cat my\\ file '],
  ['cat "my f', 'cat "my file" '],
  ['dd if=/e', 'dd if=/etc/'],
  ['cat x', 'cat x'],
])('completes %j to %j', async (text, line) => {
  expect((await completed(text)).line).toBe(line);
});

it('lists the choices without their folder', async () => {
  expect(await completed('cat /etc/h')).toEqual({ line: 'cat /etc/host', choices: ['hosts', 'hostname'] });
});

it.each(['!', '!cat ', ':local cat '])('completes local paths after %j', async (start) => {
  const file = scratchFile('', 'notes.txt');
  expect((await completed(`${start}${dirname(file)}/n`)).line).toBe(`${start}${file} `);
});

it('quotes whatever name a host sends', async () => {
  const name = fc.stringMatching(/^f[ -.0-~]{0,12}$/);
  await fc.assert(
    fc.asyncProperty(name, fc.constantFrom('', '"', "'"), async (path, quote) => {
      const { line } = await completed(`printf %s ${quote}f`, [path]);
      expect(execFileSync('sh', ['-c', line], { cwd: dirname(scratchFile('')) }).toString()).toBe(path);
    }),
    { numRuns: 40 },
  );
});
