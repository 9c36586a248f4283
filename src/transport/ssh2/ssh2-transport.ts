import type { Hops } from '../hops.js';
import type { KnownHosts } from '../known-hosts/known-hosts.js';
import type { Review } from '../known-hosts/review.js';
import type { Dialogue } from '../login/dialogue.js';
import type { Login } from '../login/login.js';
import { persist } from '../login/persist.js';
import type { SshConnection } from '../session/connection.js';
import { handshake } from './handshake.js';
import { HostKeyCheck } from './host-key-check.js';
import { Identities } from './identities.js';
import { type Link, linkByCommand, linkDirectly, linkThrough } from './link.js';
import { Resolver } from './resolver.js';

interface Ssh2Context {
  readonly knownHosts: KnownHosts;
  readonly review: Review;
  readonly closing: AbortSignal;
  readonly hops: Hops;
}

/** Logs in from within this process. */
export class Ssh2Transport {
  readonly #context: Ssh2Context;
  readonly #identities: Identities;
  readonly #resolver = new Resolver();

  constructor(context: Ssh2Context) {
    this.#context = context;
    this.#identities = new Identities(context.closing);
    context.closing.addEventListener('abort', () => this.#resolver.close());
  }

  logIn(login: Login, dialogue: Dialogue): Promise<SshConnection> {
    const hostKeys = new HostKeyCheck(login, this.#context.knownHosts, this.#context.review);
    const parties = { login, dialogue, hostKeys, identities: this.#identities };
    return persist(login, dialogue, async () => handshake(await this.#link(login), parties));
  }

  async #link(login: Login): Promise<Link> {
    const { path } = login.settings;
    if (path.kind === 'direct') return linkDirectly(login, this.#resolver);
    if (path.kind === 'command') return linkByCommand(login, path.command);
    return linkThrough(login, await this.#context.hops.connectionTo(path.hop, login), path.hop.name);
  }
}
