// Telling colon-commands from shell text, and where each ends.
import type { Environment } from '../hosts/files.js';
import { holdsPassword } from '../hosts/notation.js';
import { CommandReader } from '../shell/syntax/complete.js';
import { UsageError } from '../text/errors.js';
import { argumentTexts, readInput } from './arguments.js';
import { type Command, commandNamed, lastArgumentOf } from './command.js';
import type { Dialect } from './dialect.js';
import type { Argument } from './parameters.js';
import { COMMANDS } from './table.js';

type Line =
  | { readonly kind: 'shell'; readonly text: string }
  /** `negation`: it was typed as `! LINE`, which may have been meant as the shell's "not". */
  | { readonly kind: 'colon'; readonly name: string; readonly text: string; readonly negation?: boolean };

/** The shell's own `:`, with a redirection or an expansion. A mistyped `: target web1` stays an error. */
const NULL_COMMAND = /^:(?:\s*\d?[<>]|\s+["']?\$)/;
export const BLOCK_END = /^\s*:end(?:\s+#.*)?\s*$/;

export function parseLine(line: string): Line {
  const start = line.trimStart();
  if (start.startsWith('::') || start.startsWith('!!')) return { kind: 'shell', text: line.replace(/[:!]/, '') };
  for (const { name, shorthand } of COMMANDS) {
    if (shorthand?.test(start))
      return { kind: 'colon', name, text: start.replace(shorthand, ''), negation: /^!\s/.test(start) };
  }
  if (!start.startsWith(':') || NULL_COMMAND.test(start)) return { kind: 'shell', text: line };
  const [, name = '', text = ''] = /^:(\S*)[^\S\n]?(.*)$/s.exec(start) ?? [];
  return { kind: 'colon', name, text };
}

/** The line that is left once every `:to SET` in front is taken off, its record, and the last such set. */
export function innermost(text: string): { line: Line; command?: Command; set?: string } {
  let line = parseLine(text);
  let set: string | undefined;
  for (;;) {
    const command = line.kind === 'colon' ? commandNamed(COMMANDS, line.name) : undefined;
    if (!command || !wrapsLine(command)) return { line, command, set };
    const [first, rest = ''] = argumentTexts(command, line.text);
    set = first;
    if (rest === '') return { line, command, set };
    line = parseLine(rest);
  }
}

/** Whether the command only passes a line on to other hosts, as `:to` does. */
export function wrapsLine(command: Command): boolean {
  return lastKindOf(command) === 'line' && !command.opensBlock;
}

/** Whether this is the first line of a block. A wrong one opens none, so that its mistake is reported at once. */
export function opensBlock(command: Command | undefined, text: string): boolean {
  if (!command?.opensBlock) return false;
  try {
    readInput(command, text);
  } catch (error) {
    if (error instanceof UsageError) return false;
    throw error;
  }
  return lastTextOf(command, text) === '';
}

/** Whether the first line of this text opens a block. */
export function startsBlock(text: string): boolean {
  const { command, line } = innermost(text.split('\n', 1).join(''));
  return opensBlock(command, line.text);
}

/** Whether the line goes to the hosts as it is. The others are colon-commands, their shorthands, and mistakes. */
export function isShellText(line: string): boolean {
  return parseLine(line).kind === 'shell';
}

/** Such a line stays out of the history. What follows `:secret` may be the password, typed there by mistake. */
export function holdsSecret(text: string, env: Environment): boolean {
  return text.split('\n').some((each) => {
    const { line, command, set = '' } = innermost(each);
    if (holdsPassword(set)) return true;
    const kind = lastKindOf(command);
    if (line.kind !== 'colon' || kind === 'shell') return false;
    if (command?.opensBlock) return holdsSecret(lastTextOf(command, line.text), env);
    return kind === 'secret'
      ? !['', 'off'].includes(line.text.trim()) && env[line.text.trim()] === undefined
      : holdsPassword(line.text);
  });
}

/** Joins physical lines into commands, and skips blank lines and comments between them. */
export class LineJoiner {
  readonly #reader = new CommandReader();
  readonly #dialectOf: (set: string | undefined) => Dialect;
  readonly #readsBlocks: boolean;
  #lines: string[] = [];
  /** Joins the steps of the block that is open, so that an `:end` inside a here-document does not end it. */
  #block: LineJoiner | undefined;

  /** `dialectOf` says whether the line's hosts (a `:to` set, or the targets) are at a shell or at another prompt. */
  constructor(dialectOf: (set: string | undefined) => Dialect, place: 'top' | 'in a block' = 'top') {
    this.#dialectOf = dialectOf;
    this.#readsBlocks = place === 'top';
  }

  /** What the unfinished command lacks. */
  get waitingFor(): string | undefined {
    return this.#block ? (this.#block.waitingFor ?? 'its :end') : this.#reader.waitingFor;
  }

  /** Gives a command once it is whole. A block is one command, from its first line to its `:end`. */
  push(text: string): string | undefined {
    let shellText: string | undefined = text;
    if (this.#block) {
      this.#lines.push(text);
      return BLOCK_END.test(this.#block.push(text) ?? '') ? this.#take() : undefined;
    }
    if (this.#lines.length === 0) {
      if (/^\s*(?:#|$)/.test(text)) return undefined;
      const { line, command, set } = innermost(text);
      if (this.#readsBlocks && opensBlock(command, line.text)) {
        this.#block = new LineJoiner((inner) => this.#dialectOf(inner ?? set), 'in a block');
        this.#lines.push(text);
        return undefined;
      }
      shellText = this.#shellTextIn(text, undefined);
      if (shellText === undefined) return text;
    }
    this.#lines.push(text);
    return this.#reader.push(shellText) ? this.#take() : undefined;
  }

  /** The part of a line that a shell will read, and that may therefore go on in the next line. */
  #shellTextIn(text: string, outerSet: string | undefined): string | undefined {
    const { line, command, set = outerSet } = innermost(text);
    if (line.kind === 'shell') return this.#dialectOf(set) !== 'program' ? line.text : undefined;
    const rest = command ? lastTextOf(command, line.text) : '';
    if (rest === '' || (line.negation && this.#dialectOf(set) !== 'shell')) return undefined;
    if (lastKindOf(command) === 'line') return this.#shellTextIn(rest, set);
    return lastKindOf(command) === 'shell' && (command?.isLocal || this.#dialectOf(set) !== 'program')
      ? rest
      : undefined;
  }

  #take(): string {
    this.#block = undefined;
    return this.#lines.splice(0).join('\n');
  }
}

function lastKindOf(command: Command | undefined): Argument['kind'] {
  return lastArgumentOf(command)?.kind;
}

function lastTextOf(command: Command, text: string): string {
  return argumentTexts(command, text)[Object.keys(command.args).length - 1] ?? '';
}
