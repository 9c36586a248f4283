import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Host } from '../../hosts/host.js';
import { matchesWildcards } from '../../text/wildcards.js';
import { LONGEST_TIMER_MS } from '../../time/waits.js';
import type { Address } from '../transport.js';
import { type Algorithms, algorithmsFor, emptyFamily } from './algorithms.js';
import type { Options } from './evaluate.js';
import { onlyForOpenssh, type UnusedOption, unusedOption } from './keywords.js';
import { sshAccepts } from './ssh-command.js';
import { lastHop, portOf, secondsOf } from './syntax.js';
import { defaultUser, expandHome, expandPath, expandTokens, type TokenValues } from './tokens.js';

/** With OpenSSH's count of 3, an idle host that is silent is given up after 30 to 40 s. */
const KEEPALIVE_SECONDS = 10;
/** How long a silent host is waited for while hanging up would kill work there. */
export const LONGEST_SILENCE_MS = 600_000;
const DEFAULT_KEYS = ['rsa', 'ecdsa', 'ecdsa_sk', 'ed25519', 'ed25519_sk'].map((type) => `~/.ssh/id_${type}`);
const METHODS = ['publickey', 'keyboard-interactive', 'password'] as const;

/** Stands for the agent of the environment, which may be replaced while hive runs. */
export const USUAL_AGENT = 'SSH_AUTH_SOCK';

export type Method = (typeof METHODS)[number];

type Path =
  | { readonly kind: 'direct' }
  | { readonly kind: 'command'; readonly command: string }
  | { readonly kind: 'jump'; readonly hop: Host };

export interface HostKeyPolicy {
  /** The host as known_hosts names it. */
  readonly name: string;
  /** Where the port is not 22: the name without it, under which ssh also looks for a key that is not on record. */
  readonly portlessName?: string;
  /** New keys go to the first. */
  readonly userFiles: readonly string[];
  readonly globalFiles: readonly string[];
  readonly unknown: 'ask' | 'accept' | 'refuse';
  readonly hash: boolean;
  /** NoHostAuthenticationForLocalhost applies. */
  readonly unchecked: boolean;
}

/** All that ssh_config and the command line say about logging in to one host. */
export interface SshSettings extends Address {
  readonly path: Path;
  readonly family: 0 | 4 | 6;
  /** Set for a further login to a host: the address that the first reached, whatever the name stands for now. */
  readonly fixedAddress?: string;
  readonly bindAddress?: string;
  readonly connectTimeoutMs?: number;
  readonly connectionAttempts: number;
  readonly tcpKeepalive: boolean;
  /** An interval of 0 is off. */
  /** `countAtWork` takes the place of `count` while work runs. The two are equal if the user has set either option. */
  readonly keepalive: { readonly intervalMs: number; readonly count: number; readonly countAtWork: number };
  readonly algorithms: Algorithms;
  readonly compression: boolean;
  readonly minRsaBits: number;
  readonly hostKeys: HostKeyPolicy;
  readonly methods: readonly Method[];
  readonly identityFiles: readonly string[];
  readonly certificateFiles: readonly string[];
  /** A signature may cover the server's key too. `PubkeyAuthentication unbound` forbids that. */
  readonly allowsHostBound: boolean;
  /** The files are not just the default ones. */
  readonly namesKeys: boolean;
  readonly identitiesOnly: boolean;
  /** A socket's path, or `USUAL_AGENT`. */
  readonly agent?: string;
  readonly forwardedAgent?: string;
  readonly keychain: boolean;
  readonly gssapi: boolean;
  readonly batchMode: boolean;
  readonly passwordPrompts: number;
  readonly env: readonly (readonly [string, string])[];
  /** Where a ControlMaster for this host would listen. */
  readonly controlPath?: string;
  /** The message of RefuseConnection. */
  readonly refusal?: string;
  readonly unused: readonly UnusedOption[];
  /** What the options ask for that ssh2 cannot do. */
  readonly beyondSsh2?: string;
}

