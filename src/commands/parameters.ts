// How a colon-command declares its arguments and flags, and the types of the values that it then gets.
import type { Word } from '../text/quote.js';
import { parseSeconds } from '../text/units.js';

/** Turns text into a value, or throws a `UsageError`. `what` names the flag or the command, for that error. */
type Parse = (text: string, what: string) => unknown;

/** An argument is one word. The last one is all that is left of the line. */
export interface Argument {
  /** The name in the usage line. */
  readonly name: string;
  readonly optional?: true;
  /** The argument is present only if the next word has this form. */
  readonly when?: RegExp;
  /** The value is a list of words, split and unquoted as a shell would. */
  readonly words?: true;
  readonly parse?: Parse;
  /**
   * Decides what Tab completes, and how the text is read. `line` is any line, a colon-command too. `shell` is shell
   * text, which may go on over several lines. `pattern` is a regular expression. Flags must stand before those three.
   * `keys` is text whose spaces count. `secret` may be a password that was typed by mistake. A list gives the words
   * to complete.
   */
  readonly kind?:
    | 'hosts'
    | 'new-hosts'
    | 'line'
    | 'shell'
    | 'pattern'
    | 'keys'
    | 'secret'
    | 'command'
    | 'fields'
    | 'condition'
    | 'local-path'
    | 'local-files'
    | 'remote-files'
    | readonly string[];
}

/** A flag is typed as `--` and its key, with `maxFail` as `--max-fail`. */
export interface Flag {
  /** The name of its value in the usage line. A flag without one is a switch. */
  readonly value?: string;
  /** A switch with a letter is typed as `-r`, or joined with others as `-rp`, and has no long form. */
  readonly letter?: string;
  /**
   * What Tab completes its value with.
   * `pattern` is a regular expression: its backslashes stay, and quotes count only around the whole of it.
   */
  readonly kind?: 'fields' | 'pattern';
  readonly parse?: Parse;
}

export type Arguments = Readonly<Record<string, Argument>>;
export type Flags = Readonly<Record<string, Flag>>;

type Parsed<Parameter> = Parameter extends { parse(text: string, what: string): infer Value } ? Value : string;
type ArgumentValue<Declared> = Declared extends { words: true }
  ? readonly Word[]
  : Declared extends { optional: true }
    ? Parsed<Declared> | undefined
    : Parsed<Declared>;
type FlagValue<Declared> = Declared extends { value: string } ? Parsed<Declared> | undefined : boolean;

/** What a command's function gets: each argument and flag under its key. */
export type Input<Args extends Arguments, Given extends Flags> = {
  readonly [Key in keyof Args]: ArgumentValue<Args[Key]>;
} & { readonly [Key in keyof Given]: FlagValue<Given[Key]> };

export const SWITCH = {} as const;
/** The value is typed in seconds, and given in milliseconds. */
export const SECONDS = { value: 'SECS', parse: parseSeconds } as const;

export function flagName(key: string, { letter }: Flag): string {
  return letter ? `-${letter}` : `--${key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`;
}

/** Whether the argument is taken exactly as typed, so that nothing in it counts as a flag. */
export function isVerbatim(argument: Argument | undefined): boolean {
  return argument?.kind === 'line' || argument?.kind === 'shell' || argument?.kind === 'pattern';
}
