import { resolve } from 'node:path';
import { isColonCommand } from '../commands/colon.js';
import { type HostSettings, TRANSPORTS } from '../hosts/host.js';
import { hostfilesOf } from '../hosts/hostfile.js';
import type { Selection } from '../hosts/selection.js';
import { parseMaxFail, parseSize, type Rolling } from '../rollout/pace.js';
import type { Caller, CallerOutput } from '../server/caller.js';
import { DEFAULTS } from '../session/session.js';
import { excerpt } from '../text/clean.js';
import { readTextFile } from '../text/decode.js';
import { UsageError } from '../text/errors.js';
import { parsePattern } from '../text/regex.js';
import { parseCount, parseSeconds } from '../text/units.js';
import { checkSshOptions } from '../transport/connector.js';
import type { Arguments } from './arguments.js';
import { COLOUR_CHOICES, flagOf, type OptionName } from './options.js';

type Format = 'lines' | 'fold' | 'diff' | 'json' | 'summary' | 'against' | 'table' | 'csv';

/** What the user asked for, with every value checked. */
export interface CliOptions {
  readonly selection: Selection;
  readonly inventories: readonly string[];
  readonly settings: HostSettings;
  readonly command: readonly string[] | undefined;
  readonly demoHosts: number | undefined;
  readonly configFile: string | undefined;
  readonly password: string | undefined;
  readonly valuesFile: string | undefined;
  readonly concurrency: number;
  readonly loginTimeoutMs: number;
  readonly timeoutMs: number | undefined;
  readonly rolling: Rolling | undefined;
  readonly format: Format;
  /** The field that a table is sorted on. */
  readonly sort: string | undefined;
  /** Files of saved results, to show in place of running anything. */
  readonly loads: readonly string[];
  /** A file of saved results, to print the changes since. */
  readonly against: string | undefined;
  readonly maxOutput: number;
  readonly colour: (typeof COLOUR_CHOICES)[number];
  readonly logDir: string | undefined;
  readonly recordDir: string | undefined;
  /** Several words were taken for hosts, and the later ones may have been meant as a command. */
  readonly commandHint: string | undefined;
  readonly idleMs: number | undefined;
  /** Each option that decides how or as whom hosts are logged in to, with its values. */
  readonly loginOptions: ReadonlyMap<OptionName, string>;
  has(flag: OptionName): boolean;
}

const LOGIN_OPTIONS = [
  'user',
  'sameUser',
  'port',
  'identities',
  'configFile',
  'jump',
  'sshOptions',
  'forwardAgent',
  'transport',
  'exec',
  'prompt',
  'error',
  'demo',
] as const;
const FORMATS = ['json', 'diff', 'fold', 'summary', 'against', 'csv', 'table'] as const;
/** The further formats that each can go with, one at a time. */
const COMBINED_FORMATS: Partial<Record<Format, readonly Format[]>> = {
  json: ['summary', 'against'],
  diff: ['fold'],
  csv: ['table'],
};
const DEMO_HOSTS = 6;
/** A result must still fit in one string when it is written as JSON. */
const MOST_OUTPUT = 256 * 1024 * 1024;
/** `-t 0` means no limit. This is as good as none, and still fits in a timer. */
const A_DAY_MS = 86_400_000;

