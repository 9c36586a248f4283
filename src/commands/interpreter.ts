import { resolve } from 'node:path';
import { HostSet } from '../hosts/host-set.js';
import type { ActiveRun } from '../pool/run.js';
import { describeEnd } from '../report/rollout.js';
import type { Step } from '../rollout/step.js';
import { Declined, Lines } from '../session/line-queue.js';
import type { Session } from '../session/session.js';
import { excerpt } from '../text/clean.js';
import { readTextFile } from '../text/decode.js';
import { HiveError, UsageError } from '../text/errors.js';
import { unlessAborted } from '../time/waits.js';
import { type Argv, readInput } from './arguments.js';
import { type Command, type Context, findCommand, type Timing } from './command.js';
import { type Dialect, dialectOf, isDeviceComment, mayBeAtProgram } from './dialect.js';
import type { Frontend } from './frontend.js';
import { innermost, isShellText, LineJoiner, opensBlock, parseLine, wrapsLine } from './lines.js';
import { StepError, stepOf, stepsOfBlock } from './steps.js';
import { COMMANDS } from './table.js';

/** What a line carries down into `:to` and `:source`. */
interface LineContext {
  /** Once this signal aborts, no further line starts. */
  readonly signal: AbortSignal;
  /** The set of an enclosing `:to`. */
  readonly hosts?: HostSet;
  /** The files that are being run, outermost first. */
  readonly files?: readonly string[];
  /** Further lines of the same file or paste follow. */
  readonly hasMore?: boolean;
  /** This is set if the line came as hive's own arguments. */
  readonly argv?: Argv;
}

/** Runs lines in a session: colon-commands from the table, and everything else on the hosts. */
export class Interpreter {
  readonly #frontend: Frontend;
  #logs: { close(): void } | undefined;

  constructor(
    readonly session: Session,
    frontend: Frontend,
  ) {
    this.#frontend = frontend;
    session.rollouts.onEnd = (rollout) => {
      if (frontend.ui) frontend.ui.rolloutEnded(describeEnd(rollout, true));
      else this.#tell(describeEnd(rollout, session.client.pool.isKept));
    };
  }

  /**
   * Takes what a person has entered. It waits its turn, unless its record lets it go first. Rejects with a `HiveError`
   * if it was wrong, which drops the lines queued behind it.
   */
  async submit(text: string): Promise<void> {
    const { queue } = this.session;
    const lines = new Lines(text);
    const action = (signal: AbortSignal): Promise<void> => this.runLines(lines, { signal });
    return this.#goesFirst(text) ? queue.runNow(action) : queue.add(lines, action);
  }

