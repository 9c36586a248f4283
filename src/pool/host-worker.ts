import type { EventEmitter } from 'node:events';
import type { Host } from '../hosts/host.js';
import type { Outcome } from '../shell/outcome.js';
import type { Execution } from '../shell/persistent/execution.js';
import type { Shell } from '../shell/persistent/shell.js';
import { causeOf, HiveError } from '../text/errors.js';
import { parsePattern } from '../text/regex.js';
import type { Vocabulary } from '../text/vocabulary.js';
import { NameNotResolved } from '../transport/login/login-errors.js';
import type { Connection, Connector, TerminalSize } from '../transport/transport.js';
import type { HiveEvents, HostState, ShellInfo } from './events.js';
import { HostInput } from './host-input.js';
import { Backpressure, type RunningTask, type Task, type TaskContext, type TaskHost } from './task.js';

/** What all the workers of one pool share. */
export interface PoolContext {
  readonly events: EventEmitter<HiveEvents>;
  readonly connector: Connector;
  /**
   * `one-shot`: a host is logged in only while it has work, and has no shell. `shells`: a login lasts as long as its
   * shell. `kept`: the connection outlives the shell, since one-shots can still use it.
   */
  readonly logins: 'one-shot' | 'shells' | 'kept';
  readonly loginTimeoutMs: number;
  readonly vocabulary?: Vocabulary;
  /** The size of a new host's terminal. */
  size: TerminalSize;
}

interface Queued {
  readonly task: Task;
  /** A withdrawn task has its outcome here. That is still reported in its turn, so that a host's results keep their order. */
  outcome?: Outcome;
}

export const RECONNECTING = 'hive hung up, to reconnect';
const READY: HostState = { kind: 'ready' };
const CONNECTING: HostState = { kind: 'connecting' };

/** One host of the pool: its login, its state, and its queues of work. */
export class HostWorker implements TaskHost {
  /** This is the state of the persistent shell. Work on other channels does not show here. */
  state: HostState = CONNECTING;
  /** The host's own variables, and hive's. */
  readonly env: Record<string, string>;
  readonly input: HostInput;
  readonly backpressure = new Backpressure((paused) => {
    this.#shell?.setPaused(paused);
    this.#running?.setPaused?.(paused);
  });
  lastExecution: Execution | undefined;
  previousShell: ShellInfo | undefined;
  readonly #removal = new AbortController();
  readonly removed: AbortSignal = this.#removal.signal;
  readonly #context: PoolContext;
  #size: TerminalSize;
  #connection: Connection | undefined;
  /** The connection whose loss took the last shell with it, until there is a new login. */
  #lost: Connection | undefined;
  #shell: Shell | undefined;
  #login: { readonly abort: AbortController; readonly done: Promise<void> } | undefined;
  #shellQueue: Queued[] = [];
  #running: RunningTask | undefined;
  /** The state that goes with `#running`. It holds again after a new login that the task has made. */
  #atWork: HostState | undefined;
  #channelQueue: Task[] = [];
  #channels = 0;
  readonly #watchers: (() => void)[] = [];

  constructor(
    readonly host: Host,
    context: PoolContext,
  ) {
    this.#context = context;
    this.#size = context.size;
    this.env = { ...host.env, HIVE_HOST: host.name };
    this.input = new HostInput(this, context.events);
  }

  get name(): string {
    return this.host.name;
  }

  get shell(): Shell | undefined {
    return this.#shell;
  }

  get connection(): Connection | undefined {
    return this.#connection;
  }

  /** The tasks that wait for the shell. */
  get queued(): Task[] {
    return this.#shellQueue.filter(({ outcome }) => !outcome).map(({ task }) => task);
  }

  get isBusy(): boolean {
    return this.#running !== undefined || this.#shellQueue.length > 0;
  }

  /** Whether the shell's task loses nothing if hive hangs up. */
  get survivesHangUp(): boolean {
    return this.#running?.survivesHangUp === true;
  }

  /** Resolves when the login under way, if any, has succeeded or failed. */
  get loggedIn(): Promise<void> | undefined {
    return this.#login?.done;
  }

  /** Logs in, unless that is done or under way. A failure becomes the host's state. */
  connect(opened?: Connection): Promise<void> {
    if (!this.#login && !this.#connection) {
      const abort = new AbortController();
      this.#login = { abort, done: this.#logIn(abort.signal, opened) };
      this.#setState(CONNECTING);
    }
    return this.#login?.done ?? Promise.resolve();
  }