export function checkOptions({ values, hosts, command }: Arguments, cwd: string): CliOptions {
  const has = (name: OptionName): boolean => values.has(name);
  const all = (name: OptionName): readonly string[] => values.get(name) ?? [];
  const last = (name: OptionName): string | undefined => all(name).at(-1);
  const read = <Value>(name: OptionName, parse: (text: string, what: string) => Value): Value | undefined => {
    const text = last(name);
    return text === undefined ? undefined : parse(text, flagOf(name));
  };
  const path = (name: OptionName): string | undefined => read(name, (text) => resolve(cwd, text));
  const refuse = (name: OptionName, when: boolean, why: string): void => {
    if (has(name) && when) throw new UsageError(`${flagOf(name)} ${why}`);
  };

  const [format = has('sort') || has('reverse') ? 'table' : 'lines', ...otherFormats] = FORMATS.filter(has);
  const clash = otherFormats.find((other) => !COMBINED_FORMATS[format]?.includes(other));
  if (clash) throw new UsageError(`--${format} and --${clash} cannot be combined`);
  for (const name of ['sort', 'reverse'] as const)
    refuse(name, format !== 'table' && format !== 'csv', 'goes with --table or --csv');
  refuse('loads', all('loads').filter((file) => file === '-').length > 1, 'can read standard input only once');
  refuse('loads', command !== undefined && format !== 'lines', `takes either --${format} or a command, not both`);
  refuse('against', has('summary'), 'and --summary cannot be combined');
  refuse('against', has('largestCode'), 'and -S cannot be combined');
  refuse(
    'against',
    !has('loads') && (!command || isColonCommand(command[0] ?? '')),
    'goes with a one-shot command or --load; in a script or the interface, write :changes FILE',
  );
  for (const name of ['pause', 'maxFail'] as const) refuse(name, !has('rolling'), 'goes with --rolling');
  for (const name of ['stdin', 'raw'] as const) {
    refuse(
      name,
      !command || isColonCommand(command[0] ?? ''),
      'goes with a one-shot command, such as: hive -w SET COMMAND',
    );
  }
  const listed = [...all('sets'), ...hosts, ...all('excludeSets')].flatMap(hostfilesOf);
  const listsOnStdin = [...all('hostfiles'), ...listed].includes('-');
  refuse('stdin', listsOnStdin, 'and a host list cannot both read standard input');
  refuse(
    'sudo',
    !command,
    'goes with a one-shot command; in a script or the interface, write :put --sudo or :get --sudo',
  );
  refuse('raw', has('sudo'), 'and --sudo cannot be combined; put sudo in the command');
  for (const name of ['close', 'idle'] as const) refuse(name, !has('session'), 'goes with -s NAME');
  refuse('raw', has('vars'), 'sets no variables, so it cannot be combined with --vars');
  refuse('vars', all('vars').length > 1, 'takes one table; put all the columns in it');
  refuse('list', command !== undefined, 'runs no command');
  refuse('samePassword', has('passwordFile'), 'and --password-file cannot be combined');
  refuse('sameUser', has('user'), 'and -l cannot be combined');
  for (const name of ['exec', 'transport', 'jump', 'user', 'port', 'hostfiles', 'inventories'] as const) {
    refuse(name, has('demo'), 'has no use with --demo, whose hosts are built in');
  }
  read('prompt', parsePattern);
  read('error', parsePattern);

  const sshOptions = [...all('sshOptions'), ...(has('forwardAgent') ? ['ForwardAgent=yes'] : [])];
  checkSshOptions(sshOptions);
  const configFile = last('configFile') === 'none' ? 'none' : path('configFile');
  // The same `-F config` names another file when a kept session is called from another folder.
  const loginValueOf = (name: OptionName): string => JSON.stringify(name === 'configFile' ? configFile : all(name));
  return {
    selection: {
      sets: [...all('sets'), ...hosts],
      groups: all('groups'),
      all: has('all'),
      hostfiles: all('hostfiles'),
      excludeSets: all('excludeSets'),
      excludeGroups: all('excludeGroups'),
    },
    inventories: all('inventories'),
    settings: {
      user: last('user'),
      port: read('port', (text, what) => parseCount(text, what, 65_535)),
      identities: has('identities') ? all('identities') : undefined,
      jump: last('jump'),
      transport: read('transport', oneOf(TRANSPORTS)),
      exec: last('exec'),
      sshOptions: sshOptions.length > 0 ? sshOptions : undefined,
      prompt: last('prompt'),
      error: last('error'),
    },
    command,
    demoHosts: read('demo', (text, what) => (text === '' ? DEMO_HOSTS : parseCount(text, what))),
    configFile,
    password: read('passwordFile', (file) => readPassword(resolve(cwd, file))),
    valuesFile: path('vars'),
    concurrency: read('fanout', parseCount) ?? DEFAULTS.concurrency,
    loginTimeoutMs: (read('loginTimeout', parseSeconds) ?? DEFAULTS.loginTimeoutMs) || A_DAY_MS,
    timeoutMs: read('timeout', parseSeconds) || undefined,
    rolling: read('rolling', (batch) => ({
      batch: parseSize(batch),
      pauseMs: read('pause', (text) => parseSeconds(text, '--pause')),
      maxFail: read('maxFail', parseMaxFail),
    })),
    format,
    sort: last('sort'),
    loads: all('loads'),
    against: path('against'),
    maxOutput: read('maxOutput', parseBytes) ?? DEFAULTS.maxOutput,
    colour: read('colour', oneOf(COLOUR_CHOICES)) ?? 'auto',
    logDir: path('logDir'),
    recordDir: path('record'),
    commandHint:
      hosts.length > 1 && !command ? 'to run a command, name its hosts with -w: hive -w HOSTS COMMAND' : undefined,
    idleMs: read('idle', (text, what) => parseSeconds(text, what) || Number.POSITIVE_INFINITY),
    loginOptions: new Map(LOGIN_OPTIONS.filter(has).map((name) => [name, loginValueOf(name)])),
    has,
  };
}

export function usesColour({ colour }: CliOptions, { env }: Caller, stream: CallerOutput): boolean {
  return colour === 'auto' ? stream.isTTY === true && !env.NO_COLOR && env.TERM !== 'dumb' : colour === 'always';
}

export function oneOf<Choice extends string>(choices: readonly Choice[]): (text: string, what: string) => Choice {
  return (text, what) => {
    const choice = choices.find((each) => each === text);
    if (!choice) throw new UsageError(`${what} takes one of ${choices.join(', ')}, not "${excerpt(text, 40)}"`);
    return choice;
  };
}

function parseBytes(text: string, what: string): number {
  const [, digits, unit = ''] = /^(\d+)(?:([kmg])(?:i?b)?)?$/i.exec(text) ?? [];
  const bytes = Number(digits) * 1024 ** ' kmg'.indexOf(unit.toLowerCase());
  if (bytes >= 1 && bytes <= MOST_OUTPUT) return bytes;
  throw new UsageError(`${what} takes a size from 1 to 256M, such as 65536 or 4M, not "${excerpt(text, 40)}"`);
}

function readPassword(path: string): string {
  const [password] = readTextFile(path, 'password file').split('\n');
  if (!password) throw new UsageError(`the first line of the password file ${excerpt(path)} is empty`);
  return password;
}
