import { finished, type Readable } from 'node:stream';
import { causeOf, HiveError, LoginError, UsageError } from '../../text/errors.js';
import { newToken } from '../../text/token.js';
import type { Connection, Ending, Process } from '../../transport/transport.js';
import { asRoot, asUser, type Environment, type Invocation } from './command-line.js';
import { type Mark, MarkFilter, type ShellFamily } from './marks.js';
import { Signaller } from './signaller.js';
import { SudoDialogue, type SudoPassword } from './sudo.js';

type Stream = 'stdout' | 'stderr';

export interface OneShotOptions {
  readonly command: string;
  readonly env: Environment;
  /**
   * With this, hive sends the command alone, without `env`. That suits a forced command, or a host that has no Unix
   * shell.
   */
  readonly raw?: boolean;
  /** This stream is destroyed when the command ends. Without it, the command's input ends at once. */
  readonly stdin?: Readable;
  readonly sudo?: SudoPassword;
  /** This is called when the command is given its input, which under sudo is once sudo has let it through. */
  onStart?(): void;
  /** This is never called once `ended` has settled. */
  onOutput(chunk: Buffer, stream: Stream): void;
}

/**
 * hive asks the server for a KILL a little after the second channel should have sent its own (see signals.sh), in case
 * it did not.
 */
const KILL_AFTER_MS = 1500;
/** This leaves a slow link time to report the KILL. */
const GIVE_UP_AFTER_MS = KILL_AFTER_MS + 1500;
/**
 * hive waits for the first mark as long as for a login. A forced command that waits for input would otherwise wait for
 * ever.
 */
const START_LIMIT_MS = 15_000;
/** hive reads this much even while output is paused, to get past a profile's output to the marks. */
const START_DRAIN_BYTES = 64 * 1024;
/**
 * After a signal, hive reads this much even while output is paused, to reach the command's end. A channel and its
 * pipes hold less.
 */
const DRAIN_BYTES = 4 * 1024 * 1024;
/** After the KILL only buffers are left to read, but with ssh and the sockets in between they can hold more. */
const LAST_DRAIN_BYTES = 64 * 1024 * 1024;
const NEVER_STARTED: Ending = { kind: 'lost', reason: 'stopped before it started' };
const HUNG_UP: Ending = { kind: 'lost', reason: 'the session was closed' };
const GIVEN_UP: Ending = {
  kind: 'lost',
  reason: 'the host did not confirm the stop, so the command may still be running',
};

interface OpenChannel {
  readonly process: Process;
  readonly signaller: Signaller;
  readonly sudo: SudoDialogue | undefined;
  /** Until the host is ready for the variables, they and the input are held back. */
  heldBack: { readonly variables: (shell: ShellFamily) => string; readonly limit: NodeJS.Timeout } | undefined;
}

/**
 * One command with no terminal, as `ssh host command` runs it. It signals only its own processes, releases its
 * channels when it ends, and never closes the connection, which others may share.
 */
