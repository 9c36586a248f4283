import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const FOLDERS = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/usr/local/sbin'];

export function locate(program: string): string | undefined {
  return FOLDERS.map((folder) => join(folder, program)).find((path) => existsSync(path));
}

/**
 * For `describe.skipIf(lacks('sshd', 'zsh'))`. The word `root` asks for that user. A skip is said aloud, and is an
 * error under HIVE_TEST_NO_SKIP.
 */
export function lacks(...needs: string[]): boolean {
  const missing = needs.filter((need) => (need === 'root' ? process.getuid?.() !== 0 : !locate(need)));
  if (missing.length === 0) return false;
  if (process.env.HIVE_TEST_NO_SKIP) throw new Error(`tests need ${missing.join(', ')}`);
  console.warn(`skipping tests that need ${missing.join(', ')}`);
  return true;
}
