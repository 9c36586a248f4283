import { buffer } from 'node:stream/consumers';
import type { Interpreter } from '../commands/interpreter.js';
import type { Demo } from '../demo/demo.js';
import { Catalog } from '../hosts/catalog.js';
import type { Host } from '../hosts/host.js';
import type { Notice } from '../pool/events.js';
import type { PoolOptions } from '../pool/host-pool.js';
import type { JournalSource } from '../report/journal.js';
import type { Caller } from '../server/caller.js';
import { Session } from '../session/session.js';
import { plainText } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import type { Asker } from '../transport/asker.js';
import type { CliOptions } from './cli-options.js';
import { Logins, type LoginUser } from './logins.js';

/** One run of `hive`: who called, with which options and hosts, and the way from those to a session. */
export class Call implements LoginUser {
  readonly logins: Logins;
  asker: Asker | undefined;
  /** Where notices go once a front end has taken them over. */
  onNotice: ((notice: Notice) => void) | undefined;
  /** Those that came before. The interface shows them again, since its screen hides them. */
  readonly earlyNotices: Notice[] = [];
  readonly #warned = new Set<string>();
  #standardInput: Promise<Buffer> | undefined;
  #chosen: { catalog: Catalog; hosts: Host[] } | undefined;

  constructor(
    readonly caller: Caller,
    readonly options: CliOptions,
    readonly demo: Demo | undefined,
    kind: PoolOptions['logins'],
  ) {
    this.asker = caller.asker;
    this.logins = new Logins(options, kind, this);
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
  async chooseHosts(user = this.options.settings.user): Promise<{ catalog: Catalog; hosts: Host[] }> {
    const { caller, options, demo } = this;
    const settings = { ...options.settings, user };
    const catalog =
      this.#chosen?.catalog.withSettings(settings) ??
      (await Catalog.load({
        inventories: options.inventories,
        settings,
        extra: demo,
        timeoutMs: options.loginTimeoutMs,
        cwd: caller.cwd,
        env: caller.env,
        warn: (text) => this.notify({ level: 'warning', text }),
      }));
    const hosts = await catalog.select(options.selection, () => {
      this.#standardInput ??= buffer(caller.stdin());
      return this.#standardInput;
    });
    const stranger = demo && hosts.find(({ name }) => !catalog.known.has(name));
    if (stranger) throw new UsageError(`${stranger.name} is not one of the demo's hosts, ${catalog.known}`);
    this.#chosen = { catalog, hosts };
    return this.#chosen;
  }

  /** A session with no hosts yet: see `admitHosts`. */
  async openSession(): Promise<Session> {
    const { caller, options, logins } = this;
    const { catalog } = this.#chosen ?? (await this.chooseHosts());
    const { pool } = logins;
    const session = new Session(pool, {
      catalog,
      cwd: caller.cwd,
      env: caller.env,
      concurrency: options.concurrency,
      // A one-shot's lines are printed as they come, and nothing looks at them again.
      maxOutput: pool.logins === 'one-shot' && options.format === 'lines' ? 0 : options.maxOutput,
      failFast: options.has('failFast') && !this.isInteractive,
      askSudo: async () =>
        logins.password ??
        (this.asker && (await logins.notingSecrets(this.asker).ask({ prompt: 'Password for sudo:', secret: true }))),
    });
    session.configure({ timeoutMs: options.timeoutMs, rolling: options.rolling });
    return session;
  }

  get isInteractive(): boolean {
    return this.caller.isOnTerminal && this.options.format === 'lines' && !this.options.command;
  }

  /** Asks what `--sameuser` and `--samepass` call for, and puts the hosts in the pool. None is logged in yet. */
  async admitHosts(session: Session): Promise<void> {
    const { options, logins } = this;
    if (options.has('sameUser'))
      await this.chooseHosts((await this.#ask('--sameuser', 'Username for all hosts:', false)).trim() || undefined);
    if (options.has('samePassword')) logins.password = await this.#ask('--samepass', 'Password for all hosts:', true);
    const { catalog, hosts } = this.#chosen ?? (await this.chooseHosts());
    // A mistake in ssh_config is a wrong file, not a thousand unreachable hosts.
    const overSsh = hosts.find(({ exec, transport }) => exec === undefined && transport !== 'local');
    if (overSsh) await logins.connector.addressOf(overSsh);
    session.catalog = catalog;
    logins.pool.add(hosts);
  }

  /** Starts the logs and recordings that the options ask for. The function that it gives completes them. */
  async startAudit(interpreter: Interpreter): Promise<() => void> {
    await interpreter.logTo(this.options.logDir);
    const recordings = await this.#record(interpreter.session);
    return () => {
      interpreter.close();
      recordings?.close();
    };
  }

  async #record(events: JournalSource & Pick<Session, 'size'>): Promise<{ close(): void } | undefined> {
    const { recordDir } = this.options;
    if (recordDir === undefined) return undefined;
    const { startRecordings } = await import('../report/recording.js');
    const warn = (text: string): void => void events.emit('notice', { level: 'error', text });
    return startRecordings(events, recordDir, events.size, warn);
  }

  async #ask(flag: string, prompt: string, secret: boolean): Promise<string> {
    if (!this.asker)
      throw new UsageError(`${flag} has no terminal to ask on; use ${secret ? '--password-file' : '-l'}`);
    const answer = await this.asker.ask({ prompt, secret });
    if (answer === undefined) throw new UsageError(`${flag} got no answer`);
    return answer;
  }
}
