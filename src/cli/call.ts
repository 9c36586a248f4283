import { buffer } from 'node:stream/consumers';
import { isColonCommand } from '../commands/colon.js';
import type { Interpreter } from '../commands/interpreter.js';
import type { Demo } from '../demo/demo.js';
import { Catalog } from '../hosts/catalog.js';
import type { Host } from '../hosts/host.js';
import { HostSet } from '../hosts/host-set.js';
import { type Notice, OWNER } from '../pool/events.js';
import type { PoolOptions } from '../pool/host-pool.js';
import type { Caller } from '../server/caller.js';
import { Session } from '../session/session.js';
import { sharedStateOf } from '../session/shared-state.js';
import { plainText } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import type { Asker } from '../transport/asker.js';
import { sshConfigHosts } from '../transport/connector.js';
import type { CliOptions } from './cli-options.js';
import { KeptInventory, type LaterInventory } from './kept-inventory.js';
import { Logins, type LoginUser } from './logins.js';
import { flagOf } from './options.js';
import { checkSameMachines } from './same-machine.js';

interface Chosen {
  readonly catalog: Catalog;
  readonly hosts: readonly Host[];
}

/** A pool of the call's own, or the first call of the kept session that it joins. */
type Origin = { readonly demo: Demo | undefined; readonly logins: PoolOptions['logins'] } | Call;

/** The interface of a kept session shows this much of another caller's one-shot. */
const SHOWN_BYTES = 64 * 1024;

/** One run of `hive`: who called, with which options and hosts, and the way from those to a session. */
export class Call implements LoginUser {
  readonly logins: Logins;
  readonly demo: Demo | undefined;
  asker: Asker | undefined;
  password: string | undefined;
  /** Where notices go once a front end has taken them over. */
  onNotice: ((notice: Notice) => void) | undefined;
  /** The notices that came before that. The interface shows them again, since its screen hides them. */
  readonly earlyNotices: Notice[] = [];
  readonly #first: Call | undefined;
  readonly #warned = new Set<string>();
  #standardInput: Promise<Buffer> | undefined;
  #chosen: Chosen | undefined;
  /** In a kept session, what its first call read. */
  #kept: KeptInventory | undefined;
  /** How a later call's inventory stands to that. */
  #later: LaterInventory | undefined;
  /** Logs and recordings that last as long as the pool. */
  readonly #poolJournals: { close(): void }[] = [];

  constructor(
    readonly caller: Caller,
    readonly options: CliOptions,
    origin: Origin,
  ) {
    this.asker = caller.asker;
    this.password = options.password;
    this.demo = origin.demo;
    if (origin instanceof Call) {
      checkSameLogins(options, origin.options);
      this.#first = origin;
      this.#kept = origin.#kept;
      this.logins = origin.logins;
      if (caller.env.SSH_AUTH_SOCK) void this.logins.connector.setAgent(caller.env.SSH_AUTH_SOCK);
    } else this.logins = new Logins(options, origin.logins, this);
  }

  /** Whether this call makes the pool, and so names the hosts and the way to log in. */
  get isFirst(): boolean {
    return this.#first === undefined;
  }

  get startsKeptSession(): boolean {
    return this.isFirst && this.logins.pool.isKept;
  }

  get isInteractive(): boolean {
    const { format, command, loads } = this.options;
    return this.caller.isOnTerminal && format === 'lines' && !command && loads.length === 0;
  }

  /** The hosts that a later call has chosen, unless those are all of the session's. */
  get narrowedTo(): HostSet | undefined {
    const hosts = this.#chosen?.hosts ?? [];
    return hosts.length < this.logins.pool.hosts.size ? HostSet.from(hosts.map(({ name }) => name)) : undefined;
  }

  get env(): NodeJS.ProcessEnv {
    return this.caller.env;
  }

  get verbose(): boolean {
    return this.options.has('verbose');
  }

