import { setMaxListeners } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { HostSet } from '../hosts/host-set.js';
import type { ProgramPatterns } from '../shell/persistent/prompted-program.js';
import { CTRL_D } from '../text/control-key.js';
import { settlesWithin } from '../time/waits.js';
import type { HostQuestion, Notice } from './events.js';
import type { HostPool } from './host-pool.js';
import type { HostWorker } from './host-worker.js';
import type { ShellAccess } from './shell-access.js';

interface Client {
  readonly shells: ShellAccess;
  untilLoggedIn(hosts: HostSet): Promise<void>;
  notify(level: Notice['level'], text: string): void;
}

/**
 * Keys and patterns are meant for the last command given, so quick commands ahead of it get this long to end. One that
 * takes longer is presumably the one that is waiting for them.
 */
const CATCH_UP_MS = 1000;
/** Looking for a question in every chunk would cost more than looking this often. */
const QUESTION_POLL_MS = 25;

/** One caller's typing, other than whole commands. It reaches only the hosts whose shells that caller has. */
export class ClientInput {
  readonly #pool: HostPool;
  readonly #client: Client;

  constructor(pool: HostPool, client: Client) {
    this.#pool = pool;
    this.#client = client;
  }

  questionOf(host: string): HostQuestion | undefined {
    return this.#client.shells.holds(host) ? this.#pool.get(host)?.input.question : undefined;
  }

  /** The line that Enter would run at the idle shell, if any. */
  pendingLineOf(host: string): string | undefined {
    return this.#pool.get(host)?.input.pendingLine;
  }

  /** Waits for logins, and briefly for queued commands to start. */
  async catchUp(hosts: HostSet): Promise<void> {
    await this.#client.untilLoggedIn(hosts);
    const started = this.#workers(hosts).map((worker) => worker.until(() => worker.queued.length === 0));
    await settlesWithin(Promise.all(started), CATCH_UP_MS);
  }

  /** Waits until every host that is at work has asked something, but no longer than `timeoutMs`. */
  async untilAsking(hosts: HostSet, timeoutMs: number): Promise<void> {
    const workers = this.#workers(hosts);
    const deadline = performance.now() + timeoutMs;
    const isSilent = ({ isBusy, input }: HostWorker): boolean => isBusy && !input.question;
    while (workers.some(isSilent) && performance.now() < deadline) await delay(QUESTION_POLL_MS);
  }

  /** Gives the hosts that printed no match. */
  expect(hosts: HostSet, pattern: RegExp, timeoutMs: number, signal: AbortSignal): Promise<HostSet> {
    // Every host's wait adds a listener to the signal.
    setMaxListeners(0, signal);
    return this.#failing(hosts, ({ input }) => input.expect(pattern, timeoutMs, signal));
  }

  /** Sets up the shell that is running now, or syncs on another program's prompt. Gives the hosts where no prompt came. */
  setPrompt(hosts: HostSet, patterns: ProgramPatterns | undefined, timeoutMs: number): Promise<HostSet> {
    return this.#failing(hosts, ({ input }) =>
      patterns ? input.syncOn(patterns, timeoutMs) : input.setPrompt(timeoutMs),
    );
  }

  /** Sets what a failure looks like at the other program's prompt. Returns the hosts that are at a shell instead. */
  setErrorPattern(hosts: HostSet, error: RegExp): HostSet {
    const atShell = this.#workers(hosts).filter(({ shell }) => shell?.setErrorPattern(error) === false);
    return HostSet.from(atShell.map(({ name }) => name));
  }

  /** Types text and Enter where a command runs. A secret goes only where one is asked for. Returns the hosts that got it. */
  answer(hosts: HostSet, text: string, { secret }: { secret: boolean }): HostSet {
    if (secret) this.#pool.secrets.add(text);
    return hosts.filter(
      (host) => this.#client.shells.holds(host) && this.#pool.get(host)?.input.answer(text, secret) === true,
    );
  }

  /** Sends raw keys to running commands and attached shells. Idle hosts get nothing. */
  write(hosts: Iterable<string>, keys: Buffer | string): void {
    for (const { input } of this.#workers(hosts)) input.write(keys);
  }

  /** Sends keys to the running command or, if there is none, to the idle shell's line. */
  type(hosts: HostSet, keys: string): void {
    const workers = this.#workers(hosts);
    // The end of one host's input must not log out another, whose command happened to end sooner.
    const busy = keys === CTRL_D ? workers.filter(({ isBusy }) => isBusy) : [];
    for (const { input } of busy.length > 0 ? busy : workers) input.type(keys);
  }

  async attach(hosts: HostSet): Promise<void> {
    await this.#client.untilLoggedIn(hosts);
    for (const { input } of this.#workers(hosts)) input.attach();
  }

  async detach(hosts: HostSet): Promise<void> {
    const inside = await this.#failing(hosts, ({ input }) => input.detach());
    if (inside.size === 0) return;
    this.#client.notify(
      'warning',
      `${inside}: still inside a program; :attach again, press Ctrl-C, or use :prompt if it is a shell`,
    );
  }

  #workers(hosts: Iterable<string>): HostWorker[] {
    return this.#client.shells.workersOf(hosts);
  }

  async #failing(hosts: HostSet, attempt: (worker: HostWorker) => Promise<boolean>): Promise<HostSet> {
    const workers = this.#workers(hosts);
    const verdicts = await Promise.all(workers.map(attempt));
    return HostSet.from(workers.filter((_, index) => !verdicts[index]).map(({ name }) => name));
  }
}
