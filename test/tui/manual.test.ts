import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { COMMANDS } from '../../src/commands/table.js';
import { helpLines } from '../../src/tui/components/help.js';
import { unstyled, widthOf } from '../../src/tui/draw/cells.js';
import { KEYS } from '../../src/tui/input/keys.js';

const bindings = Object.values(KEYS).flat();

it('the manual lists exactly the keys that control what runs', () => {
  const [, section] = /^## Keys\n(.*?)^## /ms.exec(readFileSync('docs/interface.md', 'utf8')) ?? [];
  const expected = KEYS.Running.map(({ keys, does }) => `| ${keys.map((key) => `\`${key}\``).join(', ')} | ${does} |`);
  expect(section.split('\n').filter((row) => row.startsWith('| `'))).toEqual(expected);
});

it('no key does two things', () => {
  const keys = bindings.flatMap((binding) => binding.keys);
  expect(new Set(keys).size).toBe(keys.length);
});

it.each([78, 198])('the help has every command and key within %i columns', (width) => {
  const lines = helpLines(width);
  const text = unstyled(lines.join('\n'));
  for (const word of [...COMMANDS.map(({ name }) => `:${name}`), ...bindings.flatMap(({ keys }) => keys)])
    expect(text).toContain(word);
  expect(Math.max(...lines.map(widthOf))).toBeLessThanOrEqual(width);
});
