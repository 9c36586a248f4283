import type { EventEmitter } from 'node:events';
import type { HiveEvents, Run } from '../pool/events.js';
import type { RunningTask, TaskHost } from '../pool/task.js';
import { Capture } from '../shell/capture.js';
import type { Outcome } from '../shell/outcome.js';
import { causeOf } from '../text/errors.js';
import { LinkLost } from './script.js';

/** What the three commands on a job have in common on one host: their output, and the ways in which they are cut short. */
export abstract class JobTask implements RunningTask {
  readonly done: Promise<Outcome>;
  /** What the user must know of the job if this task is cut short. It ends the error. */
  protected abstract readonly ifCutShort: string;
  readonly #abort = new AbortController();
  protected readonly signal = this.#abort.signal;
  readonly #capture: Capture;
  #stoppedAs: Outcome | undefined;

  constructor(
    protected readonly events: EventEmitter<HiveEvents>,
    protected readonly worker: TaskHost,
    protected readonly run: Run,
    maxOutput: number,
  ) {
    this.#capture = new Capture(maxOutput);
    // A subclass has its fields only once this constructor has returned.
    this.done = Promise.resolve()
      .then(() => this.work())
      .catch((error: unknown) => this.#outcomeOf(error))
      .then((outcome) => ({ ...outcome, stdout: this.#capture.finish() }));
  }

  interrupt(): void {
    this.stop({ status: 'cancelled', exit: null, error: 'interrupted' });
  }

  hangUp(): void {
    this.stop({ status: 'disconnected', exit: null, error: 'the session was closed' });
  }

  protected abstract work(): Promise<Outcome>;

  protected readonly stop = (outcome: Outcome): void => {
    this.#stoppedAs ??= outcome;
    this.#abort.abort();
  };

  /** Adds to the result, and to what the host's terminal shows. */
  protected print(chunk: Buffer): void {
    const { events, worker, run } = this;
    this.#capture.push(chunk);
    events.emit('terminal', worker.name, Buffer.from(chunk.toString('latin1').replaceAll('\n', '\r\n'), 'latin1'));
    events.emit('output', worker.name, chunk, 'stdout', run);
  }

  protected succeed(text: string): Outcome {
    this.print(Buffer.from(`${text}\n`));
    return { status: 'ok', exit: 0 };
  }

  protected warn(text: string): void {
    const host = this.worker.name;
    this.events.emit('notice', { level: 'warning', text: `${host}: ${text}`, host });
  }

  #outcomeOf(error: unknown): Outcome {
    const lost: Outcome = { status: 'disconnected', exit: null, error: causeOf(error) };
    const cutShort = this.#stoppedAs ?? (error instanceof LinkLost ? lost : undefined);
    return cutShort ? { ...cutShort, error: `${cutShort.error}; ${this.ifCutShort}` } : failure(causeOf(error));
  }
}

/** The exit code is null, so that it is never taken for the job's. */
export function failure(error: string): Outcome {
  return { status: 'failed', exit: null, error };
}
