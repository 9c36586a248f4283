// Reading a colon-command's arguments, as its record declares them.
import { isAbsolute } from 'node:path';
import { homeOf } from '../hosts/files.js';
import type { Session } from '../session/session.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { pathInProcess } from '../text/files.js';
import { splitWords } from '../text/quote.js';
import { didYouMean } from '../text/suggest.js';
import { type Command, usageOf } from './command.js';

/** A word, with its quotes. */
const WORD = /(?:"(?:\\.|[^"\\])*"|'[^']*'|\\.|\S)+/gs;

export function readArguments(command: Command, text: string): { args: [string, string]; flags: Map<string, string> } {
  const { args: declared = [] } = command;
  const flags = new Map<string, string>();
  const rest = command.flags ? takeFlags(command, text, flags) : text;
  const [first, second] = declared.length > 1 ? splitFirstWord(rest) : [rest, ''];
  const args: [string, string] = [declared[0]?.kind === 'keys' ? first : first.trim(), second.trimStart()];
  const fits = args.every((value, index) => {
    const argument = declared[index];
    return value === '' ? !argument || argument.optional : argument;
  });
  if (!fits) throw new UsageError(`usage: ${usageOf(command)}`);
  return { args, flags };
}

/** The first word, and what follows it and one space. */
export function splitFirstWord(text: string): [string, string] {
  const [, word = '', rest = ''] = /^\s*(\S*)\s?(.*)$/s.exec(text) ?? [];
  return [word, rest];
}

/** One path on this machine: quoted as in a shell, or bare with its spaces. */
export function localPath(session: Session, text: string, command: string): string {
  const words = /["'\\]/.test(text) ? splitWords(text) : [{ text }];
  const [word] = words;
  if (!word || words.length > 1) throw new UsageError(`${command} takes one path`);
  const { cwd, env } = session;
  if (/^~(?:\/|$)/.test(text)) return homeOf(env) + word.text.slice(1);
  return isAbsolute(word.text)
    ? pathInProcess(word.text, session.options.pid)
    : `${cwd.replace(/\/$/, '')}/${word.text}`;
}

/** Gives the text without its flags. */
function takeFlags(command: Command, text: string, found: Map<string, string>): string {
  const known = Object.keys(command.flags ?? {});
  const words: string[] = text.match(WORD) ?? [];
  const rest: string[] = [];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [, name, joined] = /^--([^=]*)(?:=(.*))?$/s.exec(word) ?? [];
    if (name === undefined) {
      rest.push(word);
      continue;
    }
    const value = joined ?? words.shift();
    if (!known.includes(name) || found.has(name) || !value) {
      const hint = known.includes(name) ? '' : didYouMean(name, known, '--');
      throw new UsageError(
        `:${command.name} cannot use "${excerpt(word, 40)}" here${hint || `; usage: ${usageOf(command)}`}`,
      );
    }
    found.set(name, splitWords(value)[0]?.text ?? '');
  }
  return rest.join(' ');
}
