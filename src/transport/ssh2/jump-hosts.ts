import type { Host } from '../../hosts/host.js';
import { LoginError } from '../../text/errors.js';
import type { SshConfig } from '../config/ssh-config.js';
import type { SshConnection } from '../connection/ssh-connection.js';
import type { Login } from '../login/login.js';

/** Longer than any real chain, so one that goes on is a loop. */
const MAX_HOPS = 8;

type Connect = (hop: Host, signal: AbortSignal) => Promise<SshConnection>;

interface Connecting {
  readonly kind: 'connecting';
  readonly connection: Promise<SshConnection>;
  readonly waiting: Set<Login>;
  readonly cancel: AbortController;
}

/** One connection to each jump host, shared by the hosts behind it, and made again after it is lost. */
export class JumpHosts {
  readonly #config: SshConfig;
  readonly #connect: Connect;
  readonly #hops = new Map<string, Connecting | { readonly kind: 'up'; readonly connection: SshConnection }>();

  constructor(config: SshConfig, connect: Connect) {
    this.#config = config;
    this.#connect = connect;
  }

  async connectionTo(jumpHost: Host, login: Login): Promise<SshConnection> {
    const host = { ...jumpHost, transport: login.host.transport, configFile: login.host.configFile };
    const id = JSON.stringify(host);
    const known = this.#hops.get(id);
    // A silent connection stays open for the work that runs through it, but a new login would hang in it.
    if (known?.kind === 'up' && known.connection.isOpen && !known.connection.isSilent) return known.connection;
    const hop = known?.kind === 'connecting' ? known : this.#start(id, host);
    hop.waiting.add(login);
    const forget = login.onEnd(() => {
      hop.waiting.delete(login);
      if (hop.waiting.size > 0) return;
      if (this.#hops.get(id) === hop) this.#hops.delete(id);
      hop.cancel.abort();
    });
    return login.pause(hop.connection).finally(forget);
  }

  #start(id: string, host: Host): Connecting {
    const cancel = new AbortController();
    const connection = this.#refuseLoop(host)
      .then(() => this.#connect(host, cancel.signal))
      .then(
        (made) => {
          this.#hops.set(id, { kind: 'up', connection: made });
          return made;
        },
        (error: unknown) => {
          if (this.#hops.get(id) === hop) this.#hops.delete(id);
          throw error instanceof LoginError
            ? new LoginError(`jump host ${host.name}: ${error.message}`, { cause: error })
            : error;
        },
      );
    const hop: Connecting = { kind: 'connecting', connection, waiting: new Set(), cancel };
    this.#hops.set(id, hop);
    return hop;
  }

  /** JumpHosts in a loop would wait for each other, with their clocks stopped. */
  async #refuseLoop(host: Host, depth = 1): Promise<void> {
    const { path } = await this.#config.settingsFor(host);
    if (path.kind !== 'jump') return;
    if (depth === MAX_HOPS)
      throw new LoginError('ProxyJump goes round in a loop; set ProxyJump none for the first hop');
    await this.#refuseLoop({ ...path.hop, configFile: host.configFile }, depth + 1);
  }
}
