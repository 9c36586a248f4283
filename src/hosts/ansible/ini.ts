// No message here quotes a line: it may hold ansible_password.
import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';
import { didYouMean } from '../../text/suggest.js';
import { at } from '../inventory.js';
import type { Graph, Group, Variables } from './graph.js';
import { splitIniWords } from './words.js';

const KINDS = ['hosts', 'children', 'vars'] as const;
const HEADER = /^\[([^:\]]+)(?::\s*([a-z]{2,})\s*)?\]\s*(?:[#;].*)?$/i;

interface Section {
  readonly group: Group;
  readonly kind: (typeof KINDS)[number];
}

export function readIni(text: string, file: string, graph: Graph): void {
  let section: Section = { group: graph.define('ungrouped'), kind: 'hosts' };
  for (const [index, untrimmed] of text.split('\n').entries()) {
    const line = untrimmed.trim();
    if (line === '' || /^[#;]/.test(line)) continue;
    const place = `${file}:${index + 1}`;
    at(place, () => {
      const [, name, kind = 'hosts'] = HEADER.exec(line) ?? [];
      if (name !== undefined) section = sectionOf(name.trim(), kind, place, graph);
      else if (/^\[[^\]]*$/.test(line)) throw new UsageError('the name of a section is not closed with ]');
      else if (section.kind === 'hosts') readHost(line, section.group, place, graph);
      else if (section.kind === 'children') readChild(line, section.group, place, graph);
      else readVariable(line, section.group, place);
    });
  }
}

function sectionOf(name: string, typed: string, place: string, graph: Graph): Section {
  const kind = KINDS.find((each) => each === typed);
  if (!kind) throw new UsageError(`unknown kind of section ":${excerpt(typed, 80)}"${didYouMean(typed, KINDS, ':')}`);
  return { kind, group: kind === 'vars' ? graph.mention(name, place) : graph.define(name) };
}

function readHost(line: string, group: Group, place: string, graph: Graph): void {
  const [pattern = '', ...assignments] = splitIniWords(line);
  if (pattern.includes('=')) throw new UsageError(`a variable goes after a host, or under [${group.name}:vars]`);
  const variables: Variables = new Map();
  for (const assignment of assignments) {
    const equals = assignment.indexOf('=');
    if (equals < 1) {
      throw new UsageError(
        'expected key=value after the host; quote a value that holds spaces, such as a {{ template }}',
      );
    }
    variables.set(assignment.slice(0, equals), { value: unquoted(assignment.slice(equals + 1)), place: () => place });
  }
  graph.addHosts(group, pattern, variables, () => place);
}

function readChild(line: string, group: Group, place: string, graph: Graph): void {
  const [name = '', ...more] = splitIniWords(line);
  if (more.length > 0) throw new UsageError('expected the name of one group');
  graph.addChild(group, graph.mention(name, place), () => place);
}

function readVariable(line: string, group: Group, place: string): void {
  const equals = line.indexOf('=');
  const key = line.slice(0, Math.max(0, equals)).trim();
  if (!/^\S+$/.test(key)) throw new UsageError(`expected key=value under [${group.name}:vars]`);
  const value = line.slice(equals + 1).trim();
  const quoted = /^("[^"]*"|'[^']*')\s*(?:[#;].*)?$/.exec(value)?.[1];
  group.variables.set(key, { value: unquoted(quoted ?? value.replace(/\s[#;].*/, '').trim()), place: () => place });
}

/** Ansible reads a value as a Python literal where it can, which takes off one more pair of quotes. */
function unquoted(value: string): string | null {
  if (value === 'None') return null;
  return /^(?:"[^"]*"|'[^']*')$/.test(value) ? value.slice(1, -1).replaceAll('\\\\', '\\') : value;
}
