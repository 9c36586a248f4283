import type { Host } from '../hosts/host.js';
import { HiveError, LoginError } from '../text/errors.js';
import type { Login } from './login/login.js';
import type { SshConnection } from './session/connection.js';

/** Longer than any real chain. It ends a loop whose names differ each time round, such as `ProxyJump x%h`. */
const MAX_HOPS = 8;

type Connect = (hop: Host, chain: readonly string[], signal: AbortSignal) => Promise<SshConnection>;

type Hop =
  | { readonly kind: 'up'; readonly connection: SshConnection }
  | {
      readonly kind: 'connecting';
      readonly connection: Promise<SshConnection>;
      readonly waiting: Set<Login>;
      readonly cancel: AbortController;
    };

/** One connection to each jump host, shared by the hosts behind it, and made again after it is lost. */
export class Hops {
  readonly #connect: Connect;
  readonly #hops = new Map<string, Hop>();

  constructor(connect: Connect) {
    this.#connect = connect;
  }

  async connectionFor(login: Login): Promise<SshConnection> {
    const { path } = login.settings;
    if (path.kind !== 'jump') throw new LoginError('it has no jump host');
    const host = { ...path.hop, transport: login.host.transport };
    const id = JSON.stringify(host);
    const known = this.#hops.get(id);
    if (known?.kind === 'up' && !known.connection.closedBecause) return known.connection;
    if (login.hopChain.includes(id) || login.hopChain.length >= MAX_HOPS) {
      throw new LoginError(`ProxyJump goes round in a loop; set ProxyJump none for ${host.name} in ssh_config`);
    }
    const hop = known?.kind === 'connecting' ? known : this.#start(id, host, login);
    hop.waiting.add(login);
    const forget = login.onEnd(() => {
      hop.waiting.delete(login);
      if (hop.waiting.size > 0) return;
      if (this.#hops.get(id) === hop) this.#hops.delete(id);
      hop.cancel.abort();
    });
    return login.aside(hop.connection).finally(forget);
  }

  #start(id: string, host: Host, first: Login): Hop & { kind: 'connecting' } {
    const cancel = new AbortController();
    const connection = this.#connect(host, [...first.hopChain, id], cancel.signal).then(
      (made) => {
        this.#hops.set(id, { kind: 'up', connection: made });
        return made;
      },
      (error: unknown) => {
        if (this.#hops.get(id) === hop) this.#hops.delete(id);
        if (error instanceof LoginError || !(error instanceof HiveError)) {
          throw new LoginError(`jump host ${host.name}: ${error instanceof Error ? error.message : error}`);
        }
        throw error;
      },
    );
    const hop = { kind: 'connecting', connection, waiting: new Set<Login>(), cancel } as const;
    this.#hops.set(id, hop);
    return hop;
  }
}
