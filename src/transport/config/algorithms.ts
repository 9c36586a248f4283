import { CERTIFICATE_SUFFIX } from '../keys/certificate.js';
import { matchesList } from './syntax.js';

export interface Algorithms {
  readonly kex: readonly string[];
  readonly cipher: readonly string[];
  readonly hmac: readonly string[];
  readonly hostKey: readonly string[];
  readonly userKey: readonly string[];
  /** Those with which an authority may sign a host's certificate. */
  readonly authority: readonly string[];
  /** The patterns of KexAlgorithms where it gives an order, including those for methods that ssh2 lacks. */
  readonly kexOrder: readonly string[];
  /** ssh_config puts the host key algorithms in an order, which the keys on record must not change. */
  readonly keepsHostKeyOrder: boolean;
}

type FamilyName = Exclude<keyof Algorithms, 'keepsHostKeyOrder' | 'kexOrder'>;

interface Family {
  readonly option: string;
  /** What ssh2 has of OpenSSH's defaults. The post-quantum exchange comes first, and otherwise the fastest. */
  readonly usual: readonly string[];
  /** What ssh2 has besides, for use only where ssh_config asks. */
  readonly onRequest: readonly string[];
}

const SIGNATURES = {
  usual: [
    'ssh-ed25519',
    'ecdsa-sha2-nistp256',
    'ecdsa-sha2-nistp384',
    'ecdsa-sha2-nistp521',
    'rsa-sha2-512',
    'rsa-sha2-256',
  ],
  onRequest: ['ssh-rsa'],
};

const withCertificates = (names: readonly string[]): string[] =>
  names.flatMap((name) => [name + CERTIFICATE_SUFFIX, name]);
const KEYS = { usual: withCertificates(SIGNATURES.usual), onRequest: withCertificates(SIGNATURES.onRequest) };

// Group exchange is left to OpenSSH: ssh2 checks the server's prime on the main thread, for up to half a minute.
const FAMILIES: Readonly<Record<FamilyName, Family>> = {
  kex: {
    option: 'KexAlgorithms',
    usual: [
      'mlkem768x25519-sha256',
      'curve25519-sha256',
      'curve25519-sha256@libssh.org',
      'ecdh-sha2-nistp256',
      'ecdh-sha2-nistp384',
      'ecdh-sha2-nistp521',
      'diffie-hellman-group14-sha256',
      'diffie-hellman-group16-sha512',
    ],
    onRequest: ['diffie-hellman-group14-sha1'],
  },
  cipher: {
    option: 'Ciphers',
    usual: [
      'aes128-gcm@openssh.com',
      'aes256-gcm@openssh.com',
      'aes128-ctr',
      'aes192-ctr',
      'aes256-ctr',
      'chacha20-poly1305@openssh.com',
    ],
    onRequest: ['aes128-cbc', 'aes192-cbc', 'aes256-cbc'],
  },
  hmac: {
    option: 'MACs',
    usual: [
      'hmac-sha2-256-etm@openssh.com',
      'hmac-sha2-512-etm@openssh.com',
      'hmac-sha1-etm@openssh.com',
      'hmac-sha2-256',
      'hmac-sha2-512',
      'hmac-sha1',
    ],
    onRequest: [],
  },
  hostKey: { option: 'HostKeyAlgorithms', ...KEYS },
  userKey: { option: 'PubkeyAcceptedAlgorithms', ...KEYS },
  authority: { option: 'CASignatureAlgorithms', ...SIGNATURES },
};

export const ALGORITHM_KEYWORDS = Object.values(FAMILIES).map(({ option }) => option.toLowerCase());
/** Starts a list from `ssh -G` whose order is OpenSSH's own, and not the user's. */
export const ANY_ORDER = '~';
/** These count only for a host whose key is a security key, which servers do not have. */
const SECURITY_KEYS = /^sk-|^webauthn-/;

export function isOrdered(written: string | undefined): boolean {
  return written !== undefined && !['-', '+', ANY_ORDER].includes(written.charAt(0));
}

/**
 * With `exact`, a list in order of preference ends at the first algorithm that ssh2 lacks. ssh2 then agrees on just
 * what ssh would, or on nothing, and in that case OpenSSH takes over.
 */
function choose({ usual, onRequest }: Family, written: string | undefined, exact: boolean): readonly string[] {
  if (written === undefined) return usual;
  const patterns = written.replace(/^[-+^~]/, '').split(',');
  if (written.startsWith('-')) return usual.filter((name) => !matchesList(name, patterns));
  const all = [...usual, ...onRequest];
  if (written.startsWith(ANY_ORDER)) return all.filter((name) => patterns.includes(name));
  const named: string[] = [];
  for (const pattern of patterns.filter((pattern) => !SECURITY_KEYS.test(pattern))) {
    const found = all.filter((name) => matchesList(name, [pattern]));
    if (found.length === 0 && exact && isOrdered(written)) return [...new Set(named)];
    named.push(...found);
  }
  if (written.startsWith('+')) return [...new Set([...usual, ...named])];
  return [...new Set(written.startsWith('^') ? [...named, ...usual] : named)];
}

const chosen = new Map<string, Algorithms>();

/** The algorithms that both ssh_config and ssh2 allow. Hosts with the same settings share one object. */
export function algorithmsFor(valueFor: (keyword: string) => string | undefined, mayUseOpenssh: boolean): Algorithms {
  const written = (name: FamilyName): string | undefined => valueFor(FAMILIES[name].option.toLowerCase());
  const id = [mayUseOpenssh, ...ALGORITHM_KEYWORDS.map(valueFor)].join(' ');
  const known = chosen.get(id);
  if (known) return known;
  const list = (name: FamilyName, exact = mayUseOpenssh): readonly string[] =>
    choose(FAMILIES[name], written(name), exact);
  const kex = written('kex');
  const algorithms = {
    // If ssh2 has the first method, the server's own list shows whether one that it lacks matters: see `preferredKex`.
    kex: list('kex').length === 0 ? [] : list('kex', false),
    cipher: list('cipher'),
    hmac: list('hmac'),
    hostKey: list('hostKey'),
    userKey: list('userKey', false),
    authority: list('authority', false),
    kexOrder: kex !== undefined && isOrdered(kex) ? kex.replace(/^\^/, '').split(',') : [],
    keepsHostKeyOrder: isOrdered(written('hostKey')),
  };
  chosen.set(id, algorithms);
  return algorithms;
}

/** The option that leaves ssh2 nothing to offer, if there is one. */
export function emptyFamily(algorithms: Algorithms): string | undefined {
  const empty = (['kex', 'cipher', 'hmac', 'hostKey', 'userKey'] as const).find((name) => !algorithms[name].length);
  return empty && FAMILIES[empty].option;
}

/** The method that ssh would agree on with a server that has these, where ssh_config gives the order. */
export function preferredKex({ kexOrder }: Algorithms, serversMethods: readonly string[]): string | undefined {
  return kexOrder.flatMap((pattern) => serversMethods.filter((name) => matchesList(name, [pattern])))[0];
}

/** The type of the key or certificate that makes signatures of this algorithm. */
export function keyTypeOf(algorithm: string): string {
  return algorithm.replace(/^rsa-sha2-\d+/, 'ssh-rsa');
}
