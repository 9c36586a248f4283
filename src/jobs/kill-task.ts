import type { EventEmitter } from 'node:events';
import type { HiveEvents, Run } from '../pool/events.js';
import type { Limits } from '../pool/shell-task.js';
import type { TaskHost } from '../pool/task.js';
import { type Outcome, startTimeLimit } from '../shell/outcome.js';
import { excerpt } from '../text/clean.js';
import { describeState, fileNameOf, noSuchJob, stateFrom } from './job.js';
import { failure, JobTask } from './job-task.js';
import { placeOf, Script } from './script.js';
import STOP from './scripts/stop.sh';

/** Stops a job and its children, and ends when they have gone. */
export class JobKill extends JobTask {
  protected readonly ifCutShort = 'the job may still run; :jobs tells whether it does';
  readonly #name: string;
  readonly #timeoutMs: number | undefined;

  constructor(events: EventEmitter<HiveEvents>, worker: TaskHost, run: Run, settings: Limits & { name: string }) {
    super(events, worker, run, settings.maxOutput);
    this.#name = settings.name;
    this.#timeoutMs = settings.timeoutMs;
  }

  protected async work(): Promise<Outcome> {
    const name = this.#name;
    let answer: readonly string[] = [];
    const script = new Script(placeOf(this.worker), {
      scripts: [STOP],
      call: 'stop',
      variables: { name: fileNameOf(name) },
      onMessage: (words) => {
        answer = words;
      },
    });
    const timer = startTimeLimit({ timeoutMs: this.#timeoutMs }, this.stop);
    await script.run(this.signal).finally(() => clearTimeout(timer));
    const [word, ...rest] = answer;
    if (word === 'stopped') return this.succeed(`stopped ${name}`);
    if (word === 'over') return this.succeed(`${name} was not running (${describeState(stateFrom(...rest))})`);
    if (word === 'unknown') return failure(noSuchJob(name));
    if (word !== 'survived') return failure(`cannot stop the job: ${script.lastWords}`);
    return failure(`some of the job's processes would not stop, and may be another user's: ${excerpt(rest.join(' '))}`);
  }
}
