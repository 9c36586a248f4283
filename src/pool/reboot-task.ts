import type { EventEmitter } from 'node:events';
import { NO_OUTPUT, type Outcome } from '../shell/outcome.js';
import type { Shell } from '../shell/persistent/shell.js';
import { excerpt } from '../text/clean.js';
import { causeOf, HiveError } from '../text/errors.js';
import { formatDuration } from '../text/units.js';
import { settlesWithin, sleepUnlessAborted } from '../time/waits.js';
import { bootIdIn, bootIdOfThisMachine, PRINT_BOOT_ID, readBootId } from './boot-id.js';
import type { HiveEvents, Run } from './events.js';
import { logInAgain, type Retry, returnToDirectory } from './reconnect.js';
import { allowedToFail, runInShell, runOwn, type ShellSettings, untilReady } from './shell-task.js';
import type { RunningTask, StartTask, TaskContext, TaskHost } from './task.js';

export interface RebootSettings {
  /** The user's own command. By default it is `reboot`, under sudo unless the shell is root's. */
  readonly command: string | undefined;
  readonly withinMs: number;
  /** The host is only hung up on and logged in to again. The demo's hosts are really the user's own machine. */
  readonly isActedOut: boolean;
}

/** An ordinary user's `PATH` often lacks these folders, and sudo may keep that `PATH`. */
const REBOOT = '"$(PATH=$PATH:/usr/sbin:/sbin; command -v reboot || echo reboot)"';
/** A shell gives 128 plus the signal's number for a command that was killed, as all are when the system goes down. */
const KILLED = 128;
/** A proxy can keep a dead channel open. So a shell that seems alive is waited on only this long before a new login looks. */
const GOING_DOWN_MS = 10_000;
const ACTED_OUT_MS = 2000;
const INTERRUPTED: Outcome = { status: 'cancelled', exit: null, error: 'interrupted; the host may still reboot' };

/** Reboots the host, and ends when a new login shows a new boot id. It holds the shell's queue meanwhile. */
export function rebootTask(
  events: EventEmitter<HiveEvents>,
  limits: ShellSettings,
  settings: RebootSettings,
): StartTask {
  return (worker, context, run) => new Reboot(events, worker, context, run, { ...limits, ...settings });
}

class Reboot implements RunningTask {
  readonly done: Promise<Outcome>;
  readonly keepsQueue = true;
  readonly #abort = new AbortController();
  #command: RunningTask | undefined;
  #stdout = NO_OUTPUT;

