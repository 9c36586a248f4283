// What one benchmark works in: a temporary HOME with a server. Closing it ends every process that was started.
import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { killDescendants } from './processes.js';
import { startSshd } from './sshd.js';

const REMOVAL_TRIES = 20;

let home;

export async function openLab() {
  home = realpathSync(mkdtempSync(join(tmpdir(), 'hive-bench-')));
  const env = {
    PATH: process.env.PATH,
    HOME: home,
    TMPDIR: home,
    LANG: 'C.UTF-8',
    HIVE_SESSION_DIR: join(home, 'sessions'),
  };
  // Detached children get no Ctrl-C of their own, so their whole tree can still be found and ended.
  const spawnOptions = { cwd: home, env, detached: true };
  return { home, spawnOptions, ...(await startSshd(home, spawnOptions)) };
}

export function closeLab() {
  if (!home) return;
  killDescendants();
  removeHome(REMOVAL_TRIES);
  home = undefined;
}

/** Shells that have been hung up on may still be saving their history there. */
function removeHome(tries) {
  try {
    rmSync(home, { recursive: true, force: true, maxRetries: 3 });
  } catch (error) {
    if (error.code !== 'ENOTEMPTY' || tries === 1) throw error;
    removeHome(tries - 1);
  }
}

/** Every name reaches the lab's server. */
export function hostNames(count) {
  return Array.from({ length: count }, (_, index) => `h${index + 1}`);
}
