import { type Directive, mistake, portOf } from './syntax.js';

/** What ssh2 does about a keyword. One that is missing here sends the host to OpenSSH, so none is ever ignored. */
type Treatment =
  /** ssh2 does what it says. */
  | { readonly kind: 'honoured'; readonly value?: Value }
  /** It only tunes something that sends the host to OpenSSH by itself, or OpenSSH no longer reads it. */
  | { readonly kind: 'moot' }
  /** Unless the value matches `idle`, `-v` names it as unused. One that `matters` draws a warning, on either transport. */
  | { readonly kind: 'unused'; readonly idle?: RegExp; readonly matters?: true }
  /** Only OpenSSH can do it, unless the value matches `idle`. */
  | { readonly kind: 'openssh'; readonly idle?: RegExp; readonly value?: Value };

interface Value {
  readonly form: Pick<RegExp, 'test'>;
  readonly expected: string;
}

const FLAG: Value = { form: /^(yes|no|true|false)$/i, expected: 'yes or no' };
const COUNT: Value = { form: /^\d{1,9}$/, expected: 'a number' };
const TIME: Value = { form: /^(none|(\d{1,9}[smhdw]){0,5}\d{0,9})$/i, expected: 'a time, such as 30 or 2m' };
const WORD: Value = { form: /./, expected: 'one value' };
const PORT: Value = { form: { test: (text) => portOf(text) > 0 }, expected: 'a port from 1 to 65535' };
const OFF = /^(no|false|none)$/i;

function oneOf(...words: string[]): Value {
  return { form: new RegExp(`^(true|false|${words.join('|')})$`, 'i'), expected: `one of ${words.join(', ')}` };
}

const TABLE: readonly (readonly [string, Treatment])[] = [
  ['HostName User HostKeyAlias IdentityFile IdentityAgent ForwardAgent BindAddress Tag', honoured(WORD)],
  ['Ciphers MACs KexAlgorithms HostKeyAlgorithms PubkeyAcceptedAlgorithms PreferredAuthentications', honoured(WORD)],
  ['ProxyJump IgnoreUnknown ControlPath CertificateFile CASignatureAlgorithms', honoured(WORD)],
  ['ProxyCommand UserKnownHostsFile GlobalKnownHostsFile SendEnv SetEnv RefuseConnection', honoured()],
  ['BatchMode IdentitiesOnly PasswordAuthentication KbdInteractiveAuthentication HashKnownHosts', honoured(FLAG)],
  ['Compression TCPKeepAlive ClearAllForwardings NoHostAuthenticationForLocalhost UseKeychain', honoured(FLAG)],
  // Honoured by going to OpenSSH whenever there is a Kerberos ticket.
  ['GSSAPIAuthentication GSSAPIKeyExchange', honoured(FLAG)],
  ['ServerAliveCountMax NumberOfPasswordPrompts ConnectionAttempts RequiredRSASize', honoured(COUNT)],
  ['ServerAliveInterval ConnectTimeout', honoured(TIME)],
  ['Port', honoured(PORT)],
  ['AddressFamily', honoured(oneOf('any', 'inet', 'inet6'))],
  ['StrictHostKeyChecking', honoured(oneOf('yes', 'no', 'off', 'ask', 'accept-new'))],
  // Honoured by asking `ssh -G`.
  ['CanonicalizeHostname', honoured(oneOf('yes', 'no', 'always'))],
  ['CanonicalDomains CanonicalizeFallbackLocal CanonicalizeMaxDots CanonicalizePermittedCNAMEs', honoured()],

  ['LocalForward RemoteForward DynamicForward', { kind: 'openssh' }],
  ['PKCS11Provider KnownHostsCommand RevokedHostKeys BindInterface', { kind: 'openssh', idle: OFF }],
  [
    'Tunnel VerifyHostKeyDNS KbdInteractiveDevices WarnWeakCrypto',
    { kind: 'openssh', idle: /^(no|false|none|no-pq-kex)$/i },
  ],
  [
    'PubkeyAuthentication',
    { kind: 'openssh', idle: /^(?!host-bound)/i, value: oneOf('yes', 'no', 'unbound', 'host-bound') },
  ],
  ['CheckHostIP HostbasedAuthentication ProxyUseFdpass', { kind: 'openssh', idle: OFF, value: FLAG }],
  ['RekeyLimit', { kind: 'openssh', idle: /^(default|0)( (none|0))?$/i }],

  // ssh applies these to its own session, which hive replaces.
  ['RemoteCommand LocalCommand ChannelTimeout ObscureKeystrokeTiming', { kind: 'unused', idle: OFF, matters: true }],
  ['SessionType', { kind: 'unused', idle: /^default$/i, matters: true }],
  ['ControlMaster ControlPersist EscapeChar EnableEscapeCommandline RequestTTY', { kind: 'unused', idle: OFF }],
  ['StdinNull ForkAfterAuthentication PermitLocalCommand ForwardX11 VisualHostKey', { kind: 'unused', idle: OFF }],
  ['LogLevel LogVerbose SyslogFacility FingerprintHash VersionAddendum', { kind: 'unused', idle: OFF }],
  ['IPQoS AddKeysToAgent UpdateHostKeys', { kind: 'unused', idle: OFF }],

  ['ForwardX11Trusted ForwardX11Timeout XAuthLocation', { kind: 'moot' }],
  ['ExitOnForwardFailure GatewayPorts PermitRemoteOpen StreamLocalBindMask StreamLocalBindUnlink', { kind: 'moot' }],
  ['TunnelDevice SecurityKeyProvider HostbasedAcceptedAlgorithms', { kind: 'moot' }],
  ['EnableSSHKeysign GSSAPIDelegateCredentials GSSAPITrustDns GSSAPIKexAlgorithms', { kind: 'moot' }],
  ['GSSAPIRenewalForcesRekey GSSAPIClientIdentity GSSAPIServerIdentity AppleMultipath', { kind: 'moot' }],
  ['Protocol Cipher CompressionLevel RSAAuthentication RhostsRSAAuthentication UseRoaming', { kind: 'moot' }],
  ['UsePrivilegedPort RhostsAuthentication FallBackToRsh UseRsh UseBlacklistedKeys', { kind: 'moot' }],
];

