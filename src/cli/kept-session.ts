// A kept session's own process. It runs each call as a process without `-s` would, on the pool of the first.
import { closeSync, writeSync } from 'node:fs';
import { basename } from 'node:path';
import { type Caller, EXIT, print, SIGNALS } from '../server/caller.js';
import { type Service, SessionServer } from '../server/server.js';
import { plainText } from '../text/clean.js';
import { pathInProcess } from '../text/descriptors.js';
import { causeOf, codeOf, UsageError } from '../text/errors.js';
import { type Arguments, parseArguments } from './arguments.js';
import { Call } from './call.js';
import { type CliOptions, checkOptions } from './cli-options.js';
import { describeFailure } from './exit-status.js';
import type { InteractiveRun } from './interactive.js';
import { runCall, startDemoFor } from './program.js';
import { checkCanStart } from './session-client.js';

const DEFAULT_IDLE_MS = 8 * 3600 * 1000;
/** The process ends if the call that started it has not arrived within this time. */
const FIRST_CALL_MS = 10_000;
/** File descriptor 3, on which the client waits to hear that the session is listening. */
const READY_FD = 3;

export async function serveSession(path: string, version: string): Promise<never> {
  const session = new KeptSession(path, version);
  try {
    if (!(await session.server.listen())) process.exit(EXIT.ok);
  } catch (error) {
    writeSync(READY_FD, causeOf(error));
    process.exit(EXIT.usage);
  }
  closeSync(READY_FD);
  // One call's fault must not hang up on the work of all the others.
  process.removeAllListeners('uncaughtException');
  process.on('uncaughtException', (error) => session.warn(describeFailure(error, process.env).text));
  for (const signal of SIGNALS) process.on(signal, () => void session.server.close());
  await session.server.closed;
  // The last replies are written in this turn of the event loop.
  await new Promise(setImmediate);
  process.exit(EXIT.ok);
}

/** A path such as /dev/fd/63, from `--password-file <(…)`, means a file descriptor of the caller and not of this process. */
function withOwnPaths(parsed: Arguments, pid: number): Arguments {
  const own = (text: string): string => text.replace(/(?<=^\^?)\/.*/, (path) => pathInProcess(path, pid));
  const values = new Map(Array.from(parsed.values, ([name, texts]) => [name, texts.map(own)]));
  return { ...parsed, values, hosts: parsed.hosts.map(own) };
}

class KeptSession implements Service {
  readonly server: SessionServer;
  readonly #name: string;
  readonly #version: string;
  /** The call that named the hosts, from the moment that they are in its pool. */
  #first: Call | undefined;
  /** This is pending while a call is choosing the session's hosts. Other calls wait for it. */
  #opening: Promise<unknown> | undefined;
  #interface: Promise<InteractiveRun> | undefined;
  #idleMs = DEFAULT_IDLE_MS;
  #hasRun = false;

  constructor(path: string, version: string) {
    this.#name = basename(path);
    this.#version = version;
    this.server = new SessionServer(path, version, this);
  }

  get hosts(): string | undefined {
    return this.#first?.logins.pool.hosts.toString();
  }

  get idleMs(): number {
    return this.#first ? this.#idleMs : FIRST_CALL_MS;
  }

  /** Whether anything runs, or has run since this was last asked. */
  get isBusy(): boolean {
    const ran = this.#hasRun;
    this.#hasRun = false;
    return ran || this.#first?.logins.pool.isBusy === true;
  }

  warn(text: string): void {
    this.#first?.logins.pool.emit('notice', { level: 'error', text });
  }

  async serve(caller: Caller): Promise<number> {
    try {
      const parsed = parseArguments(caller.args);
      const options = checkOptions(withOwnPaths(parsed, caller.pid), caller.cwd);
      while (this.#opening !== undefined) await this.#opening;
      if (!this.#first) checkCanStart(this.#name, parsed, caller);
      return await (this.#first ? this.#join(new Call(caller, options, this.#first)) : this.#open(caller, options));
    } catch (error) {
      const { text, status } = describeFailure(this.#explained(error), caller.env);
      await Promise.allSettled([print(caller.stderr, `hive: ${plainText(text)}\n`)]);
      return status;
    } finally {
      if (!this.#first && this.server.callers <= 1) void this.server.close();
    }
  }

  async close(): Promise<void> {
    const [opened] = await Promise.allSettled([this.#interface]);
    if (opened.status === 'fulfilled') await opened.value?.close('the session was closed');
    await this.#first?.closePool();
  }

  async #open(caller: Caller, options: CliOptions): Promise<number> {
    let opened = (): void => {};
    this.#opening = new Promise<void>((resolve) => {
      opened = () => {
        opened = () => {};
        this.#opening = undefined;
        resolve();
      };
    });
    let call: Call | undefined;
    try {
      call = new Call(caller, options, { demo: await startDemoFor(options), logins: 'kept' });
      const { pool } = call.logins;
      pool.once('settings', () => {
        this.#first = call;
        this.#idleMs = options.idleMs ?? DEFAULT_IDLE_MS;
        opened();
      });
      pool.on('runEnd', () => {
        this.#hasRun = true;
      });
      const status = await this.#run(call);
      if (!call.isInteractive) await this.#closeUnlessLoggedIn(call);
      return status;
    } finally {
      if (this.#first !== call) await call?.closePool();
      opened();
    }
  }

  /** A call that is refused leaves the idle limit as it was. The limit does not count while a caller is connected. */
  async #join(call: Call): Promise<number> {
    const status = await this.#run(call);
    const { idleMs, has } = call.options;
    // With -S, the status is a host's own exit code.
    if (idleMs !== undefined && (status !== EXIT.usage || has('largestCode'))) this.#idleMs = idleMs;
    return status;
  }

  /** If the first call was cut short or logged in nowhere, the session ends, so that the next try can use its name. */
  async #closeUnlessLoggedIn(call: Call): Promise<void> {
    if (this.#first !== call || this.server.callers > 1 || call.logins.pool.isLoggedIn) return;
    await print(call.caller.stderr, `hive: the session "${this.#name}" was not kept, as its logins did not succeed\n`);
    void this.server.close();
  }

  #run(call: Call): Promise<number> {
    return runCall(call, async () => {
      this.#interface ??= import('./interactive.js')
        .then(({ InteractiveRun }) =>
          InteractiveRun.open(call, { name: this.#name, end: () => void this.server.close() }),
        )
        .catch((error) => {
          this.#interface = undefined;
          throw error;
        });
      return (await this.#interface).join(call);
    });
  }

  /** Parts of hive are loaded when they are first used, and an upgrade may have removed them by then. */
  #explained(error: unknown): unknown {
    if (codeOf(error) !== 'ERR_MODULE_NOT_FOUND') return error;
    const remedy = `end it with hive -s ${this.#name} --close, and start it again`;
    return new UsageError(`this session runs hive ${this.#version}, which has since been replaced; ${remedy}`);
  }
}