  constructor(
    private readonly events: EventEmitter<HiveEvents>,
    private readonly worker: TaskHost,
    private readonly context: TaskContext,
    private readonly run: Run,
    private readonly settings: RebootSettings & ShellSettings,
  ) {
    this.done = (settings.isActedOut ? this.#actOut() : this.#reboot()).then(
      (outcome) => ({ stdout: this.#stdout, ...outcome }),
      (error: unknown) => {
        if (this.#abort.signal.aborted) return { ...INTERRUPTED, stdout: this.#stdout };
        throw error;
      },
    );
  }

  interrupt(): void {
    this.#abort.abort();
    this.#command?.interrupt();
  }

  hangUp(): void {
    this.#abort.abort();
  }

  async #reboot(): Promise<Outcome> {
    const { events, worker, context, run, settings } = this;
    const { shell } = context;
    if (shell?.info.prompt.kind !== 'shell') throw new HiveError('not rebooted: the host is not at a shell');
    const before = await this.#bootIdBefore(shell);
    const line = await allowedToFail(shell, settings.command ?? (shell.info.isRoot ? REBOOT : `sudo ${REBOOT}`));
    this.#abort.signal.throwIfAborted();

    this.#tell('going down');
    const deadline = performance.now() + settings.withinMs;
    // The session's time limit would interrupt the reboot itself. `--within` takes its place.
    this.#command = runInShell(events, worker, context, line, { ...settings, timeoutMs: undefined }, run);
    const refused = this.#command.done.then((outcome) => {
      this.#stdout = outcome.stdout ?? NO_OUTPUT;
      const isRefusal = outcome.status === 'failed' && (outcome.exit ?? 0) <= KILLED;
      return isRefusal || outcome.status === 'cancelled' ? outcome : undefined;
    });
    const waiting = new AbortController();
    const signal = AbortSignal.any([waiting.signal, this.#abort.signal]);
    const back = this.#comeBack(shell, before, deadline, signal);
    try {
      return await Promise.race([back, refused.then((outcome) => outcome ?? back)]);
    } finally {
      waiting.abort();
      await Promise.allSettled([back]);
      await this.#endCommand(shell);
    }
  }

  /** The shell must not get its next line while the command still runs in it, as it does at a question of sudo's. */
  async #endCommand(shell: Shell): Promise<void> {
    const command = this.#command;
    if (!command || (await settlesWithin(command.done, 0))) return;
    if (!this.#abort.signal.aborted) command.interrupt();
    if (!(await settlesWithin(command.done, GOING_DOWN_MS)))
      shell.close('the reboot command did not end, so hive hung up');
  }

  /** Throws where a reboot could not be proved, or would hit another machine than the one that hive logs in to. */
  async #bootIdBefore(shell: Shell): Promise<string> {
    const id = await readBootId(this.context.connection, this.#abort.signal);
    if (id === undefined)
      throw new HiveError('not rebooted: the host shows no boot id, so a reboot could not be proved');
    if (this.settings.command === undefined && id === (await bootIdOfThisMachine()))
      throw new HiveError('not rebooted: that host is the machine that hive runs on');
    if (shell.info.depth > 1) {
      const { stdout = NO_OUTPUT } = await runOwn(shell, PRINT_BOOT_ID).done;
      if (bootIdIn(stdout.bytes.toString()) !== id) {
        const startedBy = excerpt(shell.info.startedBy, 40);
        throw new HiveError(`not rebooted: the shell of "${startedBy}" is on another machine; leave it first`);
      }
      await untilReady(shell);
    }
    return id;
  }

  async #comeBack(old: Shell, before: string, deadline: number, signal: AbortSignal): Promise<Outcome> {
    const { worker, settings } = this;
    const left = (): number => Math.max(0, deadline - performance.now());
    const check: Retry['check'] = async (connection) => {
      const id = await readBootId(connection, signal);
      if (id !== undefined && id !== before) return undefined;
      return id === undefined ? 'it shows no boot id' : 'it is up, but has the same boot id';
    };
    const lost = worker.until(() => worker.shell !== old);
    await Promise.race([lost, sleepUnlessAborted(Math.min(GOING_DOWN_MS, left()), signal)]);
    signal.throwIfAborted();
    this.#tell('waiting for it to come back');
    try {
      await logInAgain(worker, { withinMs: left(), signal, check });
    } catch (error) {
      signal.throwIfAborted();
      const late = `not rebooted within ${formatDuration(settings.withinMs)}: ${causeOf(error)}`;
      return left() > 0
        ? { status: 'unreachable', exit: null, error: causeOf(error) }
        : { status: 'timeout', exit: null, error: late };
    }
    return this.#settleIn('rebooted');
  }

  async #actOut(): Promise<Outcome> {
    const { worker } = this;
    const { signal } = this.#abort;
    this.#tell('going down');
    await worker.disconnect('it is acting out a reboot');
    this.#tell('waiting for it to come back');
    await sleepUnlessAborted(ACTED_OUT_MS, signal);
    await logInAgain(worker, { withinMs: 0, signal });
    return this.#settleIn('rebooted (acted out: this is the demo)');
  }

  /** What the command printed on its way down differs from host to host, so the result is one line that folds. */
  async #settleIn(text: string): Promise<Outcome> {
    const { events, worker, run } = this;
    const { directory, noLongerRoot } = await returnToDirectory(worker);
    const line = Buffer.from(
      `${text}${noLongerRoot ? `; the shell is no longer root's, but ${noLongerRoot}'s` : ''}\n`,
    );
    events.emit('output', worker.name, line, 'stdout', run);
    events.emit('terminal', worker.name, Buffer.from(line.toString().replace('\n', '\r\n')));
    const stdout = { bytes: line, truncated: 0 };
    if (directory?.isEntered !== false) return { status: 'ok', exit: 0, stdout };
    // The steps that follow were written for that directory.
    return { status: 'failed', exit: null, error: `it could not return to ${excerpt(directory.path)}`, stdout };
  }

  #tell(text: string): void {
    this.events.emit('stage', this.worker.name, text, this.run);
  }
}
