import { mkdirSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { patchedFiles } from '../../scripts/patches.js';

function project(files: Record<string, string>): string {
  const root = realpathSync(mkdtempSync(join(tmpdir(), 'hive-patches-')));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const [name, text] of Object.entries({ 'node_modules/lib/a.js': 'one\n', ...files })) {
    mkdirSync(dirname(join(root, name)), { recursive: true });
    writeFileSync(join(root, name), text);
  }
  return root;
}

const diff = (from: string, to: string) => `A reason\n\n--- a/a.js\n+++ b/a.js\n@@ -1 +1 @@\n-${from}\n+${to}\n`;

describe('patches', () => {
  it('apply in the order of their names, and leave the installed package as it is', () => {
    const root = project({ 'patches/lib/2.patch': diff('two', 'three'), 'patches/lib/1.patch': diff('one', 'two') });
    const file = join(root, 'node_modules/lib/a.js');
    expect([...patchedFiles(root)]).toEqual([[file, 'three\n']]);
    expect(readFileSync(file, 'utf8')).toBe('one\n');
  });

  it.each([
    [diff('other', 'two'), 'patches/lib/1.patch does not apply to node_modules/lib/a.js'],
    ['A reason, and nothing else\n', 'patches/lib/1.patch is not a unified diff'],
  ])('fail the build if they do not apply', (patch, message) => {
    expect(() => patchedFiles(project({ 'patches/lib/1.patch': patch }))).toThrow(message);
  });

  it('each start with a subject and a reason', () => {
    const names = readdirSync('patches', { recursive: true, encoding: 'utf8' }).filter((name) => /\.patch$/.test(name));
    expect(names).not.toEqual([]);
    for (const name of names) expect(readFileSync(join('patches', name), 'utf8'), name).toMatch(/^\w.*\n\n\w/);
  });
});
