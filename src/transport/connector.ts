import { setMaxListeners } from 'node:events';
import { formatAddress } from '../hosts/address.js';
import type { Host } from '../hosts/host.js';
import { causeOf, LoginError } from '../text/errors.js';
import type { Vocabulary } from '../text/vocabulary.js';
import { parseSshOptions, SshConfig } from './config/ssh-config.js';
import { localAccount } from './config/tokens.js';
import { UsualAgent } from './keys/agent.js';
import type { SshLogins } from './ssh-logins.js';
import type { Connection, Connector, ConnectorOptions } from './transport.js';

export { sshConfigHosts } from './config/ssh-config.js';

/** Throws a `UsageError` if one of these is not a valid `-o` of ssh. */
export function checkSshOptions(options: readonly string[], vocabulary?: Vocabulary): void {
  parseSshOptions(options, vocabulary);
}

function isLocal(host: Host): boolean {
  return host.exec !== undefined || host.transport === 'local';
}

export function createConnector(options: ConnectorOptions): Connector {
  const closing = new AbortController();
  setMaxListeners(0, closing.signal);
  const config = new SshConfig(options.configFile, closing.signal, options.warn, options.home);
  const agent = new UsualAgent();
  const locals = new Set<Connection>();
  let agentChecked = Promise.resolve();
  let ssh: Promise<SshLogins> | undefined;

  async function connectLocally(host: Host, signal: AbortSignal | undefined): Promise<Connection> {
    const { openLocal } = await import('./local/connection.js');
    if (signal?.aborted || closing.signal.aborted) throw new LoginError('the login was cancelled');
    options.explain?.(host.name, host.exec === undefined ? 'using a local shell' : `using the command ${host.exec}`);
    const connection: Connection = openLocal(host, options.timeoutMs, () => locals.delete(connection));
    locals.add(connection);
    return connection;
  }

  async function routeOf(host: Host, passed: readonly string[] = []): Promise<string> {
    if (host.exec !== undefined)
      return `${host.user === undefined ? '' : `${host.user}@`}${host.hostname} by ${host.exec}`;
    if (host.transport === 'local') return 'this machine';
    const { user, hostname, port, path } = await config.latestSettingsFor(host);
    const address = formatAddress({ user, host: hostname.toLowerCase(), port });
    if (path.kind === 'command') return `${address} through ${path.command}`;
    // A loop of jump hosts is reported by the login.
    if (path.kind === 'direct' || passed.includes(address)) return address;
    return `${address} through ${await routeOf({ ...path.hop, configFile: host.configFile }, [...passed, address])}`;
  }

  return {
    routeOf: (host) => routeOf(host),

    async connect(host, signal) {
      if (isLocal(host)) return connectLocally(host, signal);
      ssh ??= import('./ssh-logins.js').then(({ SshLogins }) => new SshLogins(options, config, agent, closing.signal));
      await agentChecked;
      return (await ssh).connect(host, signal);
    },

    async addressOf(host) {
      if (isLocal(host)) {
        return { hostname: host.hostname, user: host.user ?? localAccount().username, port: host.port ?? 22 };
      }
      const { hostname, user, port } = await config.settingsFor(host);
      return { hostname, user, port };
    },

    setAgent(path) {
      agentChecked = agentChecked
        .then(() => agent.replaceIfGone(path))
        .catch((error: unknown) => options.warn?.(`cannot use the new agent: ${causeOf(error)}`));
      return agentChecked;
    },

    async close() {
      closing.abort();
      await Promise.all([(await ssh)?.close(), ...[...locals].map((connection) => connection.close())]);
      agent.close();
    },
  };
}
