import { readdir } from 'node:fs/promises';
import { resolve } from 'node:path';
import { argumentTexts } from '../../commands/arguments.js';
import { type Command, commandNamed } from '../../commands/command.js';
import { parseLine } from '../../commands/lines.js';
import { flagName, isVerbatim } from '../../commands/parameters.js';
import { plainText } from '../../text/clean.js';
import { codeOf } from '../../text/errors.js';

export interface LocalFolders {
  readonly cwd: string;
  readonly home: string | undefined;
}

interface Vocabulary {
  readonly commands: readonly Command[];
  /** Host names, `all`, groups with their `@`, and the `@KEY=` or `@KEY=VALUE` that could follow `typed`. */
  hostWords(typed: string): string[];
  /** The same for hosts that could be added. */
  newHostWords(typed: string): string[];
  /** The fields of the last result's table. */
  fields(): Promise<readonly string[]>;
  remote(prefix: string, kind: 'paths' | 'commands'): Promise<string[]>;
  readonly local: LocalFolders;
}

interface Completion {
  /** Where the word under completion starts. */
  readonly from: number;
  /** What the word becomes. */
  readonly word: string;
  /** What to list, where there are several. */
  readonly choices: readonly string[];
}

/** What a command's name follows: the start, an operator, a keyword, or a program that runs another. */
const BEFORE_COMMAND =
  /(?:^|[\n;&|(`])\s*(?:(?:do|then|else|if|while|until|sudo|doas|env|time|nohup|nice|exec|xargs|watch|which|type|man|\w+=\S*)\s+)*$/;

/** Completes the end of `text`, which is what stands before the cursor. */
export async function complete(text: string, vocabulary: Vocabulary): Promise<Completion | undefined> {
  const line = text.slice(text.lastIndexOf('\n') + 1).trimStart();
  const remote = (start = 0): Promise<Completion | undefined> =>
    completePath(text, (prefix, from) => {
      const before = text.slice(Math.max(start, from - 200), from);
      const isName = prefix !== '' && !prefix.includes('/') && BEFORE_COMMAND.test(before);
      return vocabulary.remote(prefix, isName ? 'commands' : 'paths');
    });
  const local = (start: number): Promise<Completion | undefined> =>
    completePath(text, (prefix) => localPaths(prefix, vocabulary.local), start);
  const parsed = parseLine(line);
  if (parsed.kind === 'shell') return remote();

  const names = vocabulary.commands.map((command) => command.name);
  if (line === `:${parsed.name}`) return choose(text, parsed.name, names, ' ');
  const command = commandNamed(vocabulary.commands, parsed.name);
  if (!command) return undefined;
  const args = Object.values(command.args);
  const completes = args.at(-1)?.kind;
  const rest = parsed.text;
  const lastWord = rest.slice(rest.search(/\S*$/));
  // Where the last argument is a line or shell text, this is as much of it as has been typed.
  const inner = argumentTexts(command, rest)[args.length - 1];
  const flags = Object.entries(command.flags).map(([key, flag]) => flagName(key, flag));
  if (lastWord.startsWith('--') && !(inner && isVerbatim(args.at(-1)))) return choose(text, lastWord, flags, ' ');
  const field = lastShellWord(text, text.length - rest.length);
  const before = text.slice(text.length - rest.length, field.from);
  if (takesField(command, before)) return completeField(field, await vocabulary.fields());
  if (completes === 'remote-files') return remote();
  if (completes === 'local-path' || completes === 'local-files' || command.isLocal)
    return local(text.length - rest.length);
  if (completes === 'command') return choose(text, lastWord.replace(/^:/, ''), names, '');
  if (typeof completes === 'object') return choose(text, lastWord, completes, '');
  if (completes === 'shell') return remote(text.length - (inner ?? '').length);
  if (completes !== 'hosts' && completes !== 'new-hosts' && completes !== 'line') return undefined;

  if (completes !== 'line' || inner === undefined || (inner === '' && lastWord !== '')) {
    if (args[0]?.kind !== 'hosts' && args[0]?.kind !== 'new-hosts') return undefined;
    const host = lastWord.slice(lastWord.search(/[^,!&^]*$/)).replace(/^[+-]/, '');
    const isNew = args[0]?.kind === 'new-hosts';
    return choose(text, host, isNew ? vocabulary.newHostWords(host) : vocabulary.hostWords(host), '');
  }
  const completion = await complete(inner, vocabulary);
  return completion && { ...completion, from: completion.from + text.length - inner.length };
}

/** Whether a field's name comes next. `before` is what has been typed after the command's name. */
function takesField({ args, flags }: Command, before: string): boolean {
  const flag = Object.entries(flags).find(
    ([key, each]) => each.value && before.replace(/[\s=]+$/, '').endsWith(flagName(key, each)),
  );
  const { kind } = flag?.[1] ?? Object.values(args).at(-1) ?? {};
  return kind === 'fields' || (kind === 'condition' && /(?:^|\sand\s)\s*$/i.test(before));
}

/** Any letter case will do, as it does in the commands. A name that is not one plain word gets quotes. */
function completeField(
  { from, prefix }: { from: number; prefix: string },
  fields: readonly string[],
): Completion | undefined {
  const matches = fields.filter(
    (field) =>
      field.toLowerCase().startsWith(prefix.toLowerCase()) && !/[\p{Cc}"\\]/u.test(field) && field === plainText(field),
  );
  if (matches.length === 0) return undefined;
  const common = commonStart(matches);
  const word = common.length < prefix.length ? prefix : common;
  const quote = /[^\p{L}\d_%./:[\]-]|^-/u.test(word) ? '"' : '';
  return matches.length === 1
    ? { from, word: `${quote}${word}${quote} `, choices: [] }
    : { from, word: quote + word, choices: matches };
}

function choose(text: string, prefix: string, words: readonly string[], ending: string): Completion | undefined {
  const matches = words.filter((word) => word.startsWith(prefix));
  if (matches.length === 0) return undefined;
  const from = text.length - prefix.length;
  const word = commonStart(matches);
  return matches.length === 1 ? { from, word: word + ending, choices: [] } : { from, word, choices: matches };
}

async function completePath(
  text: string,
  list: (prefix: string, from: number) => Promise<string[]>,
  earliest = 0,
): Promise<Completion | undefined> {
  const { from, quote, prefix } = lastShellWord(text, earliest);
  // A name with control characters cannot be shown or typed.
  const paths = (await list(prefix, from)).filter((path) => path === plainText(path) && !/[\t\n]/.test(path));
  if (paths.length === 0) return undefined;
  const common = commonStart(paths);
  if (common.length < prefix.length) return undefined;
  const ending = paths.length === 1 && !common.endsWith('/') ? `${quote} ` : '';
  const folderLength = prefix.lastIndexOf('/') + 1;
  return {
    from,
    word: text.slice(from) + escaped(common.slice(prefix.length), quote, prefix === '') + ending,
    choices: paths.length === 1 ? [] : paths.map((path) => path.slice(folderLength)),
  };
}

/** The host chose this name, so nothing in it may mean anything to a shell. */
function escaped(name: string, quote: string, startsWord: boolean): string {
  if (quote === "'") return name.replaceAll("'", "'\\''");
  if (quote === '"') return name.replace(/["$`\\]/g, '\\$&');
  const safe = name.replace(/[^\w./+,:@%\u0080-\uffff-]/g, '\\$&');
  return startsWord && safe.startsWith('-') ? `./${safe}` : safe;
}

