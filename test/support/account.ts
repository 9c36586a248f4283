import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';

export const PASSWORD = 'correct: h0rse';
/** From `openssl passwd -6 -salt hive`. */
const HASH = '$6$hive$yiCg/7Jk4odL6qFkmL3ugYECaEVbL2yQHpHVKcfKqgRWBOFwa9ljleHsr/6VGHm6/SBz1wXW0n/afr4p2cUmK/';

/**
 * A server hands each terminal to the group `tty`. Where a container does not do that already, only root may, and
 * the server needs `accountEnvironment`, which hides the group.
 */
export function cannotOwnTerminals(): boolean {
  if (process.platform !== 'linux' || process.getuid?.() === 0) return false;
  return !/ \/dev\/pts .*gid=/.test(readFileSync('/proc/mounts', 'utf8'));
}

/**
 * An environment in which a test server sees the current user with `PASSWORD` and with `home`, where Dropbear looks for
 * authorized keys. A small preloaded library does it, so the machine's users stay as they are.
 */
export function accountEnvironment({ folder, home }: { folder: string; home: string }): NodeJS.ProcessEnv {
  const { username, uid, gid } = userInfo();
  const name = JSON.stringify(username);
  const source = `
#include <pwd.h>
#include <stdio.h>
#include <string.h>
static struct passwd me = { ${name}, "${HASH}", ${uid}, ${gid}, "", ${JSON.stringify(home)}, "/bin/sh" };
struct passwd *getpwnam(const char *name) {
  static struct passwd other;
  static char text[4096];
  struct passwd *found = NULL;
  if (strcmp(name, me.pw_name) == 0) return &me;
  getpwnam_r(name, &other, text, sizeof text, &found);
  return found;
}
void *getgrnam(const char *name) { return NULL; }
void *getspnam(const char *name) { return NULL; }
`;
  const library = join(folder, 'account.so');
  execFileSync('cc', ['-shared', '-fPIC', '-o', library, '-x', 'c', '-'], { input: source });
  return { ...process.env, LD_PRELOAD: library };
}