function environmentOf(options: Options): [string, string][] {
  let patterns: string[] = [];
  for (const word of options.get('sendenv') ?? []) {
    patterns = word.startsWith('-')
      ? patterns.filter((old) => !matchesWildcards(old, word.slice(1)))
      : [...patterns, word];
  }
  const names = patterns.length === 0 ? [] : Object.keys(process.env);
  const sent = names.filter((name) => patterns.some((pattern) => matchesWildcards(name, pattern)));
  const set = (options.get('setenv') ?? []).map((word): [string, string] => {
    const [name = '', ...value] = word.split('=');
    return [name, value.join('=')];
  });
  // A server keeps the last value that it gets, and the first one written should win.
  return [...sent.map((name): [string, string] => [name, process.env[name] ?? '']), ...set.reverse()];
}

function agentSocket(written: string, tokens: TokenValues): string | undefined {
  if (written === 'none') return undefined;
  if (written === USUAL_AGENT || written === `$${USUAL_AGENT}`) return USUAL_AGENT;
  const variable = /^\$(\w+)$/.exec(written)?.[1];
  return (variable ? process.env[variable] : expandPath(written, tokens, 'IdentityAgent')) || undefined;
}

function beyondSsh2(options: Options, algorithms: Algorithms, withoutForwards: boolean): string | undefined {
  for (const [keyword, words] of options) {
    const name = onlyForOpenssh(keyword, words);
    if (name && !(withoutForwards && name.endsWith('Forward'))) return `ssh_config sets ${name}`;
  }
  const empty = emptyFamily(algorithms);
  return empty && `${empty} prefers an algorithm that ssh2 lacks`;
}

