import { finished, type Readable } from 'node:stream';
import { causeOf, HiveError } from '../../text/errors.js';
import { newToken } from '../../text/token.js';
import type { Connection, Ending, Process } from '../../transport/transport.js';
import { checkSendable, withPrefix } from './command-line.js';
import { GRACE_SECONDS } from './kill-script.js';
import { type Mark, MarkFilter } from './marks.js';
import { Signaller } from './signaller.js';
import { SudoDialogue, type SudoPassword } from './sudo.js';
import { underSudo } from './sudo-script.js';

type Stream = 'stdout' | 'stderr';

export interface OneShotOptions {
  readonly command: string;
  readonly env: Record<string, string>;
  /** Sends the command alone, without `env`, for a host that has no Unix shell. */
  readonly verbatim?: boolean;
  /** Destroyed when the command ends. Without it, the command's input ends at once. */
  readonly stdin?: Readable;
  readonly sudo?: SudoPassword;
  /** Never called once `ended` has settled. */
  onOutput(chunk: Buffer, stream: Stream): void;
}

interface OneShot {
  /** Rejects with a `HiveError` when the command could not start, sudo refused, or `stdin` broke off. */
  readonly ended: Promise<Ending>;
  /** Sends SIGINT to the command's process group. */
  interrupt(): void;
  /** Sends TERM and then KILL. `ended` follows within seconds, whatever the host does. */
  stop(): void;
  pause(): void;
  resume(): void;
}

/** A little after the second channel's own KILL, in case that one never came. */
const KILL_AFTER_MS = GRACE_SECONDS * 1000 + 500;
/** Leaves a slow link time to report the KILL. */
const GIVE_UP_AFTER_MS = KILL_AFTER_MS + 1500;
/** Read in spite of a pause after a signal, to reach the command's end. More than a channel and its pipes hold. */
const DRAIN_BYTES = 4 * 1024 * 1024;
/** After the KILL only buffers are left to read, but with ssh and the sockets in between they can hold more. */
const LAST_DRAIN_BYTES = 64 * 1024 * 1024;
const NEVER_STARTED: Ending = { kind: 'lost', reason: 'stopped before it started' };
const GIVEN_UP: Ending = { kind: 'lost', reason: 'the host did not confirm that the command stopped' };

/** Runs one command with no terminal, as `ssh host command` does. */
export function runOneShot(connection: Connection, options: OneShotOptions): OneShot {
  return new Run(connection, options);
}

interface OpenChannel {
  readonly process: Process;
  readonly signaller: Signaller;
  readonly sudo: SudoDialogue | undefined;
}

class Run implements OneShot {
  readonly ended: Promise<Ending>;
  readonly #token = newToken();
  // The marks go to stderr, but a profile or a terminal on the way may join that to stdout.
  readonly #filters = { stdout: this.#filter('stdout'), stderr: this.#filter('stderr') };
  readonly #timers: NodeJS.Timeout[] = [];
  #channel?: OpenChannel;
  #wanted: 'run' | 'interrupt' | 'stop' = 'run';
  /** Absent once `ended` has settled. */
  #outcome?: { resolve(ending: Ending): void; reject(error: unknown): void };
  #inputError?: HiveError;
  #paused = false;
  #drainBytes = 0;
  readonly #connection: Connection;
  readonly #options: OneShotOptions;

