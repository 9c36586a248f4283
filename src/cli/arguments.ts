import { parseArgs } from 'node:util';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';
import { ALL_OPTIONS, flagOf, OPTIONS, type Option, type OptionName, spellingsOf } from './options.js';

/** The command line, cut into options, hosts and a command. No value has been checked yet. */
export interface Arguments {
  /** Each use of each option, in order. A flag's value is empty. */
  readonly values: ReadonlyMap<OptionName, readonly string[]>;
  readonly hosts: readonly string[];
  /** The words of the command, which only a one-shot run has. */
  readonly command: readonly string[] | undefined;
}

const ENTRIES = Object.entries(OPTIONS) as [OptionName, Option][];
const BY_SPELLING = new Map(
  ENTRIES.flatMap(([name, option]) => spellingsOf(option).map((spelling) => [spelling, name])),
);
const NAMING_HOSTS: readonly OptionName[] = ['sets', 'groups', 'all', 'hostfiles'];

export function parseArguments(args: readonly string[]): Arguments {
  const values = new Map<OptionName, string[]>();
  const hosts: string[] = [];
  const finish = (command?: readonly string[]): Arguments => {
    if (command?.join('').trim() === '') throw new UsageError('the command is empty');
    if (values.has('loads')) checkLoad(values, hosts);
    return { values, hosts, command };
  };
  let previous: OptionName | undefined;
  for (const token of tokensOf(args)) {
    if (token.kind === 'option-terminator') return finish(args.slice(token.index + 1));
    if (token.kind === 'option') {
      previous = nameOf(token.rawName, token.value);
      if (hosts.length > 0 && NAMING_HOSTS.includes(previous)) {
        throw new UsageError(
          `with ${token.rawName}, other words are the command, and must come after it; name every host with -w`,
        );
      }
      values.set(previous, [...(values.get(previous) ?? []), token.value ?? '']);
      continue;
    }
    const word = token.value;
    const isDemoCommand = values.has('demo') && hosts.length === 0 && !/^(?:demo|@)/.test(word);
    if (previous === 'demo' && /^\d+$/.test(word)) values.set('demo', [word]);
    else if (
      isDemoCommand ||
      (values.has('loads') && word.startsWith(':')) ||
      NAMING_HOSTS.some((name) => values.has(name))
    )
      return finish(args.slice(token.index));
    else hosts.push(word);
    previous = undefined;
  }
  return finish();
}

/** Refuses other options beside one that makes up a whole call, such as `--sessions`. */
export function refuseAllBut(
  { values, hosts, command }: Arguments,
  name: OptionName,
  allowed: readonly OptionName[],
): void {
  const other = [...values.keys()].find((each) => each !== name && !allowed.includes(each));
  const extra = other ? flagOf(other) : (hosts.length > 0 || command) && 'hosts or a command';
  if (extra) throw new UsageError(`${flagOf(name)} cannot be combined with ${extra}`);
}

/** Saved results are only shown, so an option about hosts or running would be ignored where the user counts on it. */
function checkLoad(values: Arguments['values'], hosts: readonly string[]): void {
  const isForShowing = (name: OptionName): boolean =>
    name === 'help' || (OPTIONS[name].family === 'output' && !['maxOutput', 'logDir', 'record'].includes(name));
  const other = [...values.keys()].find((name) => !isForShowing(name));
  if (other)
    throw new UsageError(`--load cannot be combined with ${flagOf(other)}; in a script or the interface, use :load`);
  if (hosts[0] !== undefined)
    throw new UsageError(`--load takes no hosts, such as "${excerpt(hosts[0], 40)}"; give each file its own --load`);
}

function tokensOf(args: readonly string[]): NonNullable<ReturnType<typeof parseArgs>['tokens']> {
  const options = ENTRIES.map(([name, { long, short, value }]) => [
    long ?? name,
    { type: value ? 'string' : 'boolean', ...(short && { short }) },
  ]);
  return parseArgs({ args: [...args], options: Object.fromEntries(options), strict: false, tokens: true }).tokens;
}

function nameOf(spelling: string, value: string | undefined): OptionName {
  const name = BY_SPELLING.get(spelling);
  if (!name) {
    const hint = spelling.startsWith('--') ? didYouMean(spelling, ALL_OPTIONS.flatMap(spellingsOf)) : '';
    throw new UsageError(`there is no option ${excerpt(spelling, 40)}${hint || '; see hive --help'}`);
  }
  const wanted = (OPTIONS[name] as Option).value;
  if (wanted && (!value || BY_SPELLING.has(value)))
    throw new UsageError(`${spelling} needs a value: ${spelling} ${wanted}`);
  if (!wanted && value !== undefined && name !== 'demo') throw new UsageError(`${spelling} takes no value`);
  return name;
}
