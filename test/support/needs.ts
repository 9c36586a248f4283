import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const FOLDERS = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/usr/local/sbin'];

/**
 * `old-bash` is a bash from before version 5, as RHEL 8 and macOS have. HIVE_TEST_OLD_BASH holds its path.
 * `new-ssh` and `new-sshd` are those of OpenSSH 10.5 or later. HIVE_TEST_NEW_OPENSSH holds their folder.
 */
export function locate(program: string): string | undefined {
  if (program === 'old-bash') return process.env.HIVE_TEST_OLD_BASH || undefined;
  const newOpenssh = process.env.HIVE_TEST_NEW_OPENSSH;
  if (/^new-sshd?$/.test(program)) return newOpenssh ? join(newOpenssh, program.replace('new-', '')) : undefined;
  return FOLDERS.map((folder) => join(folder, program)).find((path) => existsSync(path));
}

/** A server hands each terminal to the tty group. Only root can, where the kernel has not done so already. */
function serversCanOpenTerminals(): boolean {
  if (process.getuid?.() === 0 || process.platform !== 'linux') return true;
  return /\bgid=/.test(
    readFileSync('/proc/mounts', 'utf8')
      .match(/^\S+ \/dev\/pts .*/gm)
      ?.at(-1) ?? '',
  );
}

/**
 * For `describe.skipIf(lacks('sshd', 'zsh'))`. The word `root` asks for that user. A skip is said aloud, and is an
 * error under HIVE_TEST_NO_SKIP.
 */
export function lacks(...needs: string[]): boolean {
  const missing = needs.filter((need) => (need === 'root' ? process.getuid?.() !== 0 : !locate(need)));
  if (needs.some((need) => /sshd$|^dropbear$/.test(need)) && !serversCanOpenTerminals()) {
    missing.push("root, or /dev/pts mounted with the tty group's gid");
  }
  if (missing.length === 0) return false;
  if (process.env.HIVE_TEST_NO_SKIP) throw new Error(`tests need ${missing.join(', ')}`);
  console.warn(`skipping tests that need ${missing.join(', ')}`);
  return true;
}
