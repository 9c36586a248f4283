import { matchesList } from './syntax.js';

export interface Algorithms {
  readonly kex: readonly string[];
  readonly cipher: readonly string[];
  readonly hmac: readonly string[];
  readonly hostKey: readonly string[];
  readonly userKey: readonly string[];
  /** ssh_config puts the host key algorithms in an order, which the keys on record must not change. */
  readonly keepsHostKeyOrder: boolean;
}

type FamilyName = Exclude<keyof Algorithms, 'keepsHostKeyOrder'>;

interface Family {
  readonly option: string;
  /** What ssh2 has of OpenSSH's defaults, fastest first. */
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

// Group exchange is left to OpenSSH: ssh2 checks the server's prime on the main thread, for up to half a minute.
const FAMILIES: Readonly<Record<FamilyName, Family>> = {
  kex: {
    option: 'KexAlgorithms',
    usual: [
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
  hostKey: { option: 'HostKeyAlgorithms', ...SIGNATURES },
  userKey: { option: 'PubkeyAcceptedAlgorithms', ...SIGNATURES },
};

export const ALGORITHM_KEYWORDS = Object.values(FAMILIES).map(({ option }) => option.toLowerCase());
/** Starts a list from `ssh -G` whose order is OpenSSH's own, and not the user's. */
export const ANY_ORDER = '~';
/** These count only for a host that is known by a certificate or a security key, which ssh2 never sees. */
const NOT_PLAIN_KEYS = /-cert-|^sk-|^webauthn-/;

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
  for (const pattern of patterns.filter((pattern) => !NOT_PLAIN_KEYS.test(pattern))) {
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
  const list = (name: FamilyName): readonly string[] =>
    choose(FAMILIES[name], written(name), mayUseOpenssh && name !== 'userKey');
  const algorithms = chosen.get(id) ?? {
    kex: list('kex'),
    cipher: list('cipher'),
    hmac: list('hmac'),
    hostKey: list('hostKey'),
    userKey: list('userKey'),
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

/** The type of key that makes signatures of this algorithm. */
export function keyTypeOf(algorithm: string): string {
  return algorithm.startsWith('rsa-sha2-') ? 'ssh-rsa' : algorithm;
}
