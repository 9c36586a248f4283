import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';

/** A shell that was hung up on may still write its history there, and Node's own retries would not list the folder again. */
export function removeFolder(folder: string): Promise<void> {
  return vi.waitFor(() => rmSync(folder, { recursive: true, force: true }), { timeout: 20_000 });
}

/** A new folder that goes away with the running test. */
export function scratch(): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'hive-test-')));
  onTestFinished(() => removeFolder(folder));
  return folder;
}

export function scratchFile(content: string | Buffer, name = 'file'): string {
  const path = join(scratch(), name);
  writeFileSync(path, content);
  return path;
}
