import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** A new folder that goes away with the running test. */
export function scratch(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'hive-test-')));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

export function scratchFile(content: string | Buffer, name = 'file'): string {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}
