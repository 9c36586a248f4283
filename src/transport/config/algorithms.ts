import { matchesList } from './syntax.js';

export interface Algorithms {
  readonly kex: readonly string[];
  readonly cipher: readonly string[];
  readonly hmac: readonly string[];
  readonly hostKey: readonly string[];
  readonly userKey: readonly string[];
}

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
const FAMILIES: Readonly<Record<keyof Algorithms, Family>> = {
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

function choose({ usual, onRequest }: Family, written: string | undefined): readonly string[] {
  if (written === undefined) return usual;
  const patterns = written.replace(/^[-+^]/, '').split(',');
  if (written.startsWith('-')) return usual.filter((name) => !matchesList(name, patterns));
  const all = [...usual, ...onRequest];
  const named = patterns.flatMap((pattern) => all.filter((name) => matchesList(name, [pattern])));
  if (written.startsWith('+')) return [...new Set([...usual, ...named])];
  if (written.startsWith('^')) return [...new Set([...named, ...usual])];
  // A plain list says what is allowed; among those, the fastest is as good as any.
  return all.filter((name) => matchesList(name, patterns));
}

const chosen = new Map<string, Algorithms>();

/** The algorithms that both ssh_config and ssh2 allow. Hosts with the same settings share one object. */
export function algorithmsFor(valueFor: (keyword: string) => string | undefined): Algorithms {
  const written = (family: Family): string | undefined => valueFor(family.option.toLowerCase());
  const id = Object.values(FAMILIES).map(written).join(' ');
  const list = (name: keyof Algorithms): readonly string[] => choose(FAMILIES[name], written(FAMILIES[name]));
  const algorithms = chosen.get(id) ?? {
    kex: list('kex'),
    cipher: list('cipher'),
    hmac: list('hmac'),
    hostKey: list('hostKey'),
    userKey: list('userKey'),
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
