import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import type { FileSystem } from '../../src/transfer/file-system.js';
import { SharedSources } from '../../src/transfer/shared-sources.js';
import { scratch } from '../support/scratch.js';

it('hosts that work together share one reading of a large file, and a later host reads it again', async () => {
  const [path, size] = [join(scratch(), 'large'), 300_000];
  const read = async (files: FileSystem, start = 0) => {
    const chunks: Buffer[] = [];
    for await (const chunk of files.read(path, { start, size, chunkBytes: 32_768 })) chunks.push(chunk);
    return String(Buffer.concat(chunks));
  };
  const shared = new SharedSources();
  writeFileSync(path, 'a'.repeat(size));
  await shared.use((one) =>
    shared.use(async (other) => {
      expect(await read(one)).toBe('a'.repeat(size));
      writeFileSync(path, 'b'.repeat(size));
      expect(await read(other, size - 3)).toBe('aaa');
    }),
  );
  expect(await shared.use((later) => read(later, size - 3))).toBe('bbb');
});
