import type { EventEmitter } from 'node:events';
import type { Host } from '../hosts/host.js';
import type { Job } from '../shell/lasting/job.js';
import { openShell } from '../shell/lasting/open.js';
import type { Shell } from '../shell/lasting/shell.js';
import { causeOf } from '../text/errors.js';
import { parsePattern } from '../text/regex.js';
import type { Connection, Connector, TerminalSize } from '../transport/transport.js';
import type { HiveEvents, HostState } from './events.js';
import { HostInput } from './host-input.js';
import type { Activity, Link, Task, TaskEnd } from './task.js';

/** What all the workers of one session share. */
export interface PoolContext {
  readonly events: EventEmitter<HiveEvents>;
  readonly connector: Connector;
  /** False for one-shot runs: a host is then logged in only while it has work. */
  readonly lasting: boolean;
  readonly loginTimeoutMs: number;
  size: TerminalSize;
}

const READY: HostState = { kind: 'ready' };
const CONNECTING: HostState = { kind: 'connecting' };

/** One host of the hive: its login, its state, and its queue of work. */
export class HostWorker {
  state: HostState = CONNECTING;
  /** The host's own variables, and hive's. */
  readonly env: Record<string, string>;
  readonly keyboard: HostInput;
  /** The user's latest command in the lasting shell, running or ended. */
  lastJob: Job | undefined;
  /** Where the shell was when the host went down. */
  lastDirectory: string | undefined;
  #link: Link | undefined;
  #login: { readonly abort: AbortController; readonly done: Promise<void> } | undefined;
  #queue: Task[] = [];
  #activity: Activity | undefined;
  #holds = 0;
  #readsAhead = false;
  #watchers: (() => void)[] = [];
  readonly #around: PoolContext;

  constructor(
    readonly host: Host,
    around: PoolContext,
  ) {
    this.#around = around;
    this.env = { ...host.env, HIVE_HOST: host.name };
    this.keyboard = new HostInput(this, around.events);
  }

  get name(): string {
    return this.host.name;
  }

  get shell(): Shell | undefined {
    return this.#link?.shell;
  }

  get connection(): Connection | undefined {
    return this.#link?.connection;
  }

  get hasQueue(): boolean {
    return this.#queue.length > 0;
  }

  get isBusy(): boolean {
    return this.#activity !== undefined || this.hasQueue;
  }

  /** Resolves when the login under way, if any, has succeeded or failed. */
  get loggedIn(): Promise<void> | undefined {
    return this.#login?.done;
  }

  /** Logs in, unless that is done or under way. A failure becomes the host's state. */
  connect(): Promise<void> {
    if (!this.#login && !this.#link) {
      const abort = new AbortController();
      this.#login = { abort, done: this.#logIn(abort.signal) };
      this.#setState(CONNECTING);
    }
    return this.#login?.done ?? Promise.resolve();
  }

  /** Nothing waits for a host that is down. */
  enqueue(task: Task): void {
    if (this.state.kind === 'down') {
      task.finish({ status: 'unreachable', exit: null, error: this.state.reason });
      return;
    }
    this.#queue.push(task);
    this.#advance();
  }

  release(task: Task): void {
    task.held = false;
    this.#advance();
  }

  /** Ends waiting tasks without starting them. */
  withdraw(end: TaskEnd, chosen: (task: Task) => boolean = () => true): void {
    const withdrawn = this.#queue.filter(chosen);
    this.#queue = this.#queue.filter((task) => !chosen(task));
    for (const task of withdrawn) task.finish(end);
    this.#advance();
  }

  interrupt(): void {
    this.#activity?.interrupt();
  }

