// Turns a host's Ansible variables into hive's settings.

import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';
import { didYouMean } from '../../text/suggest.js';
import type { Vocabulary } from '../../text/vocabulary.js';
import { checkHostname, definedIn, distrusted, type Entry, type Fields, type ReadContext } from '../inventory.js';
import { type Config, type SettingName, unquote } from './config.js';
import type { Variable, Variables } from './graph.js';
import { LoginBuilder, optionsIn, type SshOption } from './ssh-arguments.js';
import { type TemplateScope, textOf } from './template.js';

interface LoginSetting {
  /** Where several are set the first wins, at whatever level each is set, as in Ansible's ssh plugin. */
  readonly variables: readonly string[];
  /** What counts where no variable is set. */
  readonly fallback?: SettingName;
  /** The field that makes the setting needless when the user gives it. */
  readonly field: keyof Fields;
  read(text: string, distrust: string | undefined, vocabulary: Vocabulary): SshOption[] | Fields;
}

const option =
  (keyword: string) =>
  (text: string): SshOption[] =>
    text === '' ? [] : [[keyword, text]];

/** In the order in which Ansible hands them to ssh. */
const SETTINGS: readonly LoginSetting[] = [
  { variables: ['ansible_connection'], fallback: 'connection', field: 'transport', read: readConnection },
  { variables: ['ansible_ssh_executable'], fallback: 'executable', field: 'transport', read: readExecutable },
  {
    variables: ['ansible_ssh_pkcs11_provider'],
    fallback: 'pkcs11',
    field: 'identities',
    read: option('PKCS11Provider'),
  },
  { variables: ['ansible_ssh_args'], fallback: 'sshArgs', field: 'jump', read: optionsIn },
  { variables: ['ansible_ssh_port', 'ansible_port'], fallback: 'port', field: 'port', read: option('Port') },
  {
    variables: ['ansible_ssh_private_key_file', 'ansible_private_key_file'],
    fallback: 'key',
    field: 'identities',
    read: option('IdentityFile'),
  },
  { variables: ['ansible_ssh_user', 'ansible_user'], fallback: 'user', field: 'user', read: option('User') },
  { variables: ['ansible_ssh_common_args'], fallback: 'commonArgs', field: 'jump', read: optionsIn },
  { variables: ['ansible_ssh_extra_args'], fallback: 'extraArgs', field: 'jump', read: optionsIn },
  {
    variables: ['ansible_ssh_host', 'ansible_host'],
    field: 'hostname',
    read: (text) => ({ hostname: checkHostname(text) }),
  },
];

const PREFIX = 'ansible_';
const USED = SETTINGS.flatMap(({ variables }) => variables.map((name) => name.slice(PREFIX.length)));
/** Real variables that look like misspellings. */
const UNUSED = [
  'ssh_pass',
  'scp_extra_args',
  'sftp_extra_args',
  'scp_executable',
  'sftp_executable',
  'shell_executable',
  'ssh_private_key',
];

/** Ansible passes over `ansible_prot` without a word, and so would hive, logging in to the wrong port. */
export function misspellingsIn(levels: Iterable<Variables>): string[] {
  const seen = new Set([...USED, ...UNUSED].map((name) => PREFIX + name));
  const warnings: string[] = [];
  for (const level of levels) {
    for (const [name, { place }] of level) {
      if (seen.has(name) || !name.toLowerCase().startsWith(PREFIX)) continue;
      seen.add(name);
      // In capitals, so that a name that is wrong only in its prefix still differs from the right one.
      const advice = didYouMean(name.slice(PREFIX.length).toUpperCase(), USED, PREFIX);
      if (advice) warnings.push(`${place}: ${excerpt(name, 80)} is not used${advice}`);
    }
  }
  return warnings;
}

export function entryOf(host: string, scope: TemplateScope, config: Config, context: ReadContext): Entry {
  const login = new LoginBuilder(context);
  const { problems } = login;
  let fields: Fields = {};
  for (const { variables, fallback, field, read } of SETTINGS) {
    const variable = firstSet(host, variables, scope) ?? (fallback && config[fallback]);
    if (!variable) continue;
    const place = `${variable.place}: ${variable.name}`;
    try {
      const { text, distrust } = textOf(variable, host, scope);
      const outcome = read(checkText(text), distrust, context.vocabulary);
      if (Array.isArray(outcome)) for (const each of outcome) login.add(each, place, distrust);
      else fields = { ...fields, ...outcome };
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      problems[field] ??= `${place}: ${error.message}`;
    }
    // How ssh would log in does not matter to a local host.
    if (fields.transport === 'local') return { fields };
  }
  return { fields: definedIn({ ...fields, ...login.fields }), problems };
}

function firstSet(
  host: string,
  names: readonly string[],
  scope: TemplateScope,
): (Variable & { name: string }) | undefined {
  for (const name of names) {
    const variable = scope.variable(host, name);
    if (variable && variable.value !== null) return { ...variable, name };
  }
  return undefined;
}

function checkText(text: string): string {
  if (text.includes('\ufffd')) throw new UsageError('this is not valid UTF-8; save the file as UTF-8');
  // A YAML block may spread arguments over several lines.
  const line = text.trim().replaceAll('\n', ' ');
  if (/[\x00-\x08\x0a-\x1f\x7f]/.test(line)) throw new UsageError('it holds a control character');
  return unquote(line);
}

function readConnection(text: string, distrust: string | undefined, { exclusion, exec }: Vocabulary): Fields {
  const plugin = text.split('.').at(-1) ?? '';
  if (/^(?:|ssh|smart|paramiko|paramiko_ssh|libssh|network_cli)$/.test(plugin)) return {};
  if (plugin !== 'local')
    throw new UsageError(`hive reaches only ssh and local hosts; leave this one out with ${exclusion}, or use ${exec}`);
  if (distrust !== undefined) throw new UsageError(distrusted('"local" is not allowed in', distrust));
  return { transport: 'local' };
}

/** Another program, such as a wrapper for a gateway, would log in differently. */
function readExecutable(text: string, _distrust: unknown, { exec, transport }: Vocabulary): Fields {
  if (/^(?:|ssh|(?:\/usr(?:\/local)?|\/opt\/homebrew)?\/bin\/ssh)$/.test(text)) return {};
  throw new UsageError(
    `hive runs no other program in place of ssh; use ${exec}, or ${transport('auto')} to log in without it`,
  );
}
