import { buffer } from 'node:stream/consumers';
import type { Demo } from '../demo/demo.js';
import { Catalog } from '../hosts/catalog.js';
import type { Host } from '../hosts/host.js';
import type { Notice } from '../pool/events.js';
import { Session, type SessionOptions } from '../session/session.js';
import { UsageError } from '../text/errors.js';
import type { Asker } from '../transport/asker.js';
import { createConnector } from '../transport/connector.js';
import type { Connector } from '../transport/transport.js';
import type { CliOptions } from './call.js';

/** The hosts that a call chooses, and the way from them to an session. */
export class ChosenHosts {
  /** Where warnings go. A front end takes them over once it has started. */
  notify: (notice: Notice) => void;
  password: string | undefined;
  #chosen: { catalog: Catalog; hosts: Host[] } | undefined;
  #standardInput: Promise<Buffer> | undefined;
  readonly #secrets = new Set<string>();
  readonly #warned = new Set<string>();
  readonly #call: CliOptions;

  constructor(
    call: CliOptions,
    readonly demo: Demo | undefined,
    notify: (notice: Notice) => void,
  ) {
    this.#call = call;
    this.notify = notify;
    this.password = call.password;
  }

  async load(user = this.#call.settings.user): Promise<{ catalog: Catalog; hosts: Host[] }> {
    const { inventories, settings, selection } = this.#call;
    const catalog =
      this.#chosen?.catalog.withSettings({ ...settings, user }) ??
      (await Catalog.load({
        timeoutMs: this.#call.loginTimeoutMs,
        inventories,
        settings: { ...settings, user },
        extra: this.demo,
        warn: this.#warn,
      }));
    const hosts = await catalog.select(selection, () => {
      this.#standardInput ??= buffer(process.stdin);
      return this.#standardInput;
    });
    const stranger = this.demo && hosts.find(({ name }) => !catalog.known.has(name));
    if (stranger) throw new UsageError(`${stranger.name} is not one of the demo's hosts, ${catalog.known}`);
    this.#chosen = { catalog, hosts };
    return this.#chosen;
  }

  connector(asker: Asker | undefined): Connector {
    const call = this.#call;
    return createConnector({
      configFile: this.demo ? 'none' : call.configFile,
      concurrency: call.concurrency,
      timeoutMs: call.loginTimeoutMs,
      password: this.password,
      asker: asker && this.notingSecrets(asker),
      warn: this.#warn,
      explain: call.has('verbose')
        ? (host, step) => this.notify({ level: 'info', text: `${host}: ${step}` })
        : undefined,
    });
  }

  /** Asks what `--sameuser` and `--samepass` call for. Nothing is logged in yet. */
  async openSession(
    asker: Asker | undefined,
    oneShot?: SessionOptions['oneShot'],
  ): Promise<{ session: Session; catalog: Catalog }> {
    const call = this.#call;
    if (call.has('sameUser'))
      await this.load((await ask(asker, '--sameuser', 'Username for all hosts:', false)).trim() || undefined);
    if (call.has('samePassword')) this.password = await ask(asker, '--samepass', 'Password for all hosts:', true);
    if (this.password !== undefined) this.#secrets.add(this.password);
    const { catalog, hosts } = this.#chosen ?? (await this.load());
    const connector = this.connector(asker);
    // A mistake in ssh_config is a wrong file, not a thousand unreachable hosts.
    const overSsh = hosts.find(({ exec, transport }) => exec === undefined && transport !== 'local');
    if (overSsh) await connector.addressOf(overSsh);
    const { concurrency, loginTimeoutMs, timeoutMs, rolling } = call;
    // A one-shot's lines are printed as they come, and nothing looks at them again.
    const maxOutput = oneShot && call.format === 'lines' ? 0 : call.maxOutput;
    const session = new Session({
      connector,
      hosts,
      inventory: catalog,
      oneShot,
      concurrency,
      loginTimeoutMs,
      maxOutput,
      secrets: this.#secrets,
    });
    session.configure({ timeoutMs, rolling });
    return { session, catalog };
  }

  /** As `asker`, but its secret answers are kept out of logs and recordings. */
  notingSecrets(asker: Asker): Asker {
    return {
      ask: async (question, signal) => {
        const answer = await asker.ask(question, signal);
        if (question.secret && answer !== undefined) this.#secrets.add(answer);
        return answer;
      },
    };
  }

  readonly #warn = (text: string): void => {
    if (!this.#warned.has(text)) this.notify({ level: 'warning', text });
    this.#warned.add(text);
  };
}

async function ask(asker: Asker | undefined, flag: string, prompt: string, secret: boolean): Promise<string> {
  if (!asker) throw new UsageError(`${flag} has no terminal to ask on; use ${secret ? '--password-file' : '-l'}`);
  const answer = await asker.ask({ prompt, secret });
  if (answer === undefined) throw new UsageError(`${flag} got no answer`);
  return answer;
}
