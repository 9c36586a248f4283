// The way from options to a session, for `Hive` and `login` alike.

import pLimit from 'p-limit';
import { HIGHEST_PORT } from '../hosts/address.js';
import { Catalog } from '../hosts/catalog.js';
import { TRANSPORTS } from '../hosts/host.js';
import { OWNER } from '../pool/events.js';
import { HostPool } from '../pool/host-pool.js';
import { DEFAULTS, Session } from '../session/session.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { parseCount } from '../text/units.js';
import { LIBRARY } from '../text/vocabulary.js';
import { LONGEST_TIMER_MS, unlessAborted } from '../time/waits.js';
import { type Asker, withAskpass } from '../transport/asker.js';
import { checkSshOptions, createConnector, sshConfigHosts } from '../transport/connector.js';
import type { ConnectOptions } from './options.js';

export function checkPort(port: number | undefined, what: string): number {
  return parseCount(String(port), what, HIGHEST_PORT);
}

/** Resolves once every login has succeeded or failed. `checkHosts` may refuse the hosts before any is touched. */
export async function connectSession(
  set: string,
  options: ConnectOptions,
  { checkHosts, remoteTunnels }: { checkHosts?: (count: number) => void; remoteTunnels?: boolean } = {},
): Promise<{ session: Session; pool: HostPool }> {
  const { user, password, identity, jump, transport, exec, configFile, inventory, ask, signal } = options;
  signal?.throwIfAborted();
  if (transport !== undefined && !TRANSPORTS.includes(transport)) {
    throw new UsageError(`transport takes one of ${TRANSPORTS.join(', ')}, not "${excerpt(String(transport), 40)}"`);
  }
  const port = options.port === undefined ? undefined : checkPort(options.port, 'port');
  const limit = (name: keyof typeof DEFAULTS): number =>
    parseCount(String(options[name] ?? DEFAULTS[name]), name, LONGEST_TIMER_MS);
  const limits = {
    concurrency: limit('concurrency'),
    loginTimeoutMs: limit('loginTimeoutMs'),
    maxOutput: limit('maxOutput'),
  };
  const sshOptions = Object.entries(options.sshOptions ?? {}).map(([name, value]) => `${name}=${value}`);
  checkSshOptions(sshOptions, LIBRARY);
  const catalog = await Catalog.load({
    inventories: inventory === undefined ? [] : [inventory],
    warn,
    timeoutMs: limits.loginTimeoutMs,
    signal,
    vocabulary: LIBRARY,
    sshConfigHosts: () => sshConfigHosts(configFile),
    settings: {
      user,
      port,
      identities: identity === undefined ? undefined : [identity],
      jump,
      transport,
      exec,
      sshOptions,
    },
  });
  await catalog.prepare(set, signal);
  const hosts = catalog.resolve(set);
  checkHosts?.(hosts.length);
  signal?.throwIfAborted();

  const { concurrency, loginTimeoutMs: timeoutMs } = limits;
  const asker = ask ? askerOf(ask) : withAskpass(undefined, process.env);
  const connector = createConnector({
    configFile,
    concurrency,
    timeoutMs,
    password,
    asker,
    warn,
    remoteTunnels,
    vocabulary: LIBRARY,
  });
  const pool = new HostPool({ connector, logins: 'shells', loginTimeoutMs: timeoutMs, vocabulary: LIBRARY });
  pool.add(hosts);
  const session = new Session(pool, { role: OWNER, catalog, cwd: process.cwd(), env: process.env, ...limits });
  try {
    await unlessAborted(session.client.connect(), signal);
    return { session, pool };
  } catch (error) {
    await session.close();
    throw error;
  }
}

function warn(message: string): void {
  process.emitWarning(message, 'HiveWarning');
}

function askerOf(ask: NonNullable<ConnectOptions['ask']>): Asker {
  const oneAtATime = pLimit(1);
  return {
    ask({ details = [], prompt, hosts, secret }, signal) {
      const text = [...details, hosts ? `(${hosts}) ${prompt}` : prompt].join('\n');
      return oneAtATime(() => (signal?.aborted ? undefined : ask({ text, secret })));
    },
  };
}