export function settingsOf(options: Options, host: Host): SshSettings {
  const text = (keyword: string): string | undefined => options.get(keyword)?.[0];
  const unlessNone = (keyword: string): string | undefined =>
    /^none$/i.test(text(keyword) ?? '') ? undefined : text(keyword);
  const choice = (keyword: string): string | undefined => text(keyword)?.toLowerCase();
  const flag = (keyword: string, usual = 'no'): boolean => !/^(no|false)$/.test(choice(keyword) ?? usual);
  const time = (keyword: string, usual = ''): number =>
    Math.min(secondsOf(text(keyword) ?? usual) * 1000, LONGEST_TIMER_MS);
  const count = Number(text('serveralivecountmax') ?? 3);
  const hasOwnKeepalive = options.has('serveraliveinterval') || options.has('serveralivecountmax');

  const hostname = text('hostname') ?? host.hostname;
  const user = text('user') ?? defaultUser();
  const port = portOf(text('port') ?? '22');
  const keyAlias = choice('hostkeyalias');
  const jump = unlessNone('proxyjump');
  const command = unlessNone('proxycommand');
  const address = { hostname, user, port, alias: host.hostname, keyAlias };
  const hop = jump ? lastHop(expandTokens(jump, address, 'ProxyJump')) : undefined;
  const tokens = { ...address, jump: hop?.hostname };
  const paths = (option: string, usual: readonly string[]): string[] =>
    (options.get(option.toLowerCase()) ?? usual)
      .filter((path) => path.toLowerCase() !== 'none')
      .map((path) => resolve(expandPath(path, tokens, option)));

  let path: Path = { kind: 'direct' };
  if (hop) path = { kind: 'jump', hop };
  if (command) path = { kind: 'command', command: expandTokens(command, tokens, 'ProxyCommand') };

  const allowed: Record<Method, boolean> = {
    publickey: flag('pubkeyauthentication', 'yes'),
    'keyboard-interactive': flag('kbdinteractiveauthentication', 'yes'),
    password: flag('passwordauthentication', 'yes'),
  };
  const preferred: readonly string[] = text('preferredauthentications')?.split(',') ?? METHODS;
  const agent = agentSocket(text('identityagent') ?? USUAL_AGENT, tokens);
  const forward = text('forwardagent') ?? 'no';
  const namedAgent = /^(yes|true|no|false)$/i.test(forward) ? agent : agentSocket(forward, tokens);
  const strictness = choice('stricthostkeychecking') ?? 'ask';
  const strict = strictness === 'yes' || strictness === 'true';
  const algorithms = algorithmsFor(text, host.transport !== 'ssh2');
  const named = (host.identities ?? []).map((file) => resolve(expandHome(file)));
  const hasNamedKey = named.some((file) => existsSync(file));
  const control = unlessNone('controlpath');
  // Only an ssh that knows %j counts the jump host in %C. The other hash could name another host's master.
  const controlTokens = hop && control?.includes('%C') && !sshAccepts('ControlPath=%j') ? address : tokens;

  return {
    hostname,
    user,
    port,
    path,
    family: choice('addressfamily') === 'inet' ? 4 : choice('addressfamily') === 'inet6' ? 6 : 0,
    bindAddress: text('bindaddress'),
    connectTimeoutMs: time('connecttimeout') || undefined,
    connectionAttempts: Number(text('connectionattempts') ?? 1),
    tcpKeepalive: flag('tcpkeepalive', 'yes'),
    keepalive: {
      intervalMs: time('serveraliveinterval', String(KEEPALIVE_SECONDS)),
      count,
      countAtWork: hasOwnKeepalive ? count : LONGEST_SILENCE_MS / 1000 / KEEPALIVE_SECONDS,
    },
    algorithms,
    compression: flag('compression'),
    minRsaBits: Number(text('requiredrsasize') ?? 1024),
    hostKeys: {
      name: keyAlias ?? (port === 22 ? hostname : `[${hostname}]:${port}`),
      portlessName: keyAlias === undefined && port !== 22 ? hostname : undefined,
      userFiles: paths('UserKnownHostsFile', ['~/.ssh/known_hosts', '~/.ssh/known_hosts2']),
      globalFiles: paths('GlobalKnownHostsFile', ['/etc/ssh/ssh_known_hosts', '/etc/ssh/ssh_known_hosts2']),
      unknown: strictness === 'ask' ? 'ask' : strict ? 'refuse' : 'accept',
      hash: flag('hashknownhosts'),
      unchecked:
        flag('nohostauthenticationforlocalhost') &&
        path.kind === 'direct' &&
        keyAlias === undefined &&
        /^(localhost|::1|127(\.\d+){3})$/.test(hostname),
    },
    methods: preferred.flatMap((name) => METHODS.filter((method) => method === name && allowed[method])),
    identityFiles: [...new Set([...named, ...paths('IdentityFile', hasNamedKey ? [] : DEFAULT_KEYS)])],
    certificateFiles: [...new Set(paths('CertificateFile', []))],
    allowsHostBound: choice('pubkeyauthentication') !== 'unbound',
    namesKeys: hasNamedKey || options.has('identityfile'),
    identitiesOnly: flag('identitiesonly'),
    agent,
    forwardedAgent: flag('forwardagent') ? namedAgent : undefined,
    keychain: flag('usekeychain') && process.platform === 'darwin',
    gssapi: flag('gssapiauthentication') || flag('gssapikeyexchange'),
    batchMode: flag('batchmode'),
    passwordPrompts: Number(text('numberofpasswordprompts') ?? 3),
    env: environmentOf(options),
    controlPath: control && expandPath(control, controlTokens, 'ControlPath'),
    refusal: options.get('refuseconnection')?.join(' '),
    unused: [...options]
      .flatMap(([keyword, words]) => unusedOption(keyword, words) ?? [])
      .filter(({ name }) => name !== 'LocalCommand' || flag('permitlocalcommand')),
    beyondSsh2: beyondSsh2(options, algorithms, flag('clearallforwardings')),
  };
}
