import type { EventEmitter } from 'node:events';
import type { HiveEvents, Run } from '../pool/events.js';
import { logInAgain, returnToDirectory } from '../pool/reconnect.js';
import type { Limits } from '../pool/shell-task.js';
import type { TaskHost } from '../pool/task.js';
import { type Outcome, startTimeLimit } from '../shell/outcome.js';
import { excerpt } from '../text/clean.js';
import { causeOf, HiveError } from '../text/errors.js';
import { sleepUnlessAborted } from '../time/waits.js';
import { LONGEST_SILENCE_MS } from '../transport/config/settings.js';
import { describeState, fileNameOf, type JobState, noSuchJob, stateFrom } from './job.js';
import { failure, JobTask } from './job-task.js';
import { LinkLost, placeOf, Script } from './script.js';
import READ from './scripts/read.sh';

/** A channel may end a moment before its connection does. This also keeps a failing channel from being opened in a loop. */
const SETTLE_MS = 1000;
/** So many channels in a row may end without having found the job, before the wait is given up. */
const MOST_MISSES = 3;
/** What a shell gives for a command that SIGKILL has ended. */
const EXIT_ON_KILL = 137;
const CUT = "some output was not kept: it passed 64 MiB, or the host's disk was full";

/** Follows a job to its end. It holds the shell's queue meanwhile, also across a new login. */
export class JobWait extends JobTask {
  protected readonly ifCutShort = 'only the waiting has ended, and :wait takes it up again';
  readonly survivesHangUp: boolean;
  readonly #name: string;
  readonly #timeoutMs: number | undefined;
  /** The job that was found first. A later job of the same name must not be taken for it. */
  #id = '';
  #bytes = 0;
  #misses = 0;
  #script: Script | undefined;
  #isPaused = false;
  /** Set if a new login's shell is not the one that the next lines were written for. */
  #whyHangUp: string | undefined;

  constructor(events: EventEmitter<HiveEvents>, worker: TaskHost, run: Run, settings: Limits & { name: string }) {
    super(events, worker, run, settings.maxOutput);
    // A new login would not bring back an inner shell.
    this.survivesHangUp = (worker.shell?.info ?? worker.previousShell)?.startedBy === '';
    this.#name = settings.name;
    this.#timeoutMs = settings.timeoutMs;
  }

  setPaused(paused: boolean): void {
    this.#isPaused = paused;
    this.#script?.setPaused(paused);
  }

  protected async work(): Promise<Outcome> {
    const { state } = this.worker;
    // An inner shell may have been another user's or machine's, and a new login would then find the wrong job.
    if (state.kind === 'down' && !this.survivesHangUp)
      return { status: 'unreachable', exit: null, error: `${state.reason}; :reconnect logs in again` };
    const timer = startTimeLimit({ timeoutMs: this.#timeoutMs }, this.stop);
    try {
      if (state.kind === 'down') await this.#comeBack();
      for (;;) {
        try {
          return await this.#follow();
        } catch (error) {
          if (!(error instanceof LinkLost) || !this.#script?.usesLoginFolder || ++this.#misses > MOST_MISSES)
            throw error;
          await sleepUnlessAborted(SETTLE_MS, this.signal);
          await this.#comeBack();
        }
      }
    } finally {
      clearTimeout(timer);
      if (this.#whyHangUp)
        await this.worker.disconnect(`${this.#whyHangUp}, so hive hung up; :reconnect logs in again`);
    }
  }

  async #follow(): Promise<Outcome> {
    const place = placeOf(this.worker);
    let isFollowing = false;
    let outcome: Outcome | undefined;
    const script = new Script(place, {
      scripts: [READ],
      call: `follow ${this.#bytes + 1}`,
      variables: { name: fileNameOf(this.#name), id: this.#id },
      onText: (chunk) => {
        if (!isFollowing || this.signal.aborted) return;
        this.#bytes += chunk.length;
        this.print(chunk);
      },
      onMessage: ([word, first = '', code, cut]) => {
        isFollowing = word === 'begin';
        if (word === 'begin') this.#begin(first);
        else if (word === 'over') outcome = outcomeOf(stateFrom(first, code), cut !== undefined);
        else if (word === 'unknown' && this.#id === '') outcome = failure(noSuchJob(this.#name));
        else outcome = failure(`the files of the job "${this.#name}" were removed, so its result is unknown`);
      },
    });
    this.#script = script;
    script.setPaused(this.#isPaused);
    await script.run(this.signal).catch((error: unknown) => {
      if (!outcome) throw error;
    });
    if (outcome) return outcome;
    if (isFollowing) throw new LinkLost('the channel that followed the job has ended');
    throw new HiveError(`cannot follow the job: ${script.lastWords}`);
  }

  #begin(id: string): void {
    this.#id = /^[\w-]+$/.test(id) ? id : '-';
    this.#misses = 0;
  }

  async #comeBack(): Promise<void> {
    const { worker, signal } = this;
    signal.throwIfAborted();
    if (worker.shell && worker.connection?.isOpen) return;
    this.events.emit('stage', worker.name, 'the link is lost; logging in again', this.run);
    await logInAgain(worker, { withinMs: LONGEST_SILENCE_MS, signal }).catch((error: unknown) => {
      throw new LinkLost(`the link was lost, and hive could not log in again: ${causeOf(error)}`);
    });
    const { directory, noLongerRoot } = await returnToDirectory(worker);
    if (noLongerRoot) this.#whyHangUp ??= "root's shell went with the lost link";
    if (!this.survivesHangUp) this.#whyHangUp ??= 'the inner shell went with the lost link';
    if (directory?.isEntered === false)
      this.#whyHangUp ??= `a new shell could not return to ${excerpt(directory.path)}`;
    this.events.emit('stage', worker.name, 'following the job', this.run);
    this.warn("logged in again after a lost link; the shell's variables and functions are new");
  }
}

function outcomeOf(state: JobState, isCut: boolean): Outcome {
  const error = `${describeState(state)}${isCut ? `; ${CUT}` : ''}`;
  if (state.kind === 'killed') return { status: 'failed', exit: state.exit ?? EXIT_ON_KILL, error };
  if (state.kind !== 'ended') return { status: 'disconnected', exit: null, error: `the job was ${error}` };
  return { status: state.exit === 0 ? 'ok' : 'failed', exit: state.exit, ...(isCut && { error: CUT }) };
}