  openConnection(signal: AbortSignal): Promise<Connection> {
    return this.#context.connector.connect(this.host, signal);
  }

  async takeOver(connection: Connection): Promise<void> {
    const closing = this.state.kind !== 'down' || this.#connection ? this.disconnect(RECONNECTING) : undefined;
    await Promise.all([closing, this.connect(connection)]);
  }

  /** Hangs up for good. */
  remove(reason: string): Promise<void> {
    this.#removal.abort(new HiveError(reason));
    return this.disconnect(reason);
  }

  /** Nothing waits for a host that is down, except the lines behind a task that will bring it back. */
  enqueue(task: Task): void {
    const { state } = this;
    const outcome = state.kind === 'down' ? unreachable(state.reason) : undefined;
    const waits = this.#running?.keepsQueue || this.#lostFor(task) !== undefined;
    if (task.run?.channel !== 'own') this.#shellQueue.push({ task, outcome: waits ? undefined : outcome });
    else if (outcome && !this.#isConnected) task.finish(outcome);
    else this.#channelQueue.push(task);
    this.#advance();
  }

  release(task: Task): void {
    task.held = false;
    this.#advance();
  }

  /** Ends waiting tasks without starting them. */
  withdraw(outcome: Outcome, chosen: (task: Task) => boolean, report: 'in turn' | 'at once' = 'in turn'): void {
    const inShell = this.#shellQueue.filter((queued) => !queued.outcome && chosen(queued.task));
    const ended = this.#channelQueue.filter(chosen);
    this.#channelQueue = this.#channelQueue.filter((task) => !ended.includes(task));
    for (const queued of inShell) queued.outcome = outcome;
    if (report === 'at once') {
      this.#shellQueue = this.#shellQueue.filter((queued) => !inShell.includes(queued));
      ended.push(...inShell.map(({ task }) => task));
    }
    for (const task of ended) task.finish(outcome);
    this.#advance();
  }

  resize(size: TerminalSize): void {
    if (size.rows === this.#size.rows && size.cols === this.#size.cols) return;
    this.#size = size;
    this.#shell?.resize(size);
  }

  interrupt(): void {
    this.#running?.interrupt();
  }

  async until(holds: () => boolean): Promise<void> {
    while (!holds()) await new Promise<void>((resolve) => this.#watchers.push(resolve));
  }

  /** Ends the shell. Other callers' channels go on. */
  async hangUp(reason: string): Promise<void> {
    if (this.#context.logins === 'kept' && !this.#login) this.#goDown(reason);
    else await this.disconnect(reason);
  }

  async disconnect(reason: string): Promise<void> {
    const connection = this.#connection;
    this.#login?.abort.abort();
    this.#connection = undefined;
    this.#goDown(reason);
    await connection?.close();
  }

  get #isConnected(): boolean {
    return this.#connection !== undefined;
  }

  #lostFor({ logsInAgain }: Task): Connection | undefined {
    return logsInAgain && this.state.kind === 'down' ? this.#lost : undefined;
  }

  async #logIn(signal: AbortSignal, opened: Connection | undefined): Promise<void> {
    const { connector, logins } = this.#context;
    let connection: Connection | undefined;
    const close = (): void => void connection?.close();
    signal.addEventListener('abort', close);
    try {
      connection = await (opened ?? connector.connect(this.host, signal));
      signal.throwIfAborted();
      const shell = logins === 'one-shot' ? undefined : await this.#openShell(connection);
      signal.throwIfAborted();
      this.#connection = connection;
      this.#shell = shell;
      this.#login = this.#lost = undefined;
      if (this.backpressure.isPaused) shell?.setPaused(true);
      this.#setState(this.#atWork ?? READY);
      this.#advance();
    } catch (error) {
      if (logins === 'kept' && !signal.aborted) this.#connection = connection;
      else close();
      if (!signal.aborted)
        this.#goDown(causeOf(error), error instanceof NameNotResolved ? 'unresolved-name' : undefined);
    }
  }

  async #openShell(connection: Connection): Promise<Shell> {
    // A one-shot never needs this code.
    const { openShell } = await import('../shell/persistent/open.js');
    const { events, loginTimeoutMs: timeoutMs } = this.#context;
    const size = this.#size;
    const { name, prompt, error } = this.host;
    const warn = (text: string): void =>
      void events.emit('notice', { level: 'warning', text: `${name}: ${text}`, host: name });
    const shell = await openShell(
      connection,
      {
        size,
        env: this.env,
        timeoutMs,
        vocabulary: this.#context.vocabulary,
        prompt: prompt === undefined ? undefined : parsePattern(prompt, 'prompt', warn),
        error: error === undefined ? undefined : parsePattern(error, 'error pattern', warn),
      },
      {
        onIdleText: (raw, text) => {
          events.emit('terminal', name, raw);
          events.emit('output', name, text, 'stdout', undefined);
        },
        onNotice: warn,
        onClose: (reason) => {
          if (this.#connection !== connection || !this.#shell) return;
          if (this.state.kind === 'ready') warn(reason);
          if (!connection.isOpen) this.#lost = connection;
          void this.hangUp(reason);
        },
      },
    );
    if (this.#size !== size) shell.resize(this.#size);
    return shell;
  }

  #goDown(reason: string, cause?: 'unresolved-name'): void {
    const shell = this.#shell;
    this.previousShell = shell?.info ?? this.previousShell;
    this.#shell = this.#login = undefined;
    this.#setState({ kind: 'down', reason, cause });
    shell?.close(reason);
    this.withdraw(unreachable(reason), ({ run }) =>
      run?.channel === 'own' ? !this.#isConnected : !this.#running?.keepsQueue,
    );
  }

  #advance(): void {
    this.#advanceShell();
    this.#advanceChannels();
    if (this.#watchers.length > 0) for (const wake of this.#watchers.splice(0)) wake();
  }

  #advanceShell(): void {
    for (let next = this.#shellQueue[0]; next && !this.#running; next = this.#shellQueue[0]) {
      const { task, outcome } = next;
      if (outcome) {
        this.#shellQueue.shift();
        task.finish(outcome);
        continue;
      }
      const connection = this.#connection ?? this.#lostFor(task);
      const busyUntil = this.#shell?.busyUntil;
      if (task.held) return;
      if (busyUntil !== undefined) void busyUntil.then(() => this.#advance());
      else if (connection) this.#startInShell(task, connection);
      else void this.connect();
      return;
    }
  }

  #startInShell(task: Task, connection: Connection): void {
    const { command } = task;
    this.#shellQueue.shift();
    this.#atWork = command === undefined ? undefined : { kind: 'running', command, startedAt: Date.now() };
    if (this.#atWork && this.state.kind !== 'down') this.#setState(this.#atWork);
    this.#running = task.start(this.#contextFor(connection, this.#shell));
    if (this.backpressure.isPaused) this.#running.setPaused?.(true);
    this.#whenDone(task, this.#running, connection, (outcome) => {
      this.#running = this.#atWork = undefined;
      if (this.state.kind === 'running') this.#setState(READY);
      // Lines that have waited for the host to come back must not start a login of their own.
      if (this.state.kind === 'down')
        for (const queued of this.#shellQueue) queued.outcome ??= unreachable(this.state.reason);
      task.finish(outcome);
      this.#advance();
    });
  }

