// Turns the arguments that Ansible would give ssh into hive's settings. They often hold the way through a bastion,
// without which a private address could be some other machine, so none is passed over unless it has no bearing on the login.
import { excerpt } from '../../text/clean.js';
import { readBytes } from '../../text/decode.js';
import { UsageError } from '../../text/errors.js';
import { splitWords } from '../../text/quote.js';
import { BAD_PORT, isHostname, isPort, isUser } from '../address.js';
import { expandHome, resolvePath } from '../files.js';
import {
  checkJump,
  checkUser,
  distrusted,
  type Entry,
  type Fields,
  isPlainPath,
  type ReadContext,
} from '../inventory.js';
import { fieldOfOption } from '../merge.js';
import { unquote } from './config.js';

/** A keyword of ssh_config and its value. */
export type SshOption = readonly [keyword: string, value: string];

/** The file of `-F`, which has no keyword. */
const CONFIG_FILE = '-F';

/** Each flag's keyword, with its value if it takes no argument. */
const FLAGS: Readonly<Record<string, readonly [keyword: string, value?: string]>> = {
  4: ['AddressFamily', 'inet'],
  6: ['AddressFamily', 'inet6'],
  A: ['ForwardAgent', 'yes'],
  a: ['ForwardAgent', 'no'],
  B: ['BindInterface'],
  b: ['BindAddress'],
  c: ['Ciphers'],
  F: [CONFIG_FILE],
  I: ['PKCS11Provider'],
  i: ['IdentityFile'],
  J: ['ProxyJump'],
  l: ['User'],
  m: ['MACs'],
  p: ['Port'],
  S: ['ControlPath'],
};
/** Compression, terminals and ssh's own messages. */
const IGNORED_FLAGS = 'CqTtvx';

const keywords = (list: string): Set<string> => new Set(list.toLowerCase().split(/\s+/));
/** What a file that was merely found may set. None starts a program, writes a file or gives a host more of the user's. */
const HARMLESS =
  keywords(`AddressFamily BatchMode ChallengeResponseAuthentication Ciphers Compression ConnectionAttempts
  ConnectTimeout GSSAPIAuthentication HostKeyAlgorithms HostName IdentitiesOnly IdentityFile CertificateFile IPQoS
  KbdInteractiveAuthentication KexAlgorithms LogLevel MACs PasswordAuthentication Port PreferredAuthentications ProxyJump
  PubkeyAcceptedAlgorithms PubkeyAcceptedKeyTypes PubkeyAuthentication ServerAliveCountMax ServerAliveInterval
  TCPKeepAlive User`);
/** These lower a guard, and the login is the same without them. */
const LOOSENING = keywords(
  'CheckHostIP ForwardAgent ForwardX11 GlobalKnownHostsFile StrictHostKeyChecking UserKnownHostsFile',
);
const PATHS = keywords('CertificateFile GlobalKnownHostsFile IdentityAgent RevokedHostKeys UserKnownHostsFile');

export function optionsIn(text: string): SshOption[] {
  const words = splitWords(text).map((word) => word.text);
  const options: SshOption[] = [];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    if (word.trim() === '') continue;
    if (!/^-./.test(word)) throw new UsageError('it holds a word that belongs to no option of ssh; check its quotes');
    for (let index = 1; index < word.length; index++) {
      const flag = word.charAt(index);
      if (IGNORED_FLAGS.includes(flag)) continue;
      const [keyword = '', fixed] = FLAGS[flag] ?? [];
      if (keyword === '' && flag !== 'o')
        throw new UsageError(`hive does not take -${excerpt(flag)} here; write it as -o Option=value`);
      const value = fixed ?? (word.slice(index + 1) || words.shift());
      if (value === undefined) throw new UsageError(`-${flag} needs a value`);
      options.push(flag === 'o' ? splitOption(value) : [keyword, value]);
      if (fixed === undefined) break;
    }
  }
  return options;
}

function splitOption(text: string): SshOption {
  const [, keyword, value] = /^\s*(\w+)\s*[=\s]\s*(\S.*)$/s.exec(text) ?? [];
  if (keyword === undefined || value === undefined) throw new UsageError('expected Option=value after -o');
  return [keyword, value.trim()];
}

/** The settings of one login, from options in the order that ssh would get them. The first value of each wins. */
export class LoginBuilder {
  readonly #context: ReadContext;
  readonly #fields: { -readonly [Key in keyof Fields]: Fields[Key] } = {};
  /** Why a field could not be worked out. */
  readonly problems: NonNullable<Entry['problems']> = {};
  #hasRoute = false;