  /** Resolves once `holds` is true. It is tried whenever a task starts or ends. */
  async until(holds: () => boolean): Promise<void> {
    while (!holds()) await new Promise<void>((resolve) => this.#watchers.push(resolve));
  }

  hold(change: number): void {
    this.#holds += change;
    this.#applyHolds();
  }

  /** Reads in spite of the holds for this long. False where there is none. */
  readonly readAhead = (ms: number): boolean => {
    const set = (readsAhead: boolean): void => {
      this.#readsAhead = readsAhead;
      this.#applyHolds();
    };
    if (this.#holds === 0) return false;
    set(true);
    setTimeout(set, ms, false);
    return true;
  };

  async disconnect(reason: string): Promise<void> {
    const link = this.#link;
    const login = this.#login;
    login?.abort.abort();
    this.#goDown(reason);
    link?.shell?.close(reason);
    await link?.connection.close();
  }

  async #logIn(signal: AbortSignal): Promise<void> {
    let connection: Connection | undefined;
    const hangUp = (): void => void connection?.close();
    signal.addEventListener('abort', hangUp);
    try {
      connection = await this.#around.connector.connect(this.host, signal);
      signal.throwIfAborted();
      const shell = this.#around.lasting ? await this.#openShell(connection) : undefined;
      signal.throwIfAborted();
      this.#link = { connection, shell };
      this.#login = undefined;
      this.#applyHolds();
      this.#setState(READY);
      this.#advance();
    } catch (error) {
      hangUp();
      if (!signal.aborted) this.#goDown(causeOf(error));
    }
  }

  async #openShell(connection: Connection): Promise<Shell> {
    const { events, size, loginTimeoutMs: timeoutMs } = this.#around;
    const { name, prompt } = this.host;
    const shell = await openShell(
      connection,
      { size, env: this.env, timeoutMs, prompt: prompt === undefined ? undefined : parsePattern(prompt, 'prompt') },
      {
        onIdleText: (raw, text) => {
          events.emit('terminal', name, raw);
          events.emit('output', name, text, 'stdout', undefined);
        },
        onNotice: (text) => events.emit('notice', { level: 'warning', text: `${name}: ${text}` }),
        onClose: (reason) => {
          if (this.#link?.connection !== connection) return;
          if (this.state.kind === 'ready') events.emit('notice', { level: 'warning', text: `${name}: ${reason}` });
          void this.disconnect(reason);
        },
      },
    );
    if (this.#around.size !== size) shell.resize(this.#around.size);
    return shell;
  }

  #goDown(reason: string): void {
    this.lastDirectory = this.shell?.info.directory ?? this.lastDirectory;
    this.#link = this.#login = undefined;
    this.#setState({ kind: 'down', reason });
    this.withdraw({ status: 'unreachable', exit: null, error: reason });
  }

  #advance(): void {
    const [task] = this.#queue;
    const link = this.#link;
    if (task && !task.held && !this.#activity) {
      const busyUntil = link?.shell?.busyUntil;
      if (busyUntil !== undefined) void busyUntil.then(() => this.#advance());
      else if (link) this.#start(task, link);
      else if (this.state.kind !== 'down') void this.connect();
    }
    if (this.#watchers.length > 0) for (const wake of this.#watchers.splice(0)) wake();
  }

  #start(task: Task, link: Link): void {
    this.#queue.shift();
    if (task.command !== undefined) this.#setState({ kind: 'running', command: task.command, startedAt: Date.now() });
    this.#activity = task.start(link);
    if (this.#holds > 0) this.#applyHolds();
    this.#activity.done.then(
      (end) => this.#finish(task, end),
      (error) => this.#finish(task, { status: 'failed', exit: null, error: causeOf(error) }),
    );
  }

  #finish(task: Task, end: TaskEnd): void {
    this.#activity = undefined;
    if (this.state.kind === 'running') this.#setState(READY);
    if (!this.#around.lasting && !this.hasQueue) {
      void this.#link?.connection.close();
      this.#link = undefined;
    }
    task.finish(end);
    this.#advance();
  }

  #applyHolds(): void {
    const paused = this.#holds > 0 && !this.#readsAhead;
    this.#activity?.setPaused?.(paused);
    this.shell?.setPaused(paused);
  }

  #setState(state: HostState): void {
    this.state = state;
    this.#around.events.emit('state', this.name, state);
  }
}
