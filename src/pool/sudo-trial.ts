// Trying a password for sudo in the persistent shells, before any command depends on it.
import { NO_OUTPUT, type Outcome } from '../shell/outcome.js';
import { excerpt, plainText } from '../text/clean.js';
import { newToken } from '../text/token.js';
import type { HostWorker } from './host-worker.js';
import { enqueueOwn } from './shell-task.js';
import type { SharedSudoPassword } from './sudo-password.js';

/**
 * `-v` runs nothing. With `-k`, sudo asks even if it remembers a password, and does not remember this one. The `&& :`
 * keeps the exit code, but a failure then does not end a shell that is under `set -e`.
 */
const VALIDATE = 'env LC_ALL=C sudo -k -v && :';
/**
 * So many hosts are tried one after another, until one has asked. A sudo that is left waiting at its prompt, because the
 * password was refused elsewhere, counts as a failed login on some systems.
 */
const ONE_BY_ONE = 3;

/** Gives the hosts where it did not work, each with the reason. Hosts that are busy, down or root's are left alone. */
export async function tryPassword(
  workers: readonly HostWorker[],
  password: SharedSudoPassword,
  signal: AbortSignal,
): Promise<[host: string, fault: string][]> {
  const waiting = workers.filter(({ shell, isBusy }) => shell?.takesSudoPassword && !shell.info.isRoot && !isBusy);
  const faults: [string, string][] = [];
  const tryOn = async (worker: HostWorker): Promise<Outcome> => {
    const outcome = await enqueueOwn(worker, VALIDATE, { password, token: newToken() });
    if (outcome.status !== 'ok') faults.push([worker.name, faultIn(outcome)]);
    return outcome;
  };
  for (const worker of waiting.slice(0, ONE_BY_ONE)) {
    if (password.acceptedOn(worker.name) !== 'no-host') break;
    const { status } = await tryOn(worker);
    waiting.shift();
    // Where sudo has waited for a second factor, it would do so on every host.
    if (password.refusedBy !== undefined || status === 'timeout' || signal.aborted) return faults;
  }
  await Promise.all(waiting.map(tryOn));
  return faults;
}

function faultIn({ status, error, stdout = NO_OUTPUT }: Outcome): string {
  const said = excerpt(plainText(stdout.bytes.toString()).trim().split('\n').at(-1) ?? '');
  if (status === 'timeout') return `the password could not be tried: sudo waited${said && ` at "${said}"`}`;
  return error ?? `the password could not be tried: ${said}`;
}
