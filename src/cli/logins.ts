import type { Notice } from '../pool/events.js';
import { HostPool, type PoolOptions } from '../pool/host-pool.js';
import { type Asker, withAskpass } from '../transport/asker.js';
import { createConnector } from '../transport/connector.js';
import type { Connector } from '../transport/transport.js';
import type { CliOptions } from './cli-options.js';

/** Whoever is logging in to hosts just now, and so gets the questions and warnings. */
export interface LoginUser {
  readonly asker: Asker | undefined;
  /** The caller's environment, which may name an SSH_ASKPASS program. */
  readonly env: NodeJS.ProcessEnv;
  readonly verbose: boolean;
  /** The password that this caller gave. For its logins, it takes the place of the first call's. */
  readonly password?: string;
  notify(notice: Notice): void;
}

/** A pool, and the options by which its hosts are logged in to. In a kept session it outlasts the call that made it. */
export class Logins {
  readonly pool: HostPool;
  readonly connector: Connector;
  user: LoginUser;
  #password: string | undefined;

  constructor(options: CliOptions, kind: PoolOptions['logins'], user: LoginUser) {
    const logins = this;
    this.user = user;
    this.connector = createConnector({
      configFile: options.demoHosts === undefined ? options.configFile : 'none',
      concurrency: options.concurrency,
      timeoutMs: options.loginTimeoutMs,
      get password() {
        return logins.user.password ?? logins.password;
      },
      get asker() {
        const asker = withAskpass(logins.user.asker, logins.user.env);
        return asker && logins.notingSecrets(asker);
      },
      warn: (text) => this.user.notify({ level: 'warning', text }),
      explain: (host, step) =>
        this.user.verbose ? this.user.notify({ level: 'info', text: `${host}: ${step}` }) : undefined,
    });
    this.pool = new HostPool({ connector: this.connector, logins: kind, loginTimeoutMs: options.loginTimeoutMs });
    this.password = options.password;
  }

  /** The first call's password, which is tried on every host that has none of its own. */
  get password(): string | undefined {
    return this.#password;
  }

  set password(password: string | undefined) {
    this.#password = password;
    if (password !== undefined) this.pool.secrets.add(password);
  }

  /** Wraps `asker` so that its secret answers are kept out of logs and recordings. */
  notingSecrets(asker: Asker): Asker {
    return {
      ask: async (question, signal) => {
        const answer = await asker.ask(question, signal);
        if (question.secret && answer !== undefined) this.pool.secrets.add(answer);
        return answer;
      },
    };
  }
}
