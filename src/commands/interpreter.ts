import { resolve } from 'node:path';
import type { Catalog } from '../hosts/catalog.js';
import type { HostSet } from '../hosts/host-set.js';
import type { ActiveRun } from '../pool/run.js';
import { untilLoggedIn } from '../pool/watching.js';
import type { Session } from '../session/session.js';
import { readTextFile } from '../text/decode.js';
import { HiveError, UsageError } from '../text/errors.js';
import { unlessAborted } from '../time/waits.js';
import { type Command, type Context, usageOf } from './command.js';
import type { Frontend } from './frontend.js';
import { findCommand } from './help.js';
import { LineJoiner, parseLine } from './lines.js';
import { COMMANDS } from './table.js';

/** What a run of lines carries down into `:to` and `:source`. */
interface RunContext {
  /** Once it aborts, no further line starts. */
  readonly signal: AbortSignal;
  /** The set of an enclosing `:to`. */
  readonly hosts?: HostSet;
  /** The files that are being run, outermost first. */
  readonly files?: readonly string[];
}

/** Runs lines: colon-commands from the table, and everything else on the hosts. */
export class Interpreter {
  /** Asked just before a shell line goes to its hosts. A no ends the run of lines. */
  confirm: ((line: string, hosts: HostSet) => Promise<boolean>) | undefined;
  /** The run that sync mode is waiting for. */
  awaited: ActiveRun | undefined;
  #logs: { close(): void } | undefined;
  readonly #frontend: Frontend;
  readonly #catalog: Catalog;

  constructor(
    readonly session: Session,
    frontend: Frontend,
    catalog: Catalog,
  ) {
    this.#frontend = frontend;
    this.#catalog = catalog;
  }

  /** False where every host that would get the line is at another program's prompt. */
  speaksShell(set: string | undefined, hosts = this.session.targets): boolean {
    if (!this.session.workers().some(({ shell }) => shell?.info.atProgram)) return true;
    const workers = this.session.workers(set === undefined ? hosts : this.session.scope.choose(set));
    return workers.some(({ shell }) => shell && !shell.info.atProgram);
  }

  /** Runs a script. With `source`, an error says where it happened. */
  async runLines(lines: Iterable<string> | AsyncIterable<string>, course: RunContext, source?: string): Promise<void> {
    const joiner = new LineJoiner((set) => this.speaksShell(set, course.hosts));
    let number = 0;
    let firstLine = 1;
    const place = (): string => (source === undefined ? '' : `${source}, line ${firstLine}: `);
    for await (const line of lines) {
      course.signal.throwIfAborted();
      number++;
      if (joiner.waitingFor === undefined) firstLine = number;
      try {
        // Whether a line is shell text is known only once a host that has a prompt of its own is logged in.
        if (number === 1) await this.#loginsWithPrompts();
        if (line.trim() === '' && joiner.waitingFor === undefined) await this.#endBlocks(course);
        const command = joiner.push(line);
        if (command !== undefined) await this.run(command, course);
      } catch (error) {
        if (error instanceof HiveError) error.message = place() + error.message;
        throw error;
      }
      course.signal.throwIfAborted();
    }
    if (joiner.waitingFor === undefined) return;
    throw new UsageError(
      `${place()}the input ends in the middle of this command, which lacks ${joiner.waitingFor}; it was not run`,
    );
  }

  /** Runs one whole command. */
  async run(text: string, course: RunContext): Promise<void> {
    const line = parseLine(text);
    if (line.kind === 'shell') return this.#runOnHosts(line.text, course);
    const command = findCommand(COMMANDS, line.name);
    checkCall(command, line.text, course);
    const looksOnly = command.timing === 'at-once' && (this.#frontend.screen || command.name !== 'hosts');
    if (!looksOnly && command.name !== 'drop')
      await unlessAborted(untilLoggedIn(this.session.workers()), course.signal);
    course.signal.throwIfAborted();
    await command.run(this.#contextFor(course), line.text);
  }

  async logTo(folder: string | undefined): Promise<void> {
    const warn = (text: string): void => void this.session.emit('notice', { level: 'error', text });
    const logs =
      folder === undefined ? undefined : (await import('../report/host-log.js')).startLogs(this.session, folder, warn);
    this.#logs?.close();
    this.#logs = logs;
  }

  close(): void {
    this.#logs?.close();
    this.#logs = undefined;
  }

  /** A blank line means nothing between commands, but inside a block at Python's prompt it is the end. */
  async #endBlocks(course: RunContext): Promise<void> {
    const { session } = this;
    const hosts = (course.hosts ?? session.targets).filter(
      (host) => session.pool.get(host)?.shell?.info.midBlock === true,
    );
    if (hosts.size > 0) await this.#await(session.run('', hosts));
  }

  #loginsWithPrompts(): Promise<void> {
    return untilLoggedIn(this.session.workers().filter(({ host }) => host.prompt !== undefined));
  }

  async #runOnHosts(command: string, { hosts = this.session.targets, signal }: RunContext): Promise<void> {
    await this.#seekConsent(command, hosts, signal);
    await this.#await(this.session.run(command, hosts));
  }

  async #seekConsent(line: string, hosts: HostSet, signal: AbortSignal): Promise<void> {
    if ((await this.confirm?.(line, hosts)) === false) throw new Declined('not run');
    signal.throwIfAborted();
  }

  async #await(run: ActiveRun): Promise<void> {
    const { session } = this;
    if (run.run.hosts.size === 0)
      session.emit('notice', { level: 'warning', text: 'the set of hosts is empty, so that ran nowhere' });
    if (session.mode === 'async') return;
    this.awaited = run;
    await new Promise<void>((done) => {
      const stop = (): void => {
        session.off('settings', check);
        done();
      };
      const check = (): void => (session.mode === 'async' ? stop() : undefined);
      session.on('settings', check);
      void run.done.then(stop);
    });
    if (this.awaited === run) this.awaited = undefined;
  }

  #runFile(path: string, course: RunContext): Promise<void> {
    const { files = [] } = course;
    if (files.includes(resolve(path))) throw new UsageError(`${path} runs itself`);
    return this.runLines(
      readTextFile(path, 'script').split('\n'),
      { ...course, files: [...files, resolve(path)] },
      path,
    );
  }

  #contextFor(course: RunContext): Context {
    const frontend = this.#frontend;
    const catalog = this.#catalog;
    const { session } = this;
    const hosts = course.hosts ?? session.targets;
    return {
      session,
      frontend,
      catalog,
      hosts,
      workers: session.workers(hosts),
      isNarrowed: course.hosts !== undefined,
      signal: course.signal,
      commands: COMMANDS,
      notify: (level, text) => void session.emit('notice', { level, text }),
      confirm: (line, chosen) => this.#seekConsent(line, chosen, course.signal),
      await: (run) => this.#await(run),
      runOn: (chosen, line) => this.run(line, { ...course, hosts: chosen }),
      runFile: (path) => this.#runFile(path, course),
      logTo: (folder) => this.logTo(folder),
    };
  }
}

/** The user said no to a line. */
export class Declined extends HiveError {}

function checkCall(command: Command, text: string, course: RunContext): void {
  const optional = /^\[[^\]]*\]$/.test(command.usage);
  // Spaces are something to send.
  const given = (command.name === 'send' ? text : text.trim()) !== '';
  if (!optional && given !== (command.usage !== '')) throw new UsageError(`usage: ${usageOf(command)}`);
  if (command.wholeHive && course.hosts)
    throw new UsageError(`:${command.name} concerns the whole hive, so it cannot follow :to`);
}
