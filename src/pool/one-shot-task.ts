import type { EventEmitter } from 'node:events';
import type { Readable } from 'node:stream';
import { Capture } from '../shell/capture.js';
import { ErrorSearch } from '../shell/error-pattern.js';
import { OneShot } from '../shell/exec/run.js';
import type { SudoPassword } from '../shell/exec/sudo.js';
import { type Outcome, startTimeLimit, type TimeLimit } from '../shell/outcome.js';
import { causeOf, LoginError } from '../text/errors.js';
import { parsePattern } from '../text/regex.js';
import type { Connection, Ending } from '../transport/transport.js';
import type { HiveEvents } from './events.js';
import type { Limits } from './shell-task.js';
import type { SharedSudoPassword } from './sudo-password.js';
import type { StartTask } from './task.js';

export interface OneShotSettings {
  /** Each host's copy of standard input. */
  readonly stdinFor?: (host: string) => Readable;
  readonly sudo?: SharedSudoPassword;
  /** Sends the command exactly as typed, with no variables set. */
  readonly raw?: boolean;
}

/** Runs the run's command with no terminal, as `ssh host command` does. */
export function oneShotTask(events: EventEmitter<HiveEvents>, limits: Limits, settings: OneShotSettings): StartTask {
  return (worker, { connection, env, readAhead }, run) => {
    const captures = { stdout: new Capture(limits.maxOutput), stderr: new Capture(limits.maxOutput) };
    let stoppedAs: Outcome | undefined;
    const { sudo, end: stopClock } = startClock(
      { timeoutMs: limits.timeoutMs, readAhead },
      settings.sudo,
      worker.name,
      (timedOut) => {
        stoppedAs ??= timedOut;
        command.stop();
      },
    );
    const raw = settings.raw || worker.host.prompt !== undefined;
    // Many devices exit with 0 after an error. Each stream has its own search, so that their lines do not mix.
    const pattern = raw && worker.host.error ? parsePattern(worker.host.error, 'error pattern') : undefined;
    const errors = pattern && { stdout: new ErrorSearch(pattern), stderr: new ErrorSearch(pattern) };
    const command = new OneShot(connection, {
      command: run.command,
      env,
      raw,
      stdin: settings.stdinFor?.(worker.name),
      sudo: sudo?.(),
      onOutput: (chunk, stream) => {
        captures[stream].push(chunk);
        errors?.[stream].push(chunk);
        events.emit('output', worker.name, chunk, stream, run);
      },
    });

    const finish = (end: Outcome): Outcome => {
      stopClock();
      const unconfirmed =
        stoppedAs && end.status === 'disconnected' ? { error: `${stoppedAs.error}; ${end.error}` } : {};
      return {
        ...(stoppedAs ?? errors?.stderr.judge(errors.stdout.judge(end)) ?? end),
        ...unconfirmed,
        stdout: captures.stdout.finish(),
        stderr: captures.stderr.finish(),
      };
    };
    return {
      done: command.ended.then(
        (ending) => finish(outcomeOfEnding(ending)),
        (error) => finish({ status: failureStatus(error, connection), exit: null, error: causeOf(error) }),
      ),
      interrupt: () => {
        if (stoppedAs) command.stop();
        else command.interrupt();
        stoppedAs ??= { status: 'cancelled', exit: null, error: 'interrupted' };
      },
      hangUp: () => command.hangUp(),
      setPaused: (paused) => (paused ? command.pause() : command.resume()),
    };
  };
}

/** A host that gave no channel, or whose connection has gone, did not fail the work. */
export function failureStatus(error: unknown, connection: Connection): 'failed' | 'unreachable' | 'disconnected' {
  if (connection.closedBecause !== undefined) return 'disconnected';
  return error instanceof LoginError ? 'unreachable' : 'failed';
}

/** Starts one host's time limit, and gives the password for each sudo that it runs. `end` must follow the work. */
export function startClock(
  limit: TimeLimit,
  shared: SharedSudoPassword | undefined,
  host: string,
  onTimeout: (outcome: Outcome) => void,
): { sudo: (() => SudoPassword) | undefined; end(): void } {
  let timer = startTimeLimit(limit, onTimeout);
  const given: { done(): void }[] = [];
  const sudo = (source: SharedSudoPassword) => (): SudoPassword => {
    const isFirst = given.length === 0;
    const password = source.forHost(host, (waiting) => {
      // The time that the user takes over the password is not the work's. Only the first sudo can wait for that.
      if (!isFirst) return;
      clearTimeout(timer);
      if (!waiting) timer = startTimeLimit(limit, onTimeout);
    });
    given.push(password);
    return password;
  };
  const end = (): void => {
    clearTimeout(timer);
    for (const password of given) password.done();
  };
  return { sudo: shared && sudo(shared), end };
}

export function outcomeOfEnding(ending: Ending): Outcome {
  if (ending.kind === 'exit') return { status: ending.code === 0 ? 'ok' : 'failed', exit: ending.code };
  if (ending.kind === 'signal') return { status: 'failed', exit: null, error: `killed by SIG${ending.signal}` };
  return { status: 'disconnected', exit: null, error: ending.reason };
}
