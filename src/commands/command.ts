import type { HostSet } from '../hosts/host-set.js';
import type { Notice } from '../pool/events.js';
import type { ActiveRun } from '../pool/run.js';
import type { ResultSet } from '../results/result-set.js';
import type { Session } from '../session/session.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';
import type { Frontend } from './frontend.js';

/** What a colon-command works with. */
export interface Context {
  readonly session: Session;
  readonly frontend: Frontend;
  /** The targets, or the set of an enclosing `:to`. */
  readonly hosts: HostSet;
  /** Inside a `:to`. */
  readonly isNarrowed: boolean;
  /** Further lines of the same file or paste follow. */
  readonly hasMore: boolean;
  /** Aborts at Ctrl-C. */
  readonly signal: AbortSignal;
  /** The whole table. */
  readonly commands: readonly Command[];
  notify(level: Notice['level'], text: string): void;
  /** A set of the session's hosts, once the groups in it are known. */
  choose(text: string): Promise<HostSet>;
  /** Narrowed by an enclosing `:to`. Where there is none, it says so. */
  lastResult(): ResultSet | undefined;
  /** In sync mode, waits for a run. */
  await(run: ActiveRun): Promise<void>;
  runOn(hosts: HostSet, line: string): Promise<void>;
  runFile(path: string): Promise<void>;
  /** Undefined turns logging off. */
  logTo(folder: string | undefined): Promise<void>;
}

/** The values of a command's arguments. One that was left out is empty. */
export type Values = readonly [string, string];

/** One word of a command, or for the last one all that is left. */
export interface Argument {
  /** As the usage shows it. */
  readonly name: string;
  readonly optional?: boolean;
  /**
   * `line`: any line, a colon-command too. `shell`: shell text, which may go on over several lines. `keys`: text whose
   * spaces count. `secret`: it may be a password typed by mistake. `files`: words that the local shell has split. A list
   * gives the words to complete.
   */
  readonly kind?:
    | 'hosts'
    | 'new-hosts'
    | 'line'
    | 'shell'
    | 'keys'
    | 'secret'
    | 'command'
    | 'local-path'
    | 'local-files'
    | 'remote-files'
    | readonly string[];
}

/**
 * When a command runs in the interface. By default: in its turn, once the targets are logged in.
 * `at-once`: it only looks. `while-running`: it is about the command under way, so it does not wait for that.
 * `ahead`: it frees the user from slow hosts, so it waits neither for them nor for the lines queued behind them.
 */
export type Timing = 'at-once' | 'while-running' | 'ahead' | undefined;

export interface Command {
  /** Without the colon. */
  readonly name: string;
  readonly aliases?: readonly string[];
  /** What may start a line in place of the colon and the name. */
  readonly shorthand?: RegExp;
  readonly args?: readonly Argument[];
  /** Each flag, without its dashes, and the name of its value. */
  readonly flags?: Readonly<Record<string, string>>;
  readonly summary: string;
  /** More for `:help COMMAND`. */
  readonly details?: string;
  readonly family: string;
  readonly timing?: Timing | ((session: Session, text: string) => Timing);
  /** It concerns the whole hive, so `:to` in front of it would mislead. */
  readonly wholeHive?: boolean;
  /** As a one-shot it needs no persistent shell. */
  readonly ownChannel?: boolean;
  /** Its shell text runs on this machine, so Tab completes local paths. */
  readonly isLocal?: boolean;
  /** In the interface its name alone runs it too, as the shell's command of that name would be of no use. */
  readonly colonOptional?: boolean;
  /** Keys that are typed behind it are meant for the hosts. */
  readonly takesKeys?: boolean;
  run(context: Context, args: Values, flags: ReadonlyMap<string, string>): void | Promise<void>;
}

export function family(name: string, commands: readonly Omit<Command, 'family'>[]): Command[] {
  return commands.map((command) => ({ ...command, family: name }));
}

export function usageOf({ name, args = [], flags = {} }: Command): string {
  const words = args.map((argument) => (argument.optional ? `[${argument.name}]` : argument.name));
  return [`:${name}`, ...words, ...Object.entries(flags).map(([flag, value]) => `[--${flag} ${value}]`)].join(' ');
}

export function commandNamed(commands: readonly Command[], name: string): Command | undefined {
  return commands.find((command) => command.name === name || command.aliases?.includes(name));
}

/** As `commandNamed`, but an unknown name is an error. */
export function findCommand(commands: readonly Command[], name: string): Command {
  const found = commandNamed(commands, name);
  if (found) return found;
  const names = commands.map((command) => command.name);
  const hint = /^[a-z]/i.test(name)
    ? didYouMean(name.toLowerCase(), names, ':') || '; :help lists them'
    : '; :: sends a line that starts with a colon';
  throw new UsageError(`there is no command :${excerpt(name, 40)}${hint}`);
}
