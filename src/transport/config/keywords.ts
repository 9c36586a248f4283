import { type Directive, mistake } from './syntax.js';

/** What ssh2 does about a keyword. One that is missing here sends the host to OpenSSH, so none is ever ignored. */
type Treatment =
  /** ssh2 does what it says. */
  | { readonly kind: 'honoured'; readonly value?: Value }
  /** It has no bearing on who is trusted, what is exposed, or whether a login works. */
  | { readonly kind: 'harmless' }
  /** Only OpenSSH can do it, unless the value matches `idle`. */
  | { readonly kind: 'openssh'; readonly idle?: RegExp; readonly value?: Value };

interface Value {
  readonly form: RegExp;
  readonly expected: string;
}

const FLAG: Value = { form: /^(yes|no|true|false)$/i, expected: 'yes or no' };
const COUNT: Value = { form: /^\d{1,9}$/, expected: 'a number' };
const TIME: Value = { form: /^(none|(\d{1,9}[smhdw]){0,5}\d{0,9})$/i, expected: 'a time, such as 30 or 2m' };
const WORD: Value = { form: /./, expected: 'one value' };
const PORT: Value = {
  form: /^0*([1-9]\d{0,3}|[1-5]\d{4}|6[0-4]\d{3}|65[0-4]\d\d|655[0-2]\d|6553[0-5])$/,
  expected: 'a port from 1 to 65535',
};
const OFF = /^(no|false|none)$/i;

function oneOf(...words: string[]): Value {
  return { form: new RegExp(`^(true|false|${words.join('|')})$`, 'i'), expected: `one of ${words.join(', ')}` };
}

const TABLE: readonly (readonly [string, Treatment])[] = [
  ['HostName User HostKeyAlias IdentityFile IdentityAgent ForwardAgent BindAddress Tag', honoured(WORD)],
  ['Ciphers MACs KexAlgorithms HostKeyAlgorithms PubkeyAcceptedAlgorithms PreferredAuthentications', honoured(WORD)],
  ['ProxyJump IgnoreUnknown', honoured(WORD)],
  ['ProxyCommand UserKnownHostsFile GlobalKnownHostsFile SendEnv SetEnv', honoured()],
  ['BatchMode IdentitiesOnly PasswordAuthentication KbdInteractiveAuthentication HashKnownHosts', honoured(FLAG)],
  ['Compression TCPKeepAlive ClearAllForwardings NoHostAuthenticationForLocalhost UseKeychain', honoured(FLAG)],
  // Honoured by going to OpenSSH whenever there is a Kerberos ticket.
  ['GSSAPIAuthentication GSSAPIKeyExchange', honoured(FLAG)],
  ['ServerAliveCountMax NumberOfPasswordPrompts ConnectionAttempts RequiredRSASize', honoured(COUNT)],
  ['ServerAliveInterval ConnectTimeout', honoured(TIME)],
  ['Port', honoured(PORT)],
  ['AddressFamily', honoured(oneOf('any', 'inet', 'inet6'))],
  ['StrictHostKeyChecking', honoured(oneOf('yes', 'no', 'off', 'ask', 'accept-new'))],
  ['PubkeyAuthentication', honoured(oneOf('yes', 'no', 'unbound', 'host-bound'))],
  // Honoured by asking `ssh -G`.
  ['CanonicalizeHostname', honoured(oneOf('yes', 'no', 'always'))],
  ['CanonicalDomains CanonicalizeFallbackLocal CanonicalizeMaxDots CanonicalizePermittedCNAMEs', honoured()],

  ['LocalForward RemoteForward DynamicForward', { kind: 'openssh' }],
  ['CertificateFile PKCS11Provider KnownHostsCommand RevokedHostKeys BindInterface', { kind: 'openssh', idle: OFF }],
  ['Tunnel VerifyHostKeyDNS ChannelTimeout RefuseConnection', { kind: 'openssh', idle: OFF }],
  ['CheckHostIP HostbasedAuthentication ProxyUseFdpass', { kind: 'openssh', idle: OFF, value: FLAG }],
  ['RekeyLimit', { kind: 'openssh', idle: /^(default|0)( (none|0))?$/i }],

  // They shape ssh's own session, screen or sharing, all of which hive replaces.
  ['ControlMaster ControlPath ControlPersist EscapeChar EnableEscapeCommandline RequestTTY', { kind: 'harmless' }],
  ['RemoteCommand SessionType StdinNull ForkAfterAuthentication LocalCommand PermitLocalCommand', { kind: 'harmless' }],
  ['LogLevel LogVerbose SyslogFacility VisualHostKey FingerprintHash VersionAddendum', { kind: 'harmless' }],
  ['IPQoS ObscureKeystrokeTiming WarnWeakCrypto AddKeysToAgent UpdateHostKeys', { kind: 'harmless' }],
  ['ForwardX11 ForwardX11Trusted ForwardX11Timeout XAuthLocation KbdInteractiveDevices', { kind: 'harmless' }],
  // They only tune something that sends the host to OpenSSH by itself.
  [
    'ExitOnForwardFailure GatewayPorts PermitRemoteOpen StreamLocalBindMask StreamLocalBindUnlink',
    { kind: 'harmless' },
  ],
  ['TunnelDevice SecurityKeyProvider CASignatureAlgorithms HostbasedAcceptedAlgorithms', { kind: 'harmless' }],
  ['EnableSSHKeysign GSSAPIDelegateCredentials GSSAPITrustDns GSSAPIKexAlgorithms', { kind: 'harmless' }],
  ['GSSAPIRenewalForcesRekey GSSAPIClientIdentity GSSAPIServerIdentity AppleMultipath', { kind: 'harmless' }],
  // OpenSSH itself has stopped reading them.
  ['Protocol Cipher CompressionLevel RSAAuthentication RhostsRSAAuthentication UseRoaming', { kind: 'harmless' }],
  ['UsePrivilegedPort RhostsAuthentication FallBackToRsh UseRsh UseBlacklistedKeys', { kind: 'harmless' }],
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
  return { ...directive, keyword };
}

/** The option's name, if with this value only OpenSSH can honour it. */
export function onlyForOpenssh(keyword: string, words: readonly string[]): string | undefined {
  const { name = keyword, treatment } = KEYWORDS.get(keyword) ?? {};
  if (!treatment) return name;
  return treatment.kind === 'openssh' && !treatment.idle?.test(words.join(' ')) ? name : undefined;
}

export function keywordNames(): string[] {
  return Array.from(KEYWORDS.values(), ({ name }) => name);
}