  constructor(context: ReadContext) {
    this.#context = context;
  }

  get fields(): Fields {
    return this.#fields;
  }

  /** `distrust` is set for an option from a file that was merely found. */
  add(option: SshOption, place: string, distrust: string | undefined): void {
    try {
      this.#add(option, place, distrust);
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      // No flag stands in for the other options, so they count as part of the address.
      const field = /^identityfile$/i.test(option[0]) ? 'identities' : fieldOfOption(option[0]);
      this.problems[field ?? 'hostname'] ??= `${place}: ${error.message}`;
    }
  }

  #add([keyword, written]: SshOption, place: string, distrust: string | undefined): void {
    const name = keyword.toLowerCase();
    const isConfigFile = keyword === CONFIG_FILE;
    const value = isConfigFile && written !== 'none' ? resolvePath(written, this.#context) : written;
    // These are Ansible's way to reuse a connection. hive keeps its own open.
    if (name === 'controlmaster' || name === 'controlpersist' || (name === 'controlpath' && distrust)) return;
    if (distrust !== undefined && !(isConfigFile ? isHarmlessConfig(value) : isHarmless(name, unquote(value)))) {
      if (!LOOSENING.has(name)) throw new UsageError(distrusted(`this ${keyword} is not allowed in`, distrust));
      this.#context.warn(`${place}: ${distrusted(`${keyword} is passed over in`, distrust)}`);
      return;
    }
    const fields = this.#fields;
    if (name === 'user') fields.user ??= checkUser(unquote(value));
    else if (name === 'port') fields.port ??= parsePort(unquote(value));
    else if (name === 'identityfile') fields.identities = [...(fields.identities ?? []), this.#pathOf(unquote(value))];
    else if (isConfigFile) fields.configFile = value;
    else if (name === 'proxyjump' || name === 'proxycommand') this.#addRoute(name, value, distrust);
    else if (PATHS.has(name) && /^[^\s"']+$/.test(value))
      this.#addOption(keyword, this.#pathOf(value).replace(/.*\s.*/, '"$&"'));
    else this.#addOption(keyword, value);
  }

  #addRoute(name: string, value: string, distrust: string | undefined): void {
    if (this.#hasRoute) return;
    this.#hasRoute = true;
    if (name === 'proxycommand') this.#addOption('ProxyCommand', value);
    else this.#fields.jump = distrust === undefined && value.includes('%') ? value : checkJump(unquote(value));
  }

  #addOption(keyword: string, value: string): void {
    this.#fields.sshOptions = [...(this.#fields.sshOptions ?? []), `${keyword}=${value}`];
  }

  /** What starts with a token, a variable or another user's home is left for ssh to expand. */
  #pathOf(path: string): string {
    const expanded = expandHome(path, this.#context.env);
    return /^(?:[~%$]|none$|SSH_AUTH_SOCK$)/.test(expanded) ? expanded : resolvePath(expanded, this.#context);
  }
}

/** Whether an ssh_config holds only `Host` lines and harmless options. Its lines are cut as ssh cuts them. */
function isHarmlessConfig(path: string): boolean {
  if (path === 'none') return true;
  const lines = readBytes(path, 'ssh_config').toString('latin1').split('\n');
  return lines.every((line) => {
    if (/^[ \t\r]*(?:#|$)/.test(line)) return true;
    const [, keyword = '', value = ''] = /^[ \t]*(\w+)[ \t=]+([ -~\t]+)\r?$/.exec(line) ?? [];
    const name = keyword.toLowerCase();
    if (name === 'proxyjump') return /^\w[\w.@:-]*(?:,\w[\w.@:-]*)*$/.test(value.trim());
    return name === 'host' || isHarmless(name, unquote(value.trim()));
  });
}

function isHarmless(name: string, value: string): boolean {
  if (name === 'user') return isUser(value);
  if (name === 'hostname') return isHostname(value.replaceAll('%h', 'h'));
  if (name === 'identityfile' || name === 'certificatefile') return isPlainPath(value);
  if (name === 'stricthostkeychecking' || name === 'checkhostip') return /^yes$/i.test(value);
  return HARMLESS.has(name) || (name.startsWith('forward') && /^no$/i.test(value));
}

function parsePort(value: string): number {
  if (!isPort(value)) throw new UsageError(BAD_PORT);
  return Number(value);
}
