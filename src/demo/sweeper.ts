import { spawn, spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { causeOf, HiveError } from '../text/errors.js';

/**
 * Waits for the end of its input, which comes however hive ends, even by SIGKILL. It then kills every process that
 * inherited the tag $2 (on Linux, also those that share a session with one), and removes the folder $1.
 */
const SWEEP = String.raw`
read -r _
[ -r /proc/self/stat ] && read -r self _ </proc/self/stat
tagged() {
  if [ "$self" = $$ ]; then
    pids=$(grep -lsF "HIVE_DEMO=$1" /proc/[0-9]*/environ | cut -d/ -f3 | tr '\n' ' ')
    cat /proc/[0-9]*/stat | awk -v pids=" $pids" '
      { pid = $1; sub(/.*\) /, ""); if ($1 != "Z") session[pid] = $4; if (index(pids, " " pid " ")) ours[$4] = 1 }
      END { for (pid in session) if (session[pid] in ours) print pid }'
  else
    ps -axEww -o pid= -o command= | awk -v tag="$1" 'index($0, "HIVE_DEMO=" tag) { print $1 }'
  fi
}
for round in 1 2 3 4 5; do
  pids=$(tagged "$2")
  [ -n "$pids" ] || break
  kill -s KILL $pids
done
rm -rf -- "$1" || { chmod -R u+rwx "$1" && rm -rf -- "$1"; }
`;

interface Sweeper {
  /** To be in the environment of every program that the demo starts, each in a session of its own. */
  readonly tag: Readonly<Record<string, string>>;
  sweep(): Promise<void>;
}

/** Sees to it that `folder` and the demo's processes go, at `sweep()` or when this process ends. */
export async function startSweeper(folder: string): Promise<Sweeper> {
  const tag = randomBytes(16).toString('hex');
  const args = ['-c', SWEEP, 'hive-demo-sweeper', folder, tag];
  const options = { cwd: '/', env: { PATH: `/usr/bin:/bin:${process.env.PATH ?? ''}` } };
  const watcher = spawn('/bin/sh', args, { ...options, detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  try {
    await once(watcher, 'spawn');
  } catch (cause) {
    rmSync(folder, { recursive: true });
    throw new HiveError(`cannot start /bin/sh: ${causeOf(cause)}`, { cause });
  }
  watcher.unref();

  // Where we can, we sweep before we are gone, so that whoever started us finds nothing left.
  const sweepNow = (): void => {
    if (!spawnSync('/bin/sh', args, { ...options, stdio: 'ignore' }).error) watcher.kill('SIGKILL');
  };
  process.once('exit', sweepNow);
  return {
    tag: { HIVE_DEMO: tag },
    async sweep(): Promise<void> {
      if (watcher.exitCode === null && watcher.signalCode === null) {
        watcher.ref();
        watcher.stdin.destroy();
        await once(watcher, 'exit');
      }
      if (watcher.exitCode !== 0) sweepNow();
      process.off('exit', sweepNow);
    },
  };
}