  constructor(connection: Connection, options: OneShotOptions) {
    this.#connection = connection;
    this.#options = options;
    this.ended = new Promise((resolve, reject) => {
      this.#outcome = { resolve, reject };
    });
    if (options.stdin) finished(options.stdin, { writable: false }, (error) => error && this.#loseInput(error));
    // Waiting a tick lets a stop that follows at once keep the command from being sent.
    queueMicrotask(() => {
      const running = this.#wanted === 'run' ? this.#run() : Promise.resolve(NEVER_STARTED);
      running.then(
        (ending) => this.#settle(ending),
        (error: unknown) => this.#settle({ kind: 'error', error }),
      );
    });
  }

  interrupt(): void {
    if (!this.#outcome || this.#wanted === 'stop') return;
    this.#wanted = 'interrupt';
    this.#enforce();
  }

  stop(): void {
    if (!this.#outcome || this.#wanted === 'stop') return;
    this.#wanted = 'stop';
    this.#enforce();
  }

  pause(): void {
    this.#paused = true;
    this.#regulate();
  }

  resume(): void {
    this.#paused = false;
    this.#regulate();
  }

  async #run(): Promise<Ending> {
    const { process, signaller, sudo } = this.#attach(await this.#connection.exec(this.#commandLine()));
    if (this.#wanted !== 'run') this.#enforce();
    const ending = await process.ended;
    this.#finishFilters();
    if (ending.kind !== 'lost' && sudo?.isOver === false) sudo.exited();
    if (this.#wanted === 'stop') await signaller.delivered();
    return ending;
  }

  #commandLine(): string {
    const { command, env, verbatim, sudo } = this.#options;
    if (verbatim && sudo) throw new HiveError('cannot run sudo on a host that has no Unix shell; leave out --sudo');
    checkSendable(command, verbatim ? {} : env);
    return verbatim ? command : (sudo ? underSudo : withPrefix)(command, env, this.#token);
  }

  #attach(process: Process): OpenChannel {
    const sudo =
      this.#options.sudo &&
      new SudoDialogue(this.#options.sudo, process.stdin, this.#token, {
        started: (warnings) => {
          if (warnings.length > 0) this.#emit(warnings, 'stderr');
          this.#begin(process);
        },
        failed: (error) => this.#settle({ kind: 'error', error }),
      });
    this.#channel = { process, sudo, signaller: new Signaller(this.#connection, process, sudo && this.#token) };
    for (const stream of ['stdout', 'stderr'] as const) {
      process[stream].on('data', (chunk: Buffer) => {
        this.#filters[stream].push(chunk);
        this.#drainBytes -= chunk.length;
        if (this.#paused) this.#regulate();
      });
    }
    this.#regulate();
    if (this.#options.verbatim) {
      this.#finishFilters();
      this.#channel.signaller.learn(undefined);
    }
    if (!sudo) this.#feed(process);
    return this.#channel;
  }

  #filter(stream: Stream): MarkFilter {
    return new MarkFilter(
      this.#token,
      (bytes) => this.#emit(bytes, stream),
      (mark) => this.#take(mark),
    );
  }

  #emit(bytes: Buffer, stream: Stream): void {
    if (stream === 'stderr' && this.#channel?.sudo?.absorb(bytes)) return;
    if (this.#outcome) this.#options.onOutput(bytes, stream);
  }

  #take(mark: Mark): void {
    if (mark.kind === 'pid') this.#channel?.signaller.learn(mark.pid);
    if (this.#channel?.sudo) this.#channel.sudo.take(mark);
    else this.#finishFilters();
  }

  #finishFilters(): void {
    this.#filters.stdout.finish();
    this.#filters.stderr.finish();
  }

  #begin(process: Process): void {
    this.#finishFilters();
    this.#feed(process);
  }

  #feed(process: Process): void {
    if (this.#options.stdin) this.#options.stdin.pipe(process.stdin);
    else process.stdin.end();
  }

  /** The command must not take the part that it got for the whole, so it is stopped and sees no end of input. */
  #loseInput(error: Error): void {
    if (this.#wanted === 'stop') return;
    this.#inputError = new HiveError(`stopped the command: its input broke off: ${causeOf(error)}`);
    this.stop();
  }

  #regulate(): void {
    const action = this.#paused && this.#drainBytes <= 0 ? 'pause' : 'resume';
    this.#channel?.process.stdout[action]();
    this.#channel?.process.stderr[action]();
  }

  #enforce(): void {
    if (this.#channel?.sudo?.isOver === false) {
      this.#settle(NEVER_STARTED);
      return;
    }
    this.#drain();
    this.#channel?.signaller.send(this.#wanted === 'stop' ? 'stop' : 'interrupt');
    // A flood can use up the allowance before the signal lands.
    void this.#channel?.signaller.delivered().then(() => this.#drain());
    if (this.#wanted !== 'stop') return;
    for (const timer of this.#timers.splice(0)) clearTimeout(timer);
    this.#timers.push(
      setTimeout(() => this.#kill(), KILL_AFTER_MS),
      setTimeout(() => this.#settle(GIVEN_UP), GIVE_UP_AFTER_MS),
    );
  }

  #kill(): void {
    this.#channel?.signaller.requestKill();
    this.#drain(LAST_DRAIN_BYTES);
  }

  #drain(bytes = DRAIN_BYTES): void {
    this.#drainBytes = Math.max(this.#drainBytes, bytes);
    this.#regulate();
  }

  /** Runs again for a channel that opens after hive gave up on it. */
  #settle(result: Ending | { readonly kind: 'error'; readonly error: unknown }): void {
    for (const timer of this.#timers.splice(0)) clearTimeout(timer);
    this.#finishFilters();
    const outcome = this.#outcome;
    this.#outcome = undefined;
    if (result.kind === 'error') outcome?.reject(result.error);
    else if (this.#inputError) outcome?.reject(this.#inputError);
    else outcome?.resolve(result);
    this.#channel?.sudo?.abandon();
    this.#channel?.process.close();
    this.#options.stdin?.destroy();
  }
}
