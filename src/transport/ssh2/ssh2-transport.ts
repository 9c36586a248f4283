import { USUAL_AGENT } from '../config/settings.js';
import type { SshConnection } from '../connection/ssh-connection.js';
import type { UsualAgent } from '../keys/agent.js';
import type { Identities } from '../keys/identities.js';
import type { KnownHosts } from '../known-hosts/known-hosts.js';
import type { HostKeyReview } from '../known-hosts/review.js';
import type { Dialogue } from '../login/dialogue.js';
import type { Login } from '../login/login.js';
import { withRetries } from '../login/retry.js';
import { handshake } from './handshake.js';
import { HostKeyCheck } from './host-key-check.js';
import type { JumpHosts } from './jump-hosts.js';
import { Resolver } from './resolver.js';
import { connectByCommand, connectDirectly, connectThrough, type ServerStream } from './server-stream.js';

export interface Ssh2Context {
  readonly identities: Identities;
  readonly agent: UsualAgent;
  readonly knownHosts: KnownHosts;
  readonly review: HostKeyReview;
  readonly closing: AbortSignal;
  readonly jumpHosts: JumpHosts;
}

/** Logs in from within this process. */
export class Ssh2Transport {
  readonly #context: Ssh2Context;
  readonly #resolver = new Resolver();

  constructor(context: Ssh2Context) {
    this.#context = context;
    context.closing.addEventListener('abort', () => this.#resolver.close());
  }

  logIn(login: Login, dialogue: Dialogue): Promise<SshConnection> {
    const hostKeys = new HostKeyCheck(login, this.#context.knownHosts, this.#context.review);
    const context = { ...this.#context, login, dialogue, hostKeys };
    return withRetries(login, dialogue, async () => handshake(await this.#reach(login), context));
  }

  async #reach(login: Login): Promise<ServerStream> {
    const { path } = login.settings;
    if (path.kind === 'direct') return connectDirectly(login, this.#resolver);
    if (path.kind === 'command') return connectByCommand(login, path.command, this.#context.agent.pathOf(USUAL_AGENT));
    return connectThrough(login, await this.#context.jumpHosts.connectionTo(path.hop, login), path.hop.name);
  }
}
