import { runAside } from '../shell/persistent/side-channel.js';
import { quote } from '../text/quote.js';
import { settlesWithin } from '../time/waits.js';
import type { HostWorker } from './host-worker.js';
import { enqueueOwn } from './shell-task.js';

/** Hosts of one hive mostly have the same paths, and a Tab should not wake a thousand of them. */
const HOSTS_ASKED = 4;
const WAIT_MS = 2000;
const MOST_PATHS = 2000;
const PATH_LINE = 'path:';

/** Remote paths, or programs on the `PATH`, that start with `prefix`. Folders end in a slash. A host that does not answer offers none. */
export async function completePath(
  workers: readonly HostWorker[],
  prefix: string,
  kind: 'paths' | 'commands',
): Promise<string[]> {
  if (/[\x00-\x1f]/.test(prefix)) return [];
  const home = prefix.startsWith('~/');
  const pattern = home ? `"$HOME"${quote(prefix.slice(1))}*` : `${quote(prefix)}*`;
  const shown = home ? '~${f#"$HOME"}' : '$f';
  const commands = `IFS=:; for d in $PATH; do for f in "$d"/${quote(prefix)}*; do [ -x "$f" ] && [ ! -d "$f" ] && printf '${PATH_LINE}%s\\n' "\${f##*/}"; done; done`;
  const paths = `for f in ${pattern}; do [ -e "$f" ] || [ -h "$f" ] || continue; s=; [ -d "$f" ] && s=/; printf '${PATH_LINE}%s\\n' "${shown}$s"; done`;
  const list = `{ ${kind === 'paths' ? paths : commands}; } | head -n ${MOST_PATHS}`;
  const asked = workers.filter(({ shell }) => shell?.info.prompt.kind === 'shell').slice(0, HOSTS_ASKED);
  const answers = await Promise.allSettled(asked.map((worker) => ask(worker, list)));
  const lines = answers.flatMap((answer) => (answer.status === 'fulfilled' ? answer.value.split('\n') : []));
  return [
    ...new Set(lines.filter((line) => line.startsWith(PATH_LINE)).map((line) => line.slice(PATH_LINE.length))),
  ].sort();
}

async function ask(worker: HostWorker, list: string): Promise<string> {
  const { shell, connection } = worker;
  // A second channel leaves the shell alone, but sees only what the login user sees.
  if (connection?.channelsShareHost && shell?.info.directory && (shell.info.depth === 1 || worker.isBusy)) {
    return runAside(connection, `cd ${quote(shell.info.directory)} && ${list}`, AbortSignal.timeout(WAIT_MS));
  }
  if (worker.isBusy) return '';
  const listing = enqueueOwn(worker, `sh -c ${quote(list)}`);
  return (await settlesWithin(listing, WAIT_MS)) ? ((await listing).stdout?.bytes.toString() ?? '') : '';
}
