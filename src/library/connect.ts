// What `Hive` and `login` share: the way from options to an engine, and from a command to its results.
import pLimit from 'p-limit';
import { checkWait, settlesWithin } from '../expect/limit.js';
import { DEFAULTS, Engine } from '../hive/engine.js';
import type { Result } from '../hive/result.js';
import { unlessAborted } from '../hive/watching.js';
import { Catalog } from '../hosts/catalog.js';
import type { HostSet } from '../hosts/host-set.js';
import { UsageError } from '../text/errors.js';
import { LONGEST_TIMER_MS, parseCount } from '../text/values.js';
import type { Asker } from '../transport/asker.js';
import { checkSshOptions, createConnector } from '../transport/connector.js';
import { foldableResult } from './foldable.js';
import type { CommandOptions, ConnectOptions } from './options.js';

/** Time for an aborted command to tidy up, before it is killed. */
const INTERRUPT_MS = 1000;

/** Resolves once every login has succeeded or failed. */
export async function connectEngine(
  set: string,
  options: ConnectOptions,
  mostHosts = Number.POSITIVE_INFINITY,
): Promise<Engine> {
  const { user, port, password, identity, jump, transport, exec, configFile, inventory, ask, signal } = options;
  signal?.throwIfAborted();
  const limit = (name: keyof typeof DEFAULTS): number =>
    parseCount(String(options[name] ?? DEFAULTS[name]), name, LONGEST_TIMER_MS);
  const limits = {
    concurrency: limit('concurrency'),
    loginTimeoutMs: limit('loginTimeoutMs'),
    maxOutput: limit('maxOutput'),
  };
  const sshOptions = Object.entries(options.sshOptions ?? {}).map(([name, value]) => `${name}=${value}`);
  checkSshOptions(sshOptions);
  const catalog = await Catalog.load({
    inventories: inventory === undefined ? [] : [inventory],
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
  const hosts = catalog.resolve(set);
  if (hosts.length > mostHosts) throw new UsageError(`login takes one host, not ${hosts.length}; use Hive.connect`);

  const { concurrency, loginTimeoutMs: timeoutMs } = limits;
  const connector = createConnector({ configFile, concurrency, timeoutMs, password, asker: ask && askerOf(ask) });
  const engine = new Engine({ connector, hosts, inventory: catalog, ...limits });
  try {
    await unlessAborted(engine.connect(), signal);
    return engine;
  } catch (error) {
    await engine.close();
    throw error;
  }
}

export async function runCommand(
  engine: Engine,
  command: string,
  hosts: HostSet,
  options: CommandOptions,
): Promise<Result[]> {
  const { timeoutMs, signal } = options;
  checkWait(options);
  const run = engine.run(
    command,
    hosts,
    timeoutMs !== undefined && timeoutMs <= LONGEST_TIMER_MS ? timeoutMs : undefined,
  );
  try {
    return (await unlessAborted(run.done, signal)).map(foldableResult);
  } catch (error) {
    run.interrupt();
    void settlesWithin(run.done, INTERRUPT_MS).then((ended) => ended || run.interrupt());
    throw error;
  }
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
