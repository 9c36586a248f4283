import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratch } from '../support/scratch.js';

test('the check of layers finds upward imports, cycles of types and unknown folders', () => {
  const source = scratch();
  const files = {
    'cli/main.ts': "import '../text/a.js';",
    'text/a.ts': "import type {\n  B,\n} from './b.js';",
    'text/b.ts': "export * from './a.js'; await import('../cli/help.js');",
    'cli/help.tsx': '',
    'misc/x.ts': '',
  };
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(join(source, file, '..'), { recursive: true });
    writeFileSync(join(source, file), text);
  }
  const { status, stderr } = spawnSync(process.execPath, ['scripts/layers.js', source], { encoding: 'utf8' });
  expect([status, ...stderr.trimEnd().split('\n')]).toEqual([
    1,
    'misc/x.ts is in a folder that scripts/layers.js does not list',
    'text/b.ts imports cli/help.tsx, from a folder above it',
    'import cycle: text/a.ts → text/b.ts → text/a.ts',
  ]);
});