export class OneShot {
  /**
   * Rejects with a `LoginError` when no channel opened, and with another `HiveError` when the command cannot be sent,
   * sudo refused, or `stdin` broke off.
   */
  readonly ended: Promise<Ending>;
  readonly #token = newToken();
  // The marks go to stderr, but a profile or a terminal on the way may join that to stdout.
  readonly #filters = { stdout: this.#filter('stdout'), stderr: this.#filter('stderr') };
  #killTimer: NodeJS.Timeout | undefined;
  #giveUpTimer: NodeJS.Timeout | undefined;
  #channel?: OpenChannel;
  #wanted: 'run' | 'interrupt' | 'stop' = 'run';
  /** This is absent once `ended` has settled. */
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
      const running = this.#outcome && this.#wanted === 'run' ? this.#run() : Promise.resolve(NEVER_STARTED);
      running.then(
        (ending) => this.#settle(ending),
        (error: unknown) => this.#settle({ kind: 'error', error }),
      );
    });
  }

  /** Sends SIGINT to the command's process group. */
  interrupt(): void {
    if (!this.#outcome || this.#wanted === 'stop') return;
    this.#wanted = 'interrupt';
    this.#enforce();
  }

  /** Sends TERM and then KILL. `ended` follows within seconds, whatever the host does. */
  stop(): void {
    if (!this.#outcome || this.#wanted === 'stop') return;
    this.#wanted = 'stop';
    this.#enforce();
  }

  /** Closes the channels and signals nothing. */
  hangUp(): void {
    this.#settle(HUNG_UP);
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
    const { line, variables } = this.#invocation();
    const process = await this.#connection.exec(line).catch((error: unknown) => {
      throw new LoginError(causeOf(error));
    });
    const { signaller, sudo } = this.#attach(process, variables);
    if (this.#wanted !== 'run') this.#enforce();
    else if (!this.#outcome) return HUNG_UP;
    const ending = await process.ended;
    this.#finishFilters();
    if (ending.kind !== 'lost' && sudo?.isOver === false) sudo.giveUp();
    if (this.#wanted === 'stop') await signaller.delivered();
    return ending;
  }

  #invocation(): Invocation {
    const { command, env, raw, sudo } = this.#options;
    if (raw && sudo) throw new HiveError('cannot run sudo on a host that has no Unix shell; leave out --sudo');
    if (command.includes('\0')) throw new UsageError('cannot run the command: it holds a NUL character');
    return raw ? { line: command } : (sudo ? asRoot : asUser)(command, env, this.#token);
  }

  #attach(process: Process, variables: Invocation['variables']): OpenChannel {
    const sudo =
      this.#options.sudo &&
      new SudoDialogue(this.#options.sudo, process.stdin, {
        started: (warnings) => {
          if (warnings.length > 0) this.#emit(warnings, 'stderr');
          this.#begin(channel, 'posix');
        },
        failed: (error) => this.#settle({ kind: 'error', error }),
      });
    const signaller = new Signaller(this.#connection, process, sudo && this.#token);
    const channel: OpenChannel = { process, sudo, signaller, heldBack: undefined };
    this.#channel = channel;
    for (const stream of ['stdout', 'stderr'] as const) {
      process[stream].on('data', (chunk: Buffer) => {
        this.#filters[stream].push(chunk);
        this.#drainBytes -= chunk.length;
        if (this.#paused) this.#regulate();
      });
    }
    if (this.#options.raw) {
      this.#finishFilters();
      signaller.learn(undefined);
    }
    if (variables === undefined) {
      this.#regulate();
      this.#feed(process);
    } else {
      // What has not answered by then is taken for a forced command, which gets its input without the variables.
      const limit = setTimeout(() => (sudo ? sudo.giveUp() : this.#feed(process)), START_LIMIT_MS);
      channel.heldBack = { variables, limit };
      this.#drain(START_DRAIN_BYTES);
    }
    return channel;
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
    const channel = this.#channel;
    if (!channel) return;
    clearTimeout(channel.heldBack?.limit);
    if (channel.sudo) channel.sudo.take(mark);
    else if (mark.kind === 'pid') this.#begin(channel, mark.shell);
    if (mark.kind === 'pid') channel.signaller.learn(mark.pid);
  }

  #finishFilters(): void {
    this.#filters.stdout.finish();
    this.#filters.stderr.finish();
  }

  #begin(channel: OpenChannel, shell: ShellFamily): void {
    const { process, heldBack } = channel;
    this.#finishFilters();
    if (!heldBack) return;
    if (this.#wanted !== 'run') {
      this.#settle(NEVER_STARTED);
      return;
    }
    process.stdin.write(heldBack.variables(shell));
    this.#feed(process);
  }

  #feed(process: Process): void {
    if (this.#channel) this.#channel.heldBack = undefined;
    if (this.#options.stdin) this.#options.stdin.pipe(process.stdin);
    else process.stdin.end();
    this.#options.onStart?.();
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
    void this.#channel?.signaller.delivered().then(() => {
      // A flood can use up those bytes before the signal lands.
      this.#drain();
      // A busy host may have taken most of the time just to start the second channel.
      this.#giveUpTimer?.refresh();
    });
    if (this.#wanted !== 'stop') return;
    this.#clearTimers();
    this.#killTimer = setTimeout(() => this.#kill(), KILL_AFTER_MS);
    this.#giveUpTimer = setTimeout(() => this.#settle(GIVEN_UP), GIVE_UP_AFTER_MS);
  }

  #clearTimers(): void {
    clearTimeout(this.#killTimer);
    clearTimeout(this.#giveUpTimer);
    this.#giveUpTimer = undefined;
  }

  #kill(): void {
    this.#channel?.process.signal('KILL');
    this.#drain(LAST_DRAIN_BYTES);
  }

  #drain(bytes = DRAIN_BYTES): void {
    this.#drainBytes = Math.max(this.#drainBytes, bytes);
    this.#regulate();
  }

  /**
   * Settles `ended` and releases the channels. It runs a second time for a channel that opens after hive gave up on
   * it.
   */
  #settle(result: Ending | { readonly kind: 'error'; readonly error: unknown }): void {
    this.#clearTimers();
    this.#finishFilters();
    const outcome = this.#outcome;
    this.#outcome = undefined;
    if (result.kind === 'error') outcome?.reject(result.error);
    else if (this.#inputError) outcome?.reject(this.#inputError);
    else outcome?.resolve(result);
    clearTimeout(this.#channel?.heldBack?.limit);
    this.#channel?.sudo?.abandon();
    this.#channel?.signaller.close();
    this.#channel?.process.close();
    this.#options.stdin?.destroy();
  }
}