  /** Whether the text ends inside a quotation, a loop or a here-document. */
  isIncomplete(text: string): boolean {
    const joiner = new LineJoiner((set) => (set === undefined ? this.#dialectOf(set) : 'shell'));
    for (const line of text.split('\n')) joiner.push(line);
    return joiner.waitingFor !== undefined;
  }

  /** Runs a script. With `source`, an error says where it happened. */
  async runLines(lines: Lines | AsyncIterable<string>, context: LineContext, source?: string): Promise<void> {
    const { session } = this;
    const joiner = new LineJoiner((set) => this.#dialectOf(set, context.hosts));
    let number = 0;
    let firstLine = 1;
    const place = (offset = 0): string => {
      if (source !== undefined) return `${source}, line ${firstLine + offset}: `;
      return offset > 0 ? `line ${offset + 1} of the :roll: ` : '';
    };
    for await (const line of lines) {
      context.signal.throwIfAborted();
      if (session.runner.failures.length > 0) return;
      number++;
      if (joiner.waitingFor === undefined) firstLine = number;
      try {
        if (line.trim() === '' && joiner.waitingFor === undefined) await this.#endBlocks(context);
        const command = joiner.push(line);
        const hasMore = context.hasMore || !(lines instanceof Lines) || lines.unread !== '';
        if (command !== undefined) await this.run(command, { ...context, hasMore });
      } catch (error) {
        if (error instanceof HiveError)
          error.message = place(error instanceof StepError ? error.offset : 0) + error.message;
        throw error;
      }
      context.signal.throwIfAborted();
      if (session.runner.failures.length > 0) return;
    }
    if (joiner.waitingFor === undefined) return;
    throw new UsageError(
      `${place()}the input ends in the middle of this command, which lacks ${joiner.waitingFor}; it was not run`,
    );
  }

  /** Runs one whole command. */
  async run(text: string, context: LineContext): Promise<void> {
    const line = parseLine(text);
    if (line.kind === 'shell') return this.#runOnHosts(line.text, context);
    if (isDeviceComment(text) && this.#dialectOf(undefined, context.hosts) !== 'shell')
      return this.#sendComment(text, context);
    if (line.negation && (await this.#isForHosts(text, context))) return this.#runOnHosts(text, context);
    const command = findCommand(COMMANDS, line.name);
    const [head = '', ...block] = line.text.split('\n');
    const isBlock = opensBlock(command, head);
    const { input, typed } = readInput(command, isBlock ? head : line.text, isBlock ? undefined : context.argv);
    if (command.wholeHive && context.hosts)
      throw new UsageError(`:${command.name} concerns the whole hive, so it cannot follow :to`);
    const timing = this.#timingOf(command, line.text);
    if (timing !== 'at-once' && !wrapsLine(command) && !(command.channel === 'own' && this.#frontend.isOneShot)) {
      await this.#takeShells(text, command.wholeHive ? HostSet.EMPTY : this.#hostsOf(context), context);
      if (timing === undefined) await this.#awaitLogins(text, context);
    }
    context.signal.throwIfAborted();
    const own = this.#contextFor(context, typed, isBlock ? block : []);
    if (command.run) return command.run(own, input);
    const step = await command.step?.(own, input);
    if (step?.kind || step?.shellText) await this.session.guard.confirmSteps(text, [step], own.hosts, context.signal);
    if (step) await own.perform(step);
  }

  async logTo(folder: string | undefined): Promise<void> {
    const warn = (text: string): void => this.session.notify('error', text);
    const logs =
      folder === undefined ? undefined : (await import('../report/host-log.js')).startLogs(this.session, folder, warn);
    this.#logs?.close();
    this.#logs = logs;
  }

  close(): void {
    this.#logs?.close();
    this.#logs = undefined;
  }

  #tell(lines: readonly string[]): void {
    if (this.#frontend.ui) this.#frontend.show(lines.map((line) => `${line}\n`).join(''));
    else for (const line of lines) this.session.notify('info', line);
  }

  #timingOf({ timing }: Command, text: string): Timing {
    return typeof timing === 'function' ? timing(this.session, text) : timing;
  }

  /** A mistyped command waits its turn, so that it takes with it the lines that were typed to follow it. */
  #goesFirst(text: string): boolean {
    const { session } = this;
    const { line, command, set = '' } = innermost(text);
    const timing = command && !text.trim().includes('\n') ? this.#timingOf(command, line.text) : undefined;
    if (timing === 'at-once') return true;
    if (session.queue.isEmpty || timing === undefined) return false;
    const isRunning = session.client.shells.among(session.groups.group('busy') ?? HostSet.EMPTY).size > 0;
    if (timing === 'ahead')
      return (isRunning || session.waits.current !== undefined) && !session.groups.usesResult(`${set} ${line.text}`);
    if (!isRunning) return false;
    if (session.queue.lines.every(isShellText)) return true;
    throw new UsageError('a queued colon-command may change whom that is for; Ctrl-C clears the queue');
  }

  /** `set` is that of a `:to`, if the line has one. */
  #dialectOf(set: string | undefined, hosts = this.session.targets): Dialect {
    return dialectOf(this.session, () => (set === undefined ? hosts : this.session.groups.choose(set)));
  }

  /** A shell would read the comment as "not" and run its text, so only the devices get it. */
  #sendComment(comment: string, context: LineContext): Promise<void> {
    const hosts = this.#hostsOf(context);
    const devices = hosts.filter((host) => mayBeAtProgram(this.session, host));
    const others = hosts.minus(devices);
    if (others.size > 0)
      this.session.notify(
        'info',
        `${others}: not at another prompt, so the comment "${excerpt(comment, 40)}" was not sent there`,
      );
    return this.#runOnHosts(comment, { ...context, hosts: devices });
  }

  async #isForHosts(line: string, { hosts }: LineContext): Promise<boolean> {
    const { ui } = this.#frontend;
    if (!ui) {
      const quoted = excerpt(line.trim(), 60);
      this.session.notify(
        'warning',
        `"${quoted}" runs on this machine; for the shell's "not" on the hosts, start it with !!`,
      );
      return false;
    }
    const place = await ui.whereToRun(line.trim(), hosts ?? this.session.targets);
    if (place === undefined) throw new Declined('not run');
    return place === 'hosts';
  }

  /** A blank line means nothing between commands, but inside a block at Python's prompt it is the end. */
  async #endBlocks(context: LineContext): Promise<void> {
    const { session } = this;
    const hosts = this.#hostsOf(context).filter((host) => {
      const prompt = session.shellOf(host)?.prompt;
      return prompt?.kind === 'program' && prompt.isMidBlock;
    });
    const own = session.client.shells.among(hosts);
    if (own.size > 0) await this.#perform(session.runner.shellStep(''), own, context);
  }

  #hostsOf({ hosts }: LineContext): HostSet {
    return hosts ?? this.session.targets;
  }

  async #takeShells(line: string, hosts: HostSet, { signal }: LineContext): Promise<void> {
    const { client, queue } = this.session;
    const lacking = client.shells.lacking(hosts);
    if (lacking.size > 0) await queue.holding(line, client.shells.take(lacking, signal), signal);
  }

  async #awaitLogins(line: string, { hosts = this.session.targets, signal }: LineContext): Promise<void> {
    const { session } = this;
    const isPending = (host: string): boolean => session.stateOf(host).kind === 'connecting';
    if (![...hosts].some(isPending)) return;
    const wait = { hosts, isPending, done: session.client.untilLoggedIn(hosts), hasMore: true };
    await session.queue.holding(line, session.waits.waitFor(wait, signal), signal);
  }

  async #runOnHosts(command: string, context: LineContext): Promise<void> {
    const { session } = this;
    const hosts = this.#hostsOf(context);
    await this.#takeShells(command, hosts, context);
    await session.guard.confirm(command, hosts, context.signal);
    await this.#perform(session.runner.shellStep(command), hosts, context);
  }

  async #perform(step: Step, hosts: HostSet, context: LineContext): Promise<ActiveRun> {
    const { session } = this;
    context.signal.throwIfAborted();
    const active = session.rollouts.startLine(step, hosts.intersect(session.hosts));
    await this.#await(active, context);
    return active;
  }

  async #await(active: ActiveRun, { hasMore = false }: LineContext): Promise<void> {
    const { session } = this;
    const { hosts } = active.run;
    if (hosts.size === 0) session.notify('warning', 'the set of hosts is empty, so that ran nowhere');
    if (session.mode === 'async') return;
    await session.waits.waitFor({
      hosts,
      hasMore,
      done: active.done,
      isPending: (host) => active.isUnfinishedOn(host),
      onLeft: (slow) => session.runner.goOnWithout(active, slow),
    });
  }

  #runFile(path: string, context: LineContext): Promise<void> {
    const { files = [] } = context;
    if (files.includes(resolve(path))) throw new UsageError(`${path} runs itself`);
    return this.runLines(
      new Lines(readTextFile(path, 'script')),
      { ...context, argv: undefined, files: [...files, resolve(path)] },
      path,
    );
  }

  async #choose(text: string, signal: AbortSignal): Promise<HostSet> {
    const { session } = this;
    if (text.includes('@')) await session.catalog.prepare(text, signal);
    if (/@(?:down|busy)\b/.test(text)) await unlessAborted(session.client.untilLoggedIn(), signal);
    // A large summary is made in steps here, and is then at hand for the group.
    if (text.includes('@outliers')) await session.lastResult?.summary(signal);
    return session.groups.choose(text);
  }

  #contextFor(context: LineContext, line: string, block: readonly string[]): Context {
    const { session } = this;
    const { signal, hasMore = false } = context;
    // Another caller may add hosts while the command waits, and it must not reach those.
    const hosts = this.#hostsOf(context);
    const own: Context = {
      session,
      frontend: this.#frontend,
      hosts,
      isNarrowed: context.hosts !== undefined,
      hasMore,
      isFromArgv: context.argv !== undefined,
      signal,
      line,
      commands: COMMANDS,
      notify: (level, text) => session.notify(level, text),
      choose: (text) => this.#choose(text, signal),
      lastResult: () => {
        const result = context.hosts ? session.lastResult?.on(context.hosts) : session.lastResult;
        if (result && result.size > 0) return result;
        session.notify('info', 'there is no result yet');
        return undefined;
      },
      takeShells: (some) => this.#takeShells(line, some, context),
      perform: (step) => this.#perform(step, hosts, context),
      await: (run) => this.#await(run, context),
      runOn: (hosts, line) => this.run(line, { ...context, hosts }),
      runFile: (path) => this.#runFile(path, context),
      logTo: (folder) => this.logTo(folder),
      tell: (lines) => this.#tell(lines),
      stepsOf: async (text) => {
        const dialect = this.#dialectOf(undefined, hosts);
        return text === undefined
          ? stepsOfBlock(own, block, dialect)
          : [await stepOf(own, text, dialect, context.argv)];
      },
    };
    return own;
  }
}
