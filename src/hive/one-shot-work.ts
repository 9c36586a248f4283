import type { EventEmitter } from 'node:events';
import type { Readable } from 'node:stream';
import { Capture } from '../shell/capture.js';
import { runOneShot } from '../shell/one-shot/run.js';
import { startTimeLimit } from '../shell/time-limit.js';
import { causeOf } from '../text/errors.js';
import type { Ending } from '../transport/transport.js';
import type { EngineEvents } from './events.js';
import type { Work } from './round.js';
import type { Limits } from './shell-work.js';
import type { SharedSudoPassword } from './sudo-password.js';
import type { TaskEnd } from './task.js';

export interface OneShotSettings {
  /** Each host's copy of standard input. */
  readonly stdinFor?: (host: string) => Readable;
  readonly sudo?: SharedSudoPassword;
}

/** Runs the round's command with no terminal, as `ssh host command` does. */
export function oneShotWork(events: EventEmitter<EngineEvents>, limits: Limits, settings: OneShotSettings): Work {
  return (member, { connection }, round) => {
    const captures = { stdout: new Capture(limits.maxOutput), stderr: new Capture(limits.maxOutput) };
    let verdict: TaskEnd | undefined;
    const startTimer = (): NodeJS.Timeout | undefined =>
      startTimeLimit({ timeoutMs: limits.timeoutMs, readAhead: member.readAhead }, (timedOut) => {
        verdict ??= timedOut;
        run.stop();
      });
    let timer = startTimer();
    // The time that the user takes over the password is not the command's.
    const sudo = settings.sudo?.forHost(member.name, (waiting) => {
      clearTimeout(timer);
      if (!waiting) timer = startTimer();
    });
    const run = runOneShot(connection, {
      command: round.command,
      env: member.env,
      verbatim: member.host.prompt !== undefined,
      stdin: settings.stdinFor?.(member.name),
      sudo,
      onOutput: (chunk, stream) => {
        captures[stream].push(chunk);
        events.emit('output', member.name, chunk, stream, round);
      },
    });

    const finish = (end: TaskEnd): TaskEnd => {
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
      done: run.ended.then(
        (ending) => finish(endOf(ending)),
        (error) => finish({ status: 'failed', exit: null, error: causeOf(error) }),
      ),
      interrupt: () => {
        if (verdict) run.stop();
        else run.interrupt();
        verdict ??= { status: 'cancelled', exit: null, error: 'interrupted' };
      },
      setPaused: (paused) => (paused ? run.pause() : run.resume()),
    };
  };
}

function endOf(ending: Ending): TaskEnd {
  if (ending.kind === 'exit') return { status: ending.code === 0 ? 'ok' : 'failed', exit: ending.code };
  if (ending.kind === 'signal') return { status: 'failed', exit: null, error: `killed by SIG${ending.signal}` };
  return { status: 'disconnected', exit: null, error: ending.reason };
}