const OLD_NAMES = new Map([
  ['challengeresponseauthentication', 'kbdinteractiveauthentication'],
  ['pubkeyacceptedkeytypes', 'pubkeyacceptedalgorithms'],
  ['hostbasedkeytypes', 'hostbasedacceptedalgorithms'],
  ['keepalive', 'tcpkeepalive'],
]);

function honoured(value?: Value): Treatment {
  return { kind: 'honoured', value };
}

const KEYWORDS = new Map(
  TABLE.flatMap(([names, treatment]) => names.split(' ').map((name) => [name.toLowerCase(), { name, treatment }])),
);

export function isKnown(keyword: string): boolean {
  return KEYWORDS.has(keyword);
}

/** The directive under its keyword's present name. Throws if its value has the wrong form. */
export function checked(directive: Directive): Directive {
  const keyword = OLD_NAMES.get(directive.keyword) ?? directive.keyword;
  const { name, treatment } = KEYWORDS.get(keyword) ?? {};
  const value = treatment && 'value' in treatment ? treatment.value : undefined;
  const [first = '', ...rest] = directive.words;
  if (value && (first === '' || rest.length > 0 || !value.form.test(first))) {
    throw mistake(directive.where, `${name} takes ${value.expected}, not "${directive.text}"`);
  }
  return keyword === directive.keyword ? directive : { ...directive, keyword };
}

/** The option's name, if with this value only OpenSSH can honour it. */
export function onlyForOpenssh(keyword: string, words: readonly string[]): string | undefined {
  const { name = keyword, treatment } = KEYWORDS.get(keyword) ?? {};
  if (!treatment) return name;
  return treatment.kind === 'openssh' && !treatment.idle?.test(words.join(' ')) ? name : undefined;
}

export interface UnusedOption {
  readonly name: string;
  readonly matters: boolean;
}

/** Set if, with this value, the option asks for something that hive does not do. */
export function unusedOption(keyword: string, words: readonly string[]): UnusedOption | undefined {
  const { name = keyword, treatment } = KEYWORDS.get(keyword) ?? {};
  if (treatment?.kind !== 'unused' || treatment.idle?.test(words.join(' '))) return undefined;
  return { name, matters: treatment.matters === true };
}

export function keywordNames(): string[] {
  return Array.from(KEYWORDS.values(), ({ name }) => name);
}
