import type { Demo } from '../demo/demo.js';
import { Catalog } from '../hosts/catalog.js';
import { WrongHostSet } from '../hosts/expression.js';
import type { Host } from '../hosts/host.js';
import { type Caller, EXIT, print } from '../server/caller.js';
import { UsageError } from '../text/errors.js';
import { sshConfigHosts } from '../transport/connector.js';
import type { Arguments } from './arguments.js';
import { Call } from './call.js';
import { type CliOptions, checkOptions, oneOf } from './cli-options.js';
import { completionScript } from './completion.js';
import { longHelp, NO_HOSTS, shortHelp } from './help.js';
import { runOneShot, runsOnOwnChannel } from './one-shot.js';
import { SHELLS } from './options.js';
import { runScript } from './script.js';

/** Runs a call that has no kept session, and gives its exit status. */
export async function runProgram(caller: Caller, parsed: Arguments, version: string): Promise<number> {
  const text = await textFor(parsed, version);
  if (text !== undefined) {
    await print(caller.stdout, text);
    return EXIT.ok;
  }
  const options = checkOptions(parsed, caller.cwd);
  const demo = await startDemoFor(options);
  const logins = options.command && runsOnOwnChannel(options.command) ? 'one-shot' : 'shells';
  const call = new Call(caller, options, { demo, logins });
  try {
    return await runCall(call, async () => {
      const run = await (await import('./interactive.js')).InteractiveRun.open(call);
      return run.join(call).finally(() => run.close());
    });
  } finally {
    await call.closePool();
  }
}

export async function startDemoFor({ demoHosts }: CliOptions): Promise<Demo | undefined> {
  return demoHosts === undefined ? undefined : (await import('../demo/demo.js')).startDemo(demoHosts);
}

/** The help, version or completions that the call asks for, if that is all it wants. */
async function textFor({ values }: Arguments, version: string): Promise<string | undefined> {
  if (values.has('help')) return values.has('verbose') ? longHelp() : shortHelp();
  if (values.has('version')) return `hive ${version}\n`;
  const wanted = values.get('completion')?.at(-1);
  if (wanted === undefined) return undefined;
  if (wanted !== 'hosts' && wanted !== 'groups') return completionScript(oneOf(SHELLS)(wanted, '--completion'));
  const catalog = await Catalog.load({
    inventories: values.get('inventories'),
    sshConfigHosts: () => sshConfigHosts(values.get('configFile')?.at(-1)),
  });
  if (wanted === 'groups') return asLines(catalog.groupNames());
  const file = values.get('vars')?.at(-1);
  const table = file === undefined ? undefined : (await import('../hosts/values/read.js')).readValueTable(file);
  // The scripts pass a word such as `@rack=r` with -w, to get that key's values in place of the keys.
  const valueWords = catalog.withTable(table).valueWords(values.get('sets')?.at(-1) ?? '@');
  return asLines([...catalog.completions(), ...valueWords]);
}

/** Chooses the hosts and the front end. */
export async function runCall(call: Call, runInterface: () => Promise<number>): Promise<number> {
  const { caller, options } = call;
  if (options.has('loads')) return (await import('./load.js')).runLoad(call);
  const { catalog, hosts } = await call.chooseHosts().catch((error) => {
    if (options.commandHint && error instanceof WrongHostSet) error.message += `; ${options.commandHint}`;
    throw error;
  });
  const { sets, groups, hostfiles, all } = options.selection;
  const named = sets.length + groups.length + hostfiles.length > 0;
  const hasOwnHosts = call.demo !== undefined || !call.isFirst;
  if (!named && catalog.files.length === 0 && !hasOwnHosts) {
    await print(caller.stderr, NO_HOSTS);
    return EXIT.usage;
  }
  if (options.has('list')) return list(call, hosts);
  if (options.command && !named && !all && !call.demo)
    throw new UsageError(
      `a command needs its hosts named; -a names the whole ${call.isFirst ? 'inventory' : 'session'}`,
    );
  if (hosts.length === 0) throw new UsageError('no host is left to use: the set is empty');

  if (call.isInteractive) return runInterface();
  return options.command ? runOneShot(call, options.command) : runScript(call);
}

async function list({ caller, options, logins: { connector } }: Call, hosts: readonly Host[]): Promise<number> {
  const describe = async (host: Host): Promise<string> => {
    if (options.format !== 'json') return host.name;
    const { hostname, user, port } = await connector.addressOf(host);
    return JSON.stringify({ host: host.name, hostname, user, port });
  };
  await print(caller.stdout, asLines(await Promise.all(hosts.map(describe))));
  return EXIT.ok;
}

function asLines(lines: readonly string[]): string {
  return lines.map((line) => `${line}\n`).join('');
}
