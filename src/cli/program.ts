import type { Demo } from '../demo/demo.js';
import { Catalog } from '../hosts/catalog.js';
import type { Host } from '../hosts/host.js';
import type { Notice } from '../pool/events.js';
import { plainText } from '../text/clean.js';
import { causeOf, codeOf, HiveError, UsageError } from '../text/errors.js';
import { type Arguments, parseArguments } from './arguments.js';
import { type CliOptions, checkCall, oneOf } from './call.js';
import { ChosenHosts } from './chosen-hosts.js';
import { completionScript } from './completion.js';
import { EXIT } from './exit-status.js';
import { longHelp, NO_HOSTS, shortHelp } from './help.js';
import { runOneShot } from './one-shot.js';
import { SHELLS } from './options.js';
import { runScript } from './script.js';
import { wholeWrites } from './whole-writes.js';

/** The whole of the `hive` command. */
export async function runProgram(args: readonly string[], version: string): Promise<never> {
  process.on('uncaughtException', fail);
  try {
    const parsed = parseArguments(args);
    const text = await textFor(parsed, version);
    if (text !== undefined) await print(text);
    process.exit(text === undefined ? await runCall(checkCall(parsed)) : EXIT.ok);
  } catch (error) {
    fail(error);
  }
}

function fail(error: unknown): never {
  const detail = process.env.HIVE_DEBUG && error instanceof Error ? error.stack : causeOf(error);
  const message = error instanceof HiveError ? error.message : `internal error: ${detail}`;
  // This listener comes last, after the one that leaves the alternate screen.
  process.on('exit', () => process.stderr.write(`hive: ${plainText(message)}\n`));
  process.exit(error instanceof UsageError ? EXIT.usage : EXIT.failed);
}

/** For calls that only ask for some text. */
async function textFor({ values }: Arguments, version: string): Promise<string | undefined> {
  if (values.has('help')) return values.has('verbose') ? longHelp() : shortHelp();
  if (values.has('version')) return `hive ${version}\n`;
  const wanted = values.get('completion')?.at(-1);
  if (wanted === undefined) return undefined;
  if (wanted !== 'hosts' && wanted !== 'groups') return completionScript(oneOf(SHELLS)(wanted, '--completion'));
  const catalog = await Catalog.load({ inventories: values.get('inventories') });
  return asLines(wanted === 'groups' ? catalog.groupNames() : catalog.completions());
}

async function runCall(call: CliOptions): Promise<number> {
  const demo =
    call.demoHosts === undefined ? undefined : await (await import('../demo/demo.js')).startDemo(call.demoHosts);
  try {
    return await runFrontEnd(call, demo);
  } finally {
    await demo?.close();
  }
}

async function runFrontEnd(call: CliOptions, demo: Demo | undefined): Promise<number> {
  const notices: Notice[] = [];
  const chosen = new ChosenHosts(call, demo, (notice) => {
    notices.push(notice);
    process.stderr.write(`hive: ${plainText(notice.text)}\n`);
  });
  const { catalog, hosts } = await chosen.load();
  const { sets, groups, hostfiles, all } = call.selection;
  const named = sets.length + groups.length + hostfiles.length > 0;
  if (!named && catalog.files.length === 0 && !demo) {
    process.stderr.write(NO_HOSTS);
    return EXIT.usage;
  }
  if (call.has('list')) return list(call, chosen, hosts);
  if (call.command && !named && !all && !demo)
    throw new UsageError('a command needs its hosts named; -a names the whole inventory');
  if (hosts.length === 0) throw new UsageError('no host is left to use: the set is empty');

  const onTerminal = process.stdin.isTTY && process.stdout.isTTY && call.format === 'lines';
  if (onTerminal && !call.command) return (await import('./interactive.js')).runInteractive(call, chosen, notices);
  return call.command ? runOneShot(call, chosen, call.command) : runScript(call, chosen);
}

async function list(call: CliOptions, chosen: ChosenHosts, hosts: readonly Host[]): Promise<number> {
  const connector = call.format === 'json' ? chosen.connector(undefined) : undefined;
  const describe = async (host: Host): Promise<string> => {
    if (!connector) return host.name;
    const { hostname, user, port } = await connector.addressOf(host);
    return JSON.stringify({ host: host.name, hostname, user, port });
  };
  await print(asLines(await Promise.all(hosts.map(describe))));
  await connector?.close();
  return EXIT.ok;
}

function asLines(lines: readonly string[]): string {
  return lines.map((line) => `${line}\n`).join('');
}

/** A reader that has gone is no error. */
function print(text: string): Promise<void> {
  return new Promise((resolve, reject) => {
    const settle = (error?: Error | null): void =>
      error && codeOf(error) !== 'EPIPE'
        ? reject(new HiveError(`cannot write the output: ${causeOf(error)}`))
        : resolve();
    wholeWrites(process.stdout).once('error', settle).write(text, settle);
  });
}
