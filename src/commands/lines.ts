// Telling colon-commands from shell text, and where each ends.
import { homedir } from 'node:os';
import { holdsPassword } from '../hosts/notation.js';
import { CommandReader } from '../shell/syntax/complete.js';
import { UsageError } from '../text/errors.js';
import { splitWords } from '../text/words.js';

type Line =
  | { readonly kind: 'shell'; readonly text: string }
  | { readonly kind: 'colon'; readonly name: string; readonly text: string };

export function parseLine(line: string): Line {
  const start = line.trimStart();
  if (start.startsWith('::') || start.startsWith('!!')) return { kind: 'shell', text: line.replace(/[:!]/, '') };
  if (start.startsWith('!')) return { kind: 'colon', name: 'local', text: start.slice(1) };
  if (/^\?(?:\s|$)/.test(start)) return { kind: 'colon', name: 'help', text: start.slice(1) };
  if (!start.startsWith(':')) return { kind: 'shell', text: line };
  const [, name = '', text = ''] = /^:(\S*)\s?(.*)$/s.exec(start) ?? [];
  return { kind: 'colon', name, text };
}

/** The first word, and what follows it and one space. */
export function splitFirstWord(text: string): [string, string] {
  const [, word = '', rest = ''] = /^\s*(\S*)\s?(.*)$/s.exec(text) ?? [];
  return [word, rest];
}

/** The line that is left once every `:to SET` in front is taken off, and the last such set. */
export function innermost(text: string): { line: Line; set?: string } {
  let line = parseLine(text);
  let set: string | undefined;
  while (line.kind === 'colon' && line.name === 'to') {
    const [first, rest] = splitFirstWord(line.text);
    set = first;
    line = parseLine(rest);
  }
  return { line, set };
}

export function isColonCommand(line: string): boolean {
  return parseLine(line).kind === 'colon';
}

/** Such a line stays out of the history. What follows `:secret` may be the password, typed there by mistake. */
export function holdsSecret(text: string): boolean {
  return text.split('\n').some((each) => {
    const { line, set = '' } = innermost(each);
    if (holdsPassword(set)) return true;
    if (line.kind !== 'colon') return false;
    if (line.name === 'secret') return line.text.trim() !== '' && process.env[line.text.trim()] === undefined;
    return line.name !== 'local' && holdsPassword(line.text);
  });
}

/** One path on this machine: quoted as in a shell, or bare with its spaces. */
export function localPath(text: string, command: string): string {
  const words = /["'\\]/.test(text) ? splitWords(text) : [{ text: text.trim() }];
  const [word] = words;
  if (!word || words.length > 1) throw new UsageError(`${command} takes one path`);
  return /^\s*~(?:\/|\s*$)/.test(text) ? homedir() + word.text.slice(1) : word.text;
}

/** Joins physical lines into commands, and skips blank lines and comments between them. */
export class LineJoiner {
  readonly #reader = new CommandReader();
  #lines: string[] = [];
  readonly #speaksShell: (set: string | undefined) => boolean;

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
      const { line, set } = innermost(text);
      if (line.kind === 'colon' ? line.name !== 'local' : !this.#speaksShell(set)) return text;
      shellText = line.text;
    }
    this.#lines.push(text);
    if (!this.#reader.push(shellText)) return undefined;
    const command = this.#lines.join('\n');
    this.#lines = [];
    return command;
  }
}

export function isIncomplete(text: string, speaksShell: (set: string | undefined) => boolean = () => true): boolean {
  const joiner = new LineJoiner(speaksShell);
  for (const line of text.split('\n')) joiner.push(line);
  return joiner.waitingFor !== undefined;
}
