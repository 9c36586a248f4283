// Turns a host's Ansible variables into hive's settings.

import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';
import { didYouMean } from '../../text/suggest.js';
import { isPort } from '../address.js';
import { type Environment, expandHome } from '../files.js';
import { checkHostname, checkJump, checkUser, type Entry, type Fields, overlayFields } from '../inventory.js';
import type { Variable, Variables } from './graph.js';
import { splitIniWords } from './words.js';

interface Setting {
  /** Where several are set the first wins, at whatever level each is set, as in Ansible's ssh plugin. */
  readonly variables: readonly string[];
  /** The field that makes the variable needless when the user gives it. */
  readonly field: keyof Fields;
  read(value: string, env: Environment): Fields;
}

const SETTINGS: readonly Setting[] = [
  { variables: ['ansible_ssh_extra_args'], field: 'jump', read: readArguments },
  { variables: ['ansible_ssh_common_args'], field: 'jump', read: readArguments },
  {
    variables: ['ansible_ssh_host', 'ansible_host'],
    field: 'hostname',
    read: (value) => ({ hostname: checkHostname(value) }),
  },
  { variables: ['ansible_ssh_port', 'ansible_port'], field: 'port', read: readPort },
  { variables: ['ansible_ssh_user', 'ansible_user'], field: 'user', read: (value) => ({ user: checkUser(value) }) },
  {
    variables: ['ansible_ssh_private_key_file', 'ansible_private_key_file'],
    field: 'identities',
    read: (value, env) => ({ identities: [expandHome(value, env)] }),
  },
  { variables: ['ansible_connection'], field: 'transport', read: readConnection },
];

const PREFIX = 'ansible_';
const USED = SETTINGS.flatMap(({ variables }) => variables.map((name) => name.slice(PREFIX.length)));

/** Ansible passes over `ansible_prot` without a word, and so would hive, logging in to the wrong port. */
export function misspellingsIn(levels: Iterable<Variables>): string[] {
  const seen = new Set(USED.map((name) => PREFIX + name));
  const warnings: string[] = [];
  for (const level of levels) {
    for (const [name, { place }] of level) {
      if (seen.has(name) || !name.toLowerCase().startsWith(PREFIX)) continue;
      seen.add(name);
      // In capitals, so that a name that is wrong only in its prefix still differs from the right one.
      const advice = didYouMean(name.slice(PREFIX.length).toUpperCase(), USED, PREFIX);
      if (advice) warnings.push(`${place()}: ${excerpt(name, 80)} is not used${advice}`);
    }
  }
  return warnings;
}

export function entryOf(lookUp: (name: string) => Variable | undefined, env: Environment): Entry {
  let fields: Fields = {};
  const problems: Entry['problems'] = {};
  for (const { variables, field, read } of SETTINGS) {
    const name = variables.find((each) => (lookUp(each)?.value ?? '') !== '');
    const variable = name === undefined ? undefined : lookUp(name);
    if (!variable) continue;
    try {
      fields = overlayFields(fields, read(textOf(variable.value), env));
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      problems[field] = `${variable.place()}: ${name}: ${error.message}`;
    }
  }
  return { fields, problems };
}

function textOf(value: unknown): string {
  // YAML reads an unquoted {{ template }} as a map in a map.
  if (value instanceof Map || (typeof value === 'string' && /\{[{%]/.test(value))) {
    throw new UsageError('hive does not evaluate Jinja templates; write the value itself');
  }
  if (typeof value !== 'string') throw new UsageError('expected one value, not a list');
  if (value.startsWith('$ANSIBLE_VAULT')) throw new UsageError('hive cannot open a vault; write the value itself');
  if (/[\x00-\x08\x0a-\x1f\x7f]/.test(value.trim())) throw new UsageError('it holds a control character');
  return value.trim();
}

function readPort(value: string): Fields {
  if (!isPort(value)) throw new UsageError('expected a number from 1 to 65535');
  return { port: Number(value) };
}

function readConnection(value: string): Fields {
  const plugin = value.split('.').at(-1) ?? '';
  if (plugin === 'local') return { transport: 'local' };
  if (/^(?:ssh|smart|paramiko|paramiko_ssh|libssh|network_cli)$/.test(plugin)) return {};
  throw new UsageError('hive reaches only ssh and local hosts; leave this one out with -x, or use --exec');
}

/** These often hold the way through a bastion. Without it, a private address could be some other machine. */
function readArguments(value: string): Fields {
  const words = splitIniWords(value);
  const sshOptions: string[] = [];
  let jump: string | undefined;
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (/^-[Cqv]+$/.test(word)) continue;
    if (word === '-A') {
      sshOptions.push('ForwardAgent=yes');
      continue;
    }
    const argument = /^-[oJ]/.test(word) ? word.slice(2) || words.shift() : undefined;
    if (argument === undefined) throw new UsageError('hive takes only -o, -J and -A here; move the rest to ssh_config');
    if (word.startsWith('-J')) jump = checkJump(argument);
    else sshOptions.push(argument.trim().replace(/^(\w+)\s*[=\s]\s*/, '$1='));
  }
  return { jump, sshOptions: sshOptions.length > 0 ? sshOptions : undefined };
}