  notify(notice: Notice): void {
    if (notice.level === 'warning' && this.#warned.has(notice.text)) return;
    if (notice.level === 'warning') this.#warned.add(notice.text);
    if (this.onNotice) this.onNotice(notice);
    else {
      this.earlyNotices.push(notice);
      this.caller.stderr.write(`hive: ${plainText(notice.text)}\n`);
    }
  }

  /** Reads the inventory, and gives the hosts that the options choose. */
  async chooseHosts(user?: string): Promise<Chosen> {
    if (this.#chosen && user === undefined) return this.#chosen;
    const { options, demo } = this;
    // Saved results need no hosts, so no inventory is read or run for them.
    if (options.has('loads')) return { catalog: await Catalog.load({ extra: { hosts: [] } }), hosts: [] };
    const catalog = this.#chosen?.catalog.withSettings({ ...options.settings, user }) ?? (await this.#loadCatalog());
    const readStdin = (): Promise<Buffer> => {
      this.#standardInput ??= buffer(this.caller.stdin());
      return this.#standardInput;
    };
    const hosts = this.isFirst
      ? await catalog.select(options.selection, readStdin)
      : await this.#chooseInSession(catalog, readStdin);
    const stranger = this.isFirst && demo && hosts.find(({ name }) => !catalog.known.has(name));
    if (stranger) throw new UsageError(`${stranger.name} is not one of the demo's hosts, ${catalog.known}`);
    this.#chosen = { catalog, hosts };
    return this.#chosen;
  }

  /** The hosts of a first call's session are not in the pool until `admitHosts`. */
  async openSession(): Promise<Session> {
    const { caller, options, logins, isInteractive } = this;
    const { catalog, hosts } = await this.chooseHosts();
    const { pool } = logins;
    const isGuest = pool.isKept && !isInteractive;
    // A one-shot's lines are printed as they come, and nothing of its own looks at them again.
    const keepsOutput = !options.command || options.format !== 'lines' || isColonCommand(options.command[0] ?? '');
    const session = new Session(pool, {
      catalog,
      cwd: caller.cwd,
      env: caller.env,
      umask: caller.umask,
      role: isGuest ? { kind: 'guest', pid: caller.pid } : OWNER,
      isDemo: this.demo !== undefined,
      hosts: isGuest ? HostSet.from(hosts.map(({ name }) => name)) : undefined,
      concurrency: options.concurrency,
      maxOutput: keepsOutput ? options.maxOutput : pool.isKept ? SHOWN_BYTES : 0,
      failFast: options.has('failFast') && !isInteractive,
      checkAdded: (added, current) => this.#checkAdded(added, current),
      askSudoFurther: async (host, question) =>
        this.asker && logins.notingSecrets(this.asker).ask({ prompt: `sudo on ${host}: ${question}`, secret: true }),
      filePassword: options.password,
      askSudo: async () =>
        this.password ??
        logins.password ??
        (this.asker && (await logins.notingSecrets(this.asker).ask({ prompt: 'Password for sudo:', secret: true }))),
      // Logins that are under way keep the caller who started them.
      onShells: () =>
        void session.client.untilLoggedIn(pool.hosts).then(() => {
          logins.user = this;
        }),
    });
    session.configure({ timeoutMs: options.timeoutMs, rolling: options.rolling });
    const { commandHint, selection } = options;
    session.on('state', (host, state) => {
      const isUnknown = state.kind === 'down' && state.cause === 'unresolved-name';
      if (commandHint && isUnknown && selection.sets[1] === host) session.notify('warning', commandHint);
    });
    return session;
  }

  /** Asks what `--sameuser` and `--samepass` call for, and puts the hosts in the pool. None is logged in yet. */
  async admitHosts(session: Session): Promise<void> {
    const { options, logins } = this;
    if (!this.isFirst) {
      if (options.has('samePassword')) this.password = await this.#ask('--samepass', 'Password for all hosts:', true);
      if (this.password !== undefined) logins.pool.secrets.add(this.password);
      return;
    }
    const user = options.has('sameUser') ? await this.#ask('--sameuser', 'Username for all hosts:', false) : '';
    const { catalog, hosts } = await this.chooseHosts(user.trim() || undefined);
    if (options.has('samePassword')) logins.password = await this.#ask('--samepass', 'Password for all hosts:', true);
    // A mistake in ssh_config is a wrong file, not a thousand unreachable hosts.
    const overSsh = hosts.find(({ exec, transport }) => exec === undefined && transport !== 'local');
    if (overSsh) await logins.connector.addressOf(overSsh);
    session.catalog = catalog;
    if (logins.pool.isKept) this.#kept = new KeptInventory(catalog, options, this.caller, logins);
    logins.pool.add(hosts);
    logins.pool.number(logins.pool.hosts);
  }

  /**
   * Starts the logs and recordings that the options ask for, and gives a function that completes them. Those of a kept
   * session's first call cover every caller, and last as long as the session.
   */
  async startAudit(interpreter: Interpreter): Promise<() => void> {
    const { pool } = this.logins;
    const [logDir, recordDir] = (['logDir', 'recordDir'] as const).map((name) =>
      this.options[name] === this.#first?.options[name] ? undefined : this.options[name],
    );
    const source = this.startsKeptSession ? pool : interpreter.session;
    const journals = this.startsKeptSession ? this.#poolJournals : [];
    const warn = (text: string): void => void source.emit('notice', { level: 'error', text });
    if (source !== pool) await interpreter.logTo(logDir);
    else if (logDir !== undefined) journals.push((await import('../report/host-log.js')).startLogs(pool, logDir, warn));
    if (recordDir !== undefined)
      journals.push(
        (await import('../report/recording.js')).startRecordings(
          source,
          recordDir,
          interpreter.session.client.shells.size,
          warn,
        ),
      );
    return () => {
      interpreter.close();
      if (source !== pool) for (const journal of journals) journal.close();
    };
  }

  async closePool(): Promise<void> {
    await this.logins.pool.close();
    for (const journal of this.#poolJournals.splice(0)) journal.close();
    await this.demo?.close();
  }

  async #loadCatalog(): Promise<Catalog> {
    const { caller, options } = this;
    const warn = (text: string): void => this.notify({ level: 'warning', text });
    const context = { cwd: caller.cwd, env: caller.env, timeoutMs: options.loginTimeoutMs, warn };
    this.#later = await this.#kept?.forCall(options, context);
    const catalog =
      this.#later?.catalog ??
      (await Catalog.load({
        ...context,
        inventories: options.inventories,
        settings: options.settings,
        extra: this.demo,
        sshConfigHosts: () => sshConfigHosts(options.configFile),
      }));
    if (options.valuesFile === undefined) return catalog;
    const { readValueTable } = await import('../hosts/values/read.js');
    return catalog.withTable(readValueTable(options.valuesFile));
  }

  /** A later call chooses among the session's hosts, which must be the machines that it means by their names. */
  async #chooseInSession(catalog: Catalog, readStdin: () => Promise<Buffer>): Promise<Host[]> {
    const { options } = this;
    const { pool } = this.logins;
    const named = Array.from(sharedStateOf(pool).groups, ([name, some]) => [name, some.intersect(pool.hosts)] as const);
    const selection = { ...options.selection, namedGroups: new Map(named) };
    const names = await catalog.selectAmong(pool.hosts, selection, readStdin);
    const hosts = pool.workersOf(names).map(({ host }) => host);
    const alone = (): Promise<Host[]> => catalog.select(selection, readStdin);
    const warn = (text: string): void => this.notify({ level: 'warning', text });
    const later = this.#later;
    if (!later) return hosts;
    await this.#kept?.checkChosen(later, hosts, options, this.caller, alone, warn).catch((error: unknown) => {
      // An edit to the session's own files must not lock the user out of the interface, where work may be running.
      const isReturn = this.isInteractive && later.kind === 'same' && hosts.length === pool.hosts.size;
      if (!isReturn || !(error instanceof UsageError)) throw error;
      warn(error.message);
    });
    return hosts;
  }

  /** A name that the inventory does not list means the host that is there already, unless the caller chose another file. */
  #checkAdded(hosts: readonly Host[], catalog: Catalog): Promise<void> {
    const { pool } = this.logins;
    const inventory = this.#later ?? { kind: 'same', catalog };
    const meant = hosts.map((host) =>
      inventory.kind === 'named' || catalog.listedHost(host.name) ? host : (pool.get(host.name)?.host ?? host),
    );
    return this.#kept?.check(inventory, meant, this.caller) ?? checkSameMachines(meant, this.logins, ':drop it first');
  }

  async #ask(flag: string, prompt: string, secret: boolean): Promise<string> {
    if (!this.asker)
      throw new UsageError(`${flag} has no terminal to ask on; use ${secret ? '--password-file' : '-l'}`);
    const answer = await this.asker.ask({ prompt, secret });
    if (answer === undefined) throw new UsageError(`${flag} got no answer`);
    return answer;
  }
}

/** The hosts are logged in already, so to ignore another `-l` would run the command as the wrong user. */
function checkSameLogins(later: CliOptions, first: CliOptions): void {
  for (const [name, values] of later.loginOptions) {
    if (first.loginOptions.get(name) === values) continue;
    throw new UsageError(`the session was not started with this ${flagOf(name)}; leave it out, or use another session`);
  }
}
