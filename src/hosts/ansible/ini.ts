// No message here quotes a line: it may hold ansible_password.
import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';
import { didYouMean } from '../../text/suggest.js';
import { at } from '../inventory.js';
import { type Graph, type Group, Retyped, type Variables } from './graph.js';

const KINDS = ['hosts', 'children', 'vars'] as const;
const HEADER = /^\[([^:\]]+)(?::\s*([a-z]{2,})\s*)?\]\s*(?:[#;].*)?$/i;

interface Section {
  readonly group: Group;
  readonly kind: (typeof KINDS)[number];
}

export function readIni(text: string, file: string, graph: Graph, warn: (message: string) => void): void {
  let section: Section = { group: graph.define('ungrouped'), kind: 'hosts' };
  for (const [index, untrimmed] of text.split('\n').entries()) {
    const line = untrimmed.trim();
    if (line === '' || /^[#;]/.test(line)) continue;
    const place = `${file}:${index + 1}`;
    at(place, () => {
      const [, name, kind = 'hosts'] = HEADER.exec(line) ?? [];
      if (name !== undefined) section = sectionOf(name.trim(), kind, place, graph);
      else if (/^\[[^\]]*$/.test(line)) throw new UsageError('the name of a section is not closed with ]');
      else if (section.kind === 'hosts') readHost(line, section.group, place, graph, warn);
      else if (section.kind === 'children') readChild(line, section.group, place, graph);
      else readVariable(line, section.group, place, warn);
    });
  }
}

function sectionOf(name: string, typed: string, place: string, graph: Graph): Section {
  if (/[\s[]/.test(name)) throw new UsageError('the name of a section cannot hold a space or a [');
  const kind = KINDS.find((each) => each === typed);
  if (!kind) throw new UsageError(`unknown kind of section ":${excerpt(typed, 80)}"${didYouMean(typed, KINDS, ':')}`);
  return { kind, group: kind === 'vars' ? graph.mention(name, place) : graph.define(name) };
}

function readHost(line: string, group: Group, place: string, graph: Graph, warn: (message: string) => void): void {
  const [pattern = '', ...assignments] = splitIniWords(line);
  // Ansible starts a comment at a # even inside a word, so it takes `teo#root#192.0.2.8@gateway` for the host `teo`.
  if (line.startsWith(`${pattern}#`) && /^[^\s@]*@/.test(line.slice(pattern.length)))
    throw new UsageError('Ansible reads the # in this name as the start of a comment; put the name in quotes');
  const last = assignments.at(-1) ?? '';
  if (/^ansible_(?:ssh_)?user=/.test(last) && line.includes(`${last}#`))
    warn(
      `${place}: Ansible reads the # in this user as the start of a comment, and so does hive; put the user in quotes`,
    );
  if (pattern.includes('=')) throw new UsageError(`a variable goes after a host, or under [${group.name}:vars]`);
  const variables: Variables = new Map();
  for (const assignment of assignments) {
    const equals = assignment.indexOf('=');
    if (equals < 1) {
      throw new UsageError(
        'expected key=value after the host; quote a value that holds spaces, such as a {{ template }}',
      );
    }
    variables.set(assignment.slice(0, equals), { value: literalOf(assignment.slice(equals + 1)), place });
  }
  graph.addHosts(group, pattern, variables, place);
}

function readChild(line: string, group: Group, place: string, graph: Graph): void {
  const [name = '', ...more] = splitIniWords(line);
  if (more.length > 0) throw new UsageError('expected the name of one group');
  graph.addChild(group, graph.mention(name, place), place);
}

function readVariable(line: string, group: Group, place: string, warn: (message: string) => void): void {
  const equals = line.indexOf('=');
  if (equals < 1) throw new UsageError(`expected key=value under [${group.name}:vars]`);
  const key = line.slice(0, equals).trim();
  if (/\s/.test(key))
    warn(`${place}: this sets a variable with a space in its name; a host goes under [${group.name}]`);
  group.variables.set(key, { value: literalOf(withoutComment(line.slice(equals + 1)).trim()), place });
}

/** A comment starts outside quotes, after a space, a closing quote or a number. */
function withoutComment(value: string): string {
  const marks = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|(?<=[\s"'])[#;]|#(?<=^\s*\d+#)/g;
  const start = [...value.matchAll(marks)].find(([mark]) => mark.length === 1)?.index;
  return value.slice(0, start);
}

/** Ansible reads a value as a Python literal where it can, which takes off one more pair of quotes. */
function literalOf(value: string): unknown {
  if (value === 'None') return null;
  if (/^(?:00+|0[xob][\da-f]+|\d+(?:_\d+)+|\d+\.(?:\d+0)?|0\d+\.\d+|\+\d+|\d+e\d+)$/i.test(value))
    return new Retyped(value);
  return /^(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')$/.test(value)
    ? value.slice(1, -1).replace(/\\(["'\\])/g, '$1')
    : value;
}

/** Splits a line as a shell would, without expanding anything. A word that starts with `#` or `;` starts a comment. */
function splitIniWords(line: string): string[] {
  const words: string[] = [];
  let word: string | undefined;
  let quote: string | undefined;
  for (let index = 0; index < line.length; index++) {
    let character = line.charAt(index);
    if (quote === undefined && /\s/.test(character)) {
      if (word !== undefined) words.push(word);
      word = undefined;
      continue;
    }
    if (quote === undefined && (character === '#' || (character === ';' && word === undefined))) break;
    if (character === quote || (quote === undefined && /['"]/.test(character))) {
      quote = quote === undefined ? character : undefined;
      character = '';
    } else if (character === '\\' && (quote === undefined || (quote === '"' && /["\\]/.test(line.charAt(index + 1))))) {
      character = line.charAt(++index);
    }
    word = (word ?? '') + character;
  }
  if (quote !== undefined) throw new UsageError('a quote is not closed');
  return word === undefined ? words : [...words, word];
}
