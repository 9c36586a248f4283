// Logging in to a host again: for `:reconnect`, after a reboot, and after a lost link.
import { causeChainOf, causeOf, HiveError, LoginError } from '../text/errors.js';
import { quote } from '../text/quote.js';
import { sleepUnlessAborted } from '../time/waits.js';
import { HostKeyRefused, UserRefused } from '../transport/login/login-errors.js';
import type { Connection } from '../transport/transport.js';
import { type HostWorker, RECONNECTING } from './host-worker.js';
import { runOwn, untilReady } from './shell-task.js';
import type { TaskHost } from './task.js';

export interface Retry {
  /** No login starts after this time. With 0 there is one try. */
  readonly withinMs: number;
  readonly signal: AbortSignal;
  /** Gives the reason why this login will not do, if there is one. The login is then closed, and another follows. */
  check?(connection: Connection): Promise<string | undefined>;
  /** This is called with the reason why a try has failed, before the wait for the next. */
  onMiss?(reason: string): void;
}

/** What a new shell has kept of the one before it. */
export interface Return {
  /** This is undefined if the old shell's directory was not known. */
  readonly directory: { readonly path: string; readonly isEntered: boolean } | undefined;
  /** The old shell was root's, and the new one is this user's. */
  readonly noLongerRoot: string | undefined;
}

/** The wait between tries grows from the first to the longest, so that a quick reboot is seen quickly. */
const FIRST_GAP_MS = 1000;
const LONGEST_GAP_MS = 5000;
/** sshd counts 5 s against an address for each refused login, and bans it at 15 s. This gap lets that run out. */
const GAP_AFTER_REFUSAL_MS = 10_000;
/** A host that is booting refuses logins for a while. fail2ban bans after five refusals, so hive stops before that. */
const MOST_REFUSALS = 4;

/**
 * Tries to log in until a login passes the check, and then gives the host that login and a new shell. Any old shell is
 * left alone until then. Rejects with a `LoginError` that names the last cause, or with the signal's reason.
 */
export async function logInAgain(worker: TaskHost, retry: Retry): Promise<void> {
  const { withinMs, check, onMiss } = retry;
  const signal = AbortSignal.any([retry.signal, worker.removed]);
  const deadline = performance.now() + withinMs;
  let refusals = 0;
  for (let gapMs = FIRST_GAP_MS; ; gapMs = Math.min(LONGEST_GAP_MS, gapMs * 1.2)) {
    const miss = await tryToLogIn(worker, signal, check);
    if (!miss) return;
    signal.throwIfAborted();
    // A jump host's refusal comes as the cause of the error.
    const causes = causeChainOf(miss);
    if (causes.some((cause) => cause instanceof HostKeyRefused)) throw miss;
    const isRefused = causes.some((cause) => cause instanceof UserRefused);
    const leftMs = deadline - performance.now();
    const waitMs = isRefused ? GAP_AFTER_REFUSAL_MS : Math.min(gapMs, leftMs);
    if (leftMs <= 0 || waitMs > leftMs || (isRefused && ++refusals >= MOST_REFUSALS)) throw miss;
    onMiss?.(miss.message);
    await sleepUnlessAborted(waitMs, signal);
    signal.throwIfAborted();
  }
}

/** Hangs up, logs in again, and returns to the last directory. A failure becomes the host's state, and gives undefined. */
export async function reconnect(worker: HostWorker, retry: Retry): Promise<Return | undefined> {
  if (worker.state.kind !== 'down' || worker.connection) await worker.disconnect(RECONNECTING);
  try {
    await logInAgain(worker, retry);
    return await returnToDirectory(worker);
  } catch (error) {
    retry.signal.throwIfAborted();
    // In a kept session, a login that gave no shell still serves one-shots.
    if (!worker.connection) await worker.disconnect(causeOf(error));
    return undefined;
  }
}

/** Takes a new shell back to the directory of the one before it. The caller must have the shell to itself. */
export async function returnToDirectory(worker: TaskHost): Promise<Return> {
  const { previousShell, shell } = worker;
  const path = previousShell?.directory;
  const info = shell?.info;
  const noLongerRoot = previousShell?.isRoot && info && !info.isRoot ? (info.user ?? 'the login user') : undefined;
  if (path === undefined || info?.prompt.kind !== 'shell') return { directory: undefined, noLongerRoot };
  await untilReady(shell);
  const { status } = await runOwn(shell, `\\cd ${quote(path)}`).done;
  return { directory: { path, isEntered: status === 'ok' }, noLongerRoot };
}

/** Gives the reason why the try failed, if it did. */
async function tryToLogIn(
  worker: TaskHost,
  signal: AbortSignal,
  check: Retry['check'],
): Promise<HiveError | undefined> {
  let connection: Connection | undefined;
  try {
    connection = await worker.openConnection(signal);
    const objection = await check?.(connection);
    if (objection !== undefined) throw new LoginError(objection);
    signal.throwIfAborted();
    await worker.takeOver(connection);
    return worker.state.kind === 'down' ? new LoginError(worker.state.reason) : undefined;
  } catch (error) {
    void connection?.close();
    return error instanceof HiveError ? error : new LoginError(causeOf(error), { cause: error });
  }
}
