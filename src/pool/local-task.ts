import type { EventEmitter } from 'node:events';
import type { Environment } from '../hosts/files.js';
import { Capture } from '../shell/capture.js';
import { type Outcome, startTimeLimit } from '../shell/outcome.js';
import { type Piped, spawnPiped } from '../transport/local/piped.js';
import type { HiveEvents } from './events.js';
import { outcomeOfEnding } from './one-shot-task.js';
import type { Limits } from './shell-task.js';
import type { StartTask } from './task.js';

export interface LocalSettings {
  readonly line: string;
  readonly cwd: string;
  readonly env: Environment;
  readonly umask: number | undefined;
  /** The variables that the line gets for this host, beside hive's own. */
  valuesOf(host: string): Readonly<Record<string, string>>;
}

/** Runs a line on this machine on one host's behalf, as a step of a rollout. */
export function localTask(events: EventEmitter<HiveEvents>, limits: Limits, settings: LocalSettings): StartTask {
  const { line, cwd, umask } = settings;
  return (worker, { env: { HIVE_HOST, HIVE_INDEX, HIVE_COUNT } }, run) => {
    const env = { ...settings.env, ...settings.valuesOf(worker.name), HIVE_HOST, HIVE_INDEX, HIVE_COUNT };
    const captures = { stdout: new Capture(limits.maxOutput), stderr: new Capture(limits.maxOutput) };
    let program: Piped | undefined;
    let stoppedAs: Outcome | undefined;
    const stop = (outcome: Outcome, signal: 'INT' | 'KILL'): void => {
      stoppedAs ??= outcome;
      if (signal === 'INT') program?.signal(signal);
      else program?.close();
    };
    const timer = startTimeLimit(limits, (timedOut) => stop(timedOut, 'KILL'));

    const runToEnd = async (): Promise<Outcome> => {
      program = await spawnPiped(settings.env.SHELL || '/bin/sh', ['-c', line], { cwd, env, umask });
      if (stoppedAs) program.close();
      program.stdin.end();
      for (const stream of ['stdout', 'stderr'] as const) {
        program[stream].on('data', (chunk: Buffer) => {
          captures[stream].push(chunk);
          events.emit('output', worker.name, chunk, stream, run);
        });
      }
      const ending = await program.ended;
      const outcome = stoppedAs ?? outcomeOfEnding(ending);
      return { ...outcome, stdout: captures.stdout.finish(), stderr: captures.stderr.finish() };
    };
    return {
      done: runToEnd().finally(() => clearTimeout(timer)),
      interrupt: () => stop({ status: 'cancelled', exit: null, error: 'interrupted' }, stoppedAs ? 'KILL' : 'INT'),
      hangUp: () => stop({ status: 'cancelled', exit: null, error: 'hive was ended' }, 'KILL'),
      setPaused(paused) {
        for (const stream of [program?.stdout, program?.stderr]) stream?.[paused ? 'pause' : 'resume']();
      },
    };
  };
}
