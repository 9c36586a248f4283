// Telling colon-commands from shell text, and where each ends.
import type { Environment } from '../hosts/files.js';
import { holdsPassword } from '../hosts/notation.js';
import { CommandReader } from '../shell/syntax/complete.js';
import { argumentTexts } from './arguments.js';
import { type Command, commandNamed, lastArgumentOf } from './command.js';
import type { Argument } from './parameters.js';
import { COMMANDS } from './table.js';

type Line =
  | { readonly kind: 'shell'; readonly text: string }
  /** `negation`: it was typed as `! LINE`, which may have been meant as the shell's "not". */
  | { readonly kind: 'colon'; readonly name: string; readonly text: string; readonly negation?: boolean };

/** The shell's own `:`, with a redirection or an expansion. A mistyped `: target web1` stays an error. */
const NULL_COMMAND = /^:(?:\s*\d?[<>]|\s+["']?\$)/;

export function parseLine(line: string): Line {
  const start = line.trimStart();
  if (start.startsWith('::') || start.startsWith('!!')) return { kind: 'shell', text: line.replace(/[:!]/, '') };
  for (const { name, shorthand } of COMMANDS) {
    if (shorthand?.test(start))
      return { kind: 'colon', name, text: start.replace(shorthand, ''), negation: /^!\s/.test(start) };
  }
  if (!start.startsWith(':') || NULL_COMMAND.test(start)) return { kind: 'shell', text: line };
  const [, name = '', text = ''] = /^:(\S*)\s?(.*)$/s.exec(start) ?? [];
  return { kind: 'colon', name, text };
}

/** The line that is left once every `:to SET` in front is taken off, its record, and the last such set. */
export function innermost(text: string): { line: Line; command?: Command; set?: string } {
  let line = parseLine(text);
  let set: string | undefined;
  for (;;) {
    const command = line.kind === 'colon' ? commandNamed(COMMANDS, line.name) : undefined;
    if (!command || lastKindOf(command) !== 'line') return { line, command, set };
    const rest = lastTextOf(command, line.text);
    if (Object.values(command.args)[0]?.kind === 'hosts') set = argumentTexts(command, line.text)[0];
    if (rest === '') return { line, command, set };
    line = parseLine(rest);
  }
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
    return kind === 'secret'
      ? line.text.trim() !== '' && env[line.text.trim()] === undefined
      : holdsPassword(line.text);
  });
}

/** Joins physical lines into commands, and skips blank lines and comments between them. */
export class LineJoiner {
  readonly #reader = new CommandReader();
  readonly #speaksShell: (set: string | undefined) => boolean;
  #lines: string[] = [];

  /** `speaksShell` says whether the line's hosts (a `:to` set, or the targets) are at a shell rather than another prompt. */
  constructor(speaksShell: (set: string | undefined) => boolean) {
    this.#speaksShell = speaksShell;
  }

  /** What the unfinished command lacks. */
  get waitingFor(): string | undefined {
    return this.#reader.waitingFor;
  }

  /** Gives a command once it is whole. */
  push(text: string): string | undefined {
    let shellText = text;
    if (this.#lines.length === 0) {
      if (/^\s*(?:#|$)/.test(text)) return undefined;
      const { line, command, set } = innermost(text);
      if (line.kind === 'colon' ? lastKindOf(command) !== 'shell' : !this.#speaksShell(set)) return text;
      shellText = command ? lastTextOf(command, line.text) : line.text;
    }
    this.#lines.push(text);
    if (!this.#reader.push(shellText)) return undefined;
    const command = this.#lines.join('\n');
    this.#lines = [];
    return command;
  }
}

function lastKindOf(command: Command | undefined): Argument['kind'] {
  return lastArgumentOf(command)?.kind;
}

function lastTextOf(command: Command, text: string): string {
  return argumentTexts(command, text)[Object.keys(command.args).length - 1] ?? '';
}
