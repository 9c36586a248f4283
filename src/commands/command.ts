import type { HostSet } from '../hosts/host-set.js';
import type { Notice } from '../pool/events.js';
import type { ActiveRun } from '../pool/run.js';
import type { ResultSet } from '../results/result-set.js';
import type { Step } from '../rollout/step.js';
import type { Session } from '../session/session.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { didYouMean } from '../text/suggest.js';
import type { Frontend } from './frontend.js';
import { type Argument, type Arguments, type Flags, flagName, type Input, isVerbatim } from './parameters.js';

/** What a colon-command works with. */
export interface Context {
  readonly session: Session;
  readonly frontend: Frontend;
  /** The targets, or the set of an enclosing `:to`. */
  readonly hosts: HostSet;
  /** Whether the command follows a `:to`. */
  readonly isNarrowed: boolean;
  /** Further lines of the same file or paste follow. */
  readonly hasMore: boolean;
  /** The line came as hive's own arguments, so it is the only one. */
  readonly isFromArgv: boolean;
  /** The signal aborts at Ctrl-C. */
  readonly signal: AbortSignal;
  /** The command as it was typed, which is how its results name it. */
  readonly line: string;
  /** Every colon-command that hive has. */
  readonly commands: readonly Command[];
  notify(level: Notice['level'], text: string): void;
  /** Reads a set of the session's hosts. It first runs the sources of any groups that the set names. */
  choose(text: string): Promise<HostSet>;
  /** Gives the last result, narrowed by an enclosing `:to`. If there is no result, it tells the user so. */
  lastResult(): ResultSet | undefined;
  /** Waits until no other caller of a kept session has these shells. A command has those of `hosts` from its start. */
  takeShells(hosts: HostSet): Promise<void>;
  /** In sync mode, waits for a run. */
  await(run: ActiveRun): Promise<void>;
  /** Says these lines in the interface's transcript, or else on standard error. */
  tell(lines: readonly string[]): void;
  /** Checks the steps of a rollout: this one line or, without it, the lines of the command's block. */
  stepsOf(line: string | undefined): Promise<Step[]>;
  /** Starts a step on `hosts` at the session's pace, and in sync mode waits for it. */
  perform(step: Step): Promise<ActiveRun>;
  runOn(hosts: HostSet, line: string): Promise<void>;
  runFile(path: string): Promise<void>;
  /** Starts a log for each host in this folder or, without one, turns logging off. */
  logTo(folder: string | undefined): Promise<void>;
}

/**
 * When a command runs in the interface. By default: in its turn, once the targets are logged in.
 * `at-once`: it only looks. `while-running`: it is about the command under way, so it does not wait for that.
 * `ahead`: it frees the user from slow hosts, so it waits neither for them nor for the lines queued behind them.
 */
export type Timing = 'at-once' | 'while-running' | 'ahead' | undefined;

/** What the table holds of every command. */
export interface Command extends Description {
  readonly family: string;
  /** The arguments are declared in the order in which they are typed. */
  readonly args: Arguments;
  readonly flags: Flags;
  /** If the command also has a `step`, that is used in rollouts, and this function everywhere else. */
  run?(context: Context, input: Readonly<Record<string, unknown>>): void | Promise<void>;
  /** Checks the command and makes it ready to start, but starts nothing. A command that has this can be a rollout's step. */
  step?(context: Context, input: Readonly<Record<string, unknown>>): Step | Promise<Step>;
}

interface Declaration<Args extends Arguments, Given extends Flags> extends Description {
  readonly args?: Args;
  readonly flags?: Given;
  run?(context: Context, input: Input<Args, Given>): void | Promise<void>;
  step?(context: Context, input: Input<Args, Given>): Step | Promise<Step>;
}

interface Description {
  /** The name has no colon. */
  readonly name: string;
  readonly aliases?: readonly string[];
  /** What may start a line in place of the colon and the name. */
  readonly shorthand?: RegExp;
  readonly summary: string;
  /** `:help COMMAND` shows this below the summary. */
  readonly details?: string;
  readonly timing?: Timing | ((session: Session, text: string) => Timing);
  /** Without its last argument, the command takes the lines that follow, up to `:end`. */
  readonly opensBlock?: boolean;
  /** The command concerns the whole hive, so `:to` in front of it would mislead. */
  readonly wholeHive?: boolean;
  /** With `own`, a one-shot runs it on a channel of its own, and opens no persistent shell. */
  readonly channel?: 'own';
  /** The command's shell text runs on this machine, so Tab completes local paths. */
  readonly isLocal?: boolean;
  /** In the interface the command also runs without its colon, as the shell's command of that name would be of no use. */
  readonly colonOptional?: boolean;
  /** Keys that are typed after the command are meant for the hosts. */
  readonly takesKeys?: boolean;
}

type None = Record<never, never>;

/** Declares a command. Its function gets the arguments and flags by their keys, parsed and typed. */
export function command<const Args extends Arguments = None, const Given extends Flags = None>(
  declaration: Declaration<Args, Given>,
): Omit<Command, 'family'> {
  // `readInput` gives exactly the values that `Input` describes, which the compiler cannot see.
  return { args: {}, flags: {}, ...(declaration as Declaration<Arguments, Flags>) };
}

export function family(name: string, commands: readonly Omit<Command, 'family'>[]): Command[] {
  return commands.map((each) => ({ ...each, family: name }));
}

export function lastArgumentOf(command: Command | undefined): Argument | undefined {
  return command && Object.values(command.args).at(-1);
}

export function usageOf({ name, args, flags }: Command): string {
  const declared = Object.values(args);
  const words = declared.map((argument) => (argument.optional ? `[${argument.name}]` : argument.name));
  const letters = Object.values(flags).flatMap(({ letter }) => letter ?? []);
  const options = Object.entries(flags)
    .filter(([, { letter }]) => !letter)
    .map(([key, flag]) => `[${flagName(key, flag)}${flag.value ? ` ${flag.value}` : ''}]`);
  if (letters.length > 0) options.unshift(`[-${letters.join('')}]`);
  const last = declared.at(-1);
  // Flags cannot follow shell text, and are easier to see before a list.
  const place = isVerbatim(last) || last?.words ? -1 : words.length;
  return [`:${name}`, ...words.toSpliced(place, 0, ...options)].join(' ');
}

export function commandNamed(commands: readonly Command[], name: string): Command | undefined {
  return commands.find((command) => command.name === name || command.aliases?.includes(name));
}

/** Finds a command as `commandNamed` does, but throws a `UsageError` for an unknown name. */
export function findCommand(commands: readonly Command[], name: string): Command {
  const found = commandNamed(commands, name);
  if (found) return found;
  const names = commands.map((command) => command.name);
  const hint = /^[a-z]/i.test(name)
    ? didYouMean(name.toLowerCase(), names, ':') || '; :help lists them'
    : '; :: sends a line that starts with a colon';
  throw new UsageError(`there is no command :${excerpt(name, 40)}${hint}`);
}