  #advanceChannels(): void {
    const task = this.#channelQueue.find(({ held }) => !held);
    const connection = this.#connection;
    if (!task) return;
    if (!connection) {
      if (this.state.kind !== 'down') void this.connect();
      return;
    }
    this.#channelQueue.splice(this.#channelQueue.indexOf(task), 1);
    this.#channels++;
    this.#whenDone(task, task.start(this.#contextFor(connection, undefined)), connection, (outcome) => {
      this.#channels--;
      if (this.#context.logins === 'one-shot' && this.#channels + this.#channelQueue.length === 0) {
        void connection.close();
        this.#connection = undefined;
      }
      task.finish(outcome);
      this.#advance();
    });
    this.#advanceChannels();
  }

  /** While the task runs, hive does not hang up on a silent host, unless the task is its own or survives a hang-up. */
  #whenDone(
    { command, run }: Task,
    running: RunningTask,
    connection: Connection,
    then: (outcome: Outcome) => void,
  ): void {
    const onSilence = (since: number | undefined): void =>
      void this.#context.events.emit('silence', this.name, since, run);
    const release = command === undefined || running.survivesHangUp ? undefined : connection.holdOpen?.(onSilence);
    const end = (outcome: Outcome): void => {
      release?.();
      then(outcome);
    };
    running.done.then(end, (error) => end({ status: 'failed', exit: null, error: causeOf(error) }));
  }

  #contextFor(connection: Connection, shell: Shell | undefined): TaskContext {
    return { connection, shell, env: this.env, readAhead: this.backpressure.readAhead };
  }

  #setState(state: HostState): void {
    this.state = state;
    this.#context.events.emit('state', this.name, state);
  }
}

function unreachable(error: string): Outcome {
  return { status: 'unreachable', exit: null, error };
}