/** The last word without its quoting, and the quote that is still open. */
function lastShellWord(text: string, earliest: number): { from: number; quote: string; prefix: string } {
  let [from, quote, prefix] = [earliest, '', ''];
  for (let at = earliest; at < text.length; at++) {
    const character = text.charAt(at);
    if (character === quote) quote = '';
    else if (character === '\\' && quote !== "'") prefix += text.charAt(++at);
    else if (quote === '' && /['"]/.test(character)) quote = character;
    else if (quote === '' && /[\s;&|<>()=`]/.test(character)) [from, prefix] = [at + 1, ''];
    else prefix += character;
  }
  return { from, quote, prefix };
}

function commonStart(words: readonly string[]): string {
  const common = [...(words[0] ?? '')];
  for (const word of words) while (!word.startsWith(common.join(''))) common.pop();
  return common.join('');
}

async function localPaths(prefix: string, { cwd, home = '~' }: LocalFolders): Promise<string[]> {
  const folder = prefix.slice(0, prefix.lastIndexOf('/') + 1);
  try {
    const path = folder.replace(/^~(?=\/)/, () => home);
    const entries = await readdir(resolve(cwd, path), { withFileTypes: true });
    return entries
      .filter(({ name }) => !name.startsWith('.') || prefix.length > folder.length)
      .map((entry) => folder + entry.name + (entry.isDirectory() ? '/' : ''))
      .filter((path) => path.startsWith(prefix));
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'EACCES'].includes(codeOf(error) ?? '')) return [];
    throw error;
  }
}
