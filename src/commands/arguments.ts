// Reading a colon-command's arguments and flags, as its record declares them.
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { quote, splitWords, type Word } from '../text/quote.js';
import { didYouMean } from '../text/suggest.js';
import { type Command, usageOf } from './command.js';
import { type Argument, type Flag, flagName, isVerbatim } from './parameters.js';

/** The end of a line that came as hive's own arguments. The local shell has split and unquoted these words already. */
export interface Argv {
  readonly words: readonly string[];
  /** Whether a local file has exactly this name. The name is then no glob, whatever characters it holds. */
  isFile(word: string): boolean;
}

/** A word, with its quotes. */
const QUOTED_WORD = /^(?:"(?:\\.|[^"\\])*"|'[^']*'|\\.|\S)+/s;
const QUOTED_FLAG = /^(['"])(-[a-z-]+)\1(?=\s|$)/;
const COMMENT = /^#[^\n]*$/;

/**
 * `input` has each argument and flag under its key. `typed` is the whole command as a line, which is how results name
 * it. A mistake is a `UsageError`.
 */
export function readInput(
  command: Command,
  text: string,
  argv?: Argv,
): { input: Record<string, unknown>; typed: string } {
  const reader = new InputReader(command, text, argv);
  return { input: reader.read(), typed: `:${command.name}${reader.typed && ` ${reader.typed}`}` };
}

/** The text of each argument, as far as it can be read. Those that were left out are empty. */
export function argumentTexts(command: Command, text: string): readonly string[] {
  const reader = new InputReader(command, text, undefined);
  try {
    reader.read();
  } catch (error) {
    // The mistake is reported when the line runs.
    if (!(error instanceof UsageError)) throw error;
  }
  return reader.texts;
}

class InputReader {
  /** The text of each argument that has been read. */
  readonly texts: string[] = [];
  /** What has been read, with quotes around those words of `argv` that would need them in a line. */
  typed = '';
  readonly #command: Command;
  readonly #argv: Argv | undefined;
  readonly #flags: ReadonlyMap<string, readonly [key: string, flag: Flag]>;
  readonly #values = new Map<string, unknown>();
  /** Each word of `argv`, by the length of the text that is left where it starts. */
  readonly #wholeWords = new Map<number, string>();
  #rest: string;
  #flagsEnded: boolean;

  constructor(command: Command, text: string, argv: Argv | undefined) {
    this.#command = command;
    this.#argv = argv;
    this.#rest = text;
    this.#flags = new Map(Object.entries(command.flags).map(([key, flag]) => [flagName(key, flag), [key, flag]]));
    this.#flagsEnded = this.#flags.size === 0;
    let left = -1;
    for (const word of argv?.words.toReversed() ?? []) {
      left += word.length + 1;
      this.#wholeWords.set(left, word);
    }
  }

  read(): Record<string, unknown> {
    const declared = Object.entries(this.#command.args);
    for (const [index, [key, argument]] of declared.entries())
      this.#values.set(key, this.#readArgument(argument, index === declared.length - 1));
    this.#readFlags(undefined);
    if (this.#rest.trim() !== '') throw this.#wrong();
    for (const [key, flag] of this.#flags.values())
      if (flag.value === undefined && !this.#values.has(key)) this.#values.set(key, false);
    return Object.fromEntries(this.#values);
  }

  #readArgument(argument: Argument, isLast: boolean): unknown {
    if (argument.words) {
      const words = this.#readWords(argument);
      if (words.length === 0 && !argument.optional) throw this.#wrong();
      return words;
    }
    const text = isLast ? this.#readRest(argument) : this.#readWord(argument);
    this.texts.push(text);
    if (text !== '') return argument.parse ? argument.parse(text, `:${this.#command.name}`) : text;
    if (!argument.optional) throw this.#wrong();
    return undefined;
  }

  /** Quotes and backslashes stay in it, since a host set has rules of its own for those. */
  #readWord(argument: Argument): string {
    this.#readFlags(argument);
    const [word = ''] = /^\S*/.exec(this.#rest) ?? [];
    return argument.when?.test(word) === false ? '' : this.#take(word.length);
  }

  #readRest(argument: Argument): string {
    if (argument.kind === 'keys') return this.#take(this.#rest.length);
    this.#readFlags(argument);
    if (isVerbatim(argument)) {
      // In `:roll 1 # slowly`, the comment must not become the only step, or the block's lines would run everywhere.
      if (argument.optional && argument.kind !== 'pattern' && COMMENT.test(this.#rest)) this.#rest = '';
      const text = this.#take(this.#rest.length);
      // A space at the end of shell text may be escaped, and then it counts.
      return argument.kind === 'pattern' ? text.trim() : text;
    }
    let text = '';
    while (this.#rest !== '') {
      text += this.#take(QUOTED_WORD.exec(this.#rest)?.[0].length ?? 0);
      text += this.#take(this.#rest.search(/\S|$/));
      this.#readFlags(argument);
    }
    return text.trimEnd();
  }

  #readWords(argument: Argument): Word[] {
    const isFiles = argument.kind === 'local-files' || argument.kind === 'remote-files';
    const words: Word[] = [];
    for (this.#readFlags(argument); this.#rest !== ''; this.#readFlags(argument)) {
      const whole = isFiles ? this.#takeWholeWord() : undefined;
      if (whole === undefined) words.push(...this.#takeQuotedWord());
      else {
        const isGlob = /[*?[]/.test(whole) && !(argument.kind === 'local-files' && this.#argv?.isFile(whole));
        words.push({ text: whole, pattern: isGlob ? whole.replaceAll('\\', '\\\\') : undefined });
      }
    }
    return words;
  }

  /** Reads the flags that stand before the next word of `next`, and the spaces around them. */
  #readFlags(next: Argument | undefined): void {
    const hasLetters = Object.values(this.#command.flags).some(({ letter }) => letter);
    for (this.#skipSpaces(); !this.#flagsEnded; this.#skipSpaces()) {
      // As in a shell, quotes around a flag of `:put` do not make it a file's name. Only `--` does.
      if (hasLetters && !this.#argv) this.#rest = this.#rest.replace(QUOTED_FLAG, '$2');
      const [word, name = ''] = /^(--[^\s=]*|-\S+)=?/.exec(this.#rest) ?? [];
      if (word === undefined || !(name.startsWith('--') || hasLetters)) return;
      // A regular expression may well start with dashes.
      if (next?.kind === 'pattern' && !this.#flags.has(name)) return;
      this.#take(word.length);
      if (word === '--') this.#flagsEnded = true;
      else if (name.startsWith('--')) this.#readFlag(name, word.endsWith('='));
      else for (const letter of name.slice(1)) this.#readFlag(`-${letter}`, false);
    }
  }

  #readFlag(name: string, isJoined: boolean): void {
    const [key, flag] = this.#flags.get(name) ?? [];
    if (key === undefined || !flag) {
      const long = [...this.#flags.keys()].filter((each) => each.startsWith('--')).map((each) => each.slice(2));
      const hint = name.startsWith('--') ? didYouMean(name.slice(2), long, '--') : '';
      const cause = `unknown option ${excerpt(name, 40)}`;
      throw hint
        ? new UsageError(cause + hint)
        : this.#wrong(`${cause} (put -- before a word that starts with a dash)`);
    }
    if (flag.value === undefined) {
      if (isJoined) throw this.#wrong(`${name} takes no value`);
      this.#values.set(key, true);
      return;
    }
    if (this.#values.has(key)) throw this.#wrong(`${name} is given twice`);
    const text = this.#takeValue(name, flag, isJoined);
    if (!text) throw this.#wrong(`${name} needs a value`);
    this.#values.set(key, flag.parse ? flag.parse(text, name) : text);
  }

  #takeValue(name: string, { kind }: Flag, isJoined: boolean): string | undefined {
    if (!isJoined) this.#skipSpaces();
    const joined = isJoined ? this.#wholeWords.get(this.#rest.length + name.length + 1) : undefined;
    if (joined !== undefined) return this.#takeLiteral(joined.length - name.length - 1);
    return this.#takeWholeWord() ?? (kind === 'pattern' ? this.#takePattern(name) : this.#takeQuotedWord()[0]?.text);
  }

  #takePattern(name: string): string {
    const [word = '', , quoted] = /^(['"])(.*?)\1(?=\s|$)|^(?:\\.|\S)*/s.exec(this.#rest) ?? [];
    if (quoted === undefined && /^['"]/.test(word)) throw this.#wrong(`the value of ${name} lacks its closing quote`);
    this.#take(word.length);
    return quoted ?? word;
  }

  #takeWholeWord(): string | undefined {
    const word = this.#wholeWords.get(this.#rest.length);
    return word === undefined ? undefined : this.#takeLiteral(word.length);
  }

  #takeLiteral(length: number): string {
    const word = this.#rest.slice(0, length);
    this.#rest = this.#rest.slice(length);
    this.typed += /[\s'"\\]/.test(word) ? quote(word) : word;
    return word;
  }

  #takeQuotedWord(): Word[] {
    return splitWords(this.#take(QUOTED_WORD.exec(this.#rest)?.[0].length ?? 0));
  }

  #skipSpaces(): void {
    // An empty word of argv must stay a word: it is most likely an unset variable in place of a path.
    while (/^\s/.test(this.#rest) && !this.#wholeWords.get(this.#rest.length)) {
      if (this.#wholeWords.has(this.#rest.length)) this.#refuseEmptyWord();
      this.#take(1);
    }
    if (this.#rest === '' && this.#wholeWords.has(0)) this.#refuseEmptyWord();
  }

  #refuseEmptyWord(): void {
    if (Object.values(this.#command.args).some(({ words }) => words)) throw this.#wrong('an argument is empty');
  }

  #take(length: number): string {
    const taken = this.#rest.slice(0, length);
    this.#rest = this.#rest.slice(length);
    this.typed += taken;
    return taken;
  }

  #wrong(cause?: string): UsageError {
    return new UsageError(`${cause ? `${cause}; ` : ''}usage: ${usageOf(this.#command)}`);
  }
}
