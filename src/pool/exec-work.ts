import type { EventEmitter } from 'node:events';
import type { Readable } from 'node:stream';
import { Capture } from '../shell/capture.js';
import { OneShot } from '../shell/exec/run.js';
import type { Outcome } from '../shell/outcome.js';
import { startTimeLimit } from '../shell/time-limit.js';
import { causeOf } from '../text/errors.js';
import type { Ending } from '../transport/transport.js';
import type { HiveEvents } from './events.js';
import type { Limits } from './shell-work.js';
import type { SharedSudoPassword } from './sudo-password.js';
import type { Work } from './task.js';

export interface OneShotSettings {
  /** Each host's copy of standard input. */
  readonly stdinFor?: (host: string) => Readable;
  readonly sudo?: SharedSudoPassword;
  /** Sends the command exactly as typed, with no variables set. */
  readonly raw?: boolean;
}

/** Runs the run's command with no terminal, as `ssh host command` does. */
export function execWork(events: EventEmitter<HiveEvents>, limits: Limits, settings: OneShotSettings): Work {
  return (worker, { connection, env, readAhead }, run) => {
    const captures = { stdout: new Capture(limits.maxOutput), stderr: new Capture(limits.maxOutput) };
    let verdict: Outcome | undefined;
    const startTimer = (): NodeJS.Timeout | undefined =>
      startTimeLimit({ timeoutMs: limits.timeoutMs, readAhead }, (timedOut) => {
        verdict ??= timedOut;
        command.stop();
      });
    let timer = startTimer();
    // The time that the user takes over the password is not the command's.
    const sudo = settings.sudo?.forHost(worker.name, (waiting) => {
      clearTimeout(timer);
      if (!waiting) timer = startTimer();
    });
    const command = new OneShot(connection, {
      command: run.command,
      env,
      raw: settings.raw || worker.host.prompt !== undefined,
      stdin: settings.stdinFor?.(worker.name),
      sudo,
      onOutput: (chunk, stream) => {
        captures[stream].push(chunk);
        events.emit('output', worker.name, chunk, stream, run);
      },
    });

    const finish = (end: Outcome): Outcome => {
      clearTimeout(timer);
      sudo?.done();
      const unconfirmed = verdict && end.status === 'disconnected' ? { error: `${verdict.error}; ${end.error}` } : {};
      return {
        ...(verdict ?? end),
        ...unconfirmed,
        stdout: captures.stdout.finish(),
        stderr: captures.stderr.finish(),
      };
    };
    return {
      done: command.ended.then(
        (ending) => finish(endOf(ending)),
        (error) => finish({ status: 'failed', exit: null, error: causeOf(error) }),
      ),
      interrupt: () => {
        if (verdict) command.stop();
        else command.interrupt();
        verdict ??= { status: 'cancelled', exit: null, error: 'interrupted' };
      },
      setPaused: (paused) => (paused ? command.pause() : command.resume()),
    };
  };
}

function endOf(ending: Ending): Outcome {
  if (ending.kind === 'exit') return { status: ending.code === 0 ? 'ok' : 'failed', exit: ending.code };
  if (ending.kind === 'signal') return { status: 'failed', exit: null, error: `killed by SIG${ending.signal}` };
  return { status: 'disconnected', exit: null, error: ending.reason };
}
