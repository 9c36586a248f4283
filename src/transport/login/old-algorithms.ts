// Advice for a server that offers only algorithms which are off by default, as old routers and switches do.

import type { Vocabulary } from '../../text/vocabulary.js';
import { readFields } from '../wire-format.js';

/**
 * The ssh_config option for each kind of algorithm, by the words that ssh and ssh2 both start its name with. `list` is
 * the kind's place among the lists of a KEXINIT message (RFC 4253, section 7.1).
 */
const OPTIONS: readonly (readonly [kind: string, option: string, list: number])[] = [
  ['key exchange', 'KexAlgorithms', 0],
  ['host key', 'HostKeyAlgorithms', 1],
  ['cipher', 'Ciphers', 2],
  ['MAC', 'MACs', 4],
];
/** These entries of a server's offer announce extensions, and are no algorithms. */
const EXTENSION = /^(?:kex-strict|ext-info)-/;
/** These are suggested only if the server offers nothing else. */
const WEAKEST = /group1-|dss|3des|arcfour|blowfish|cast128|md5/;

/** The packet's length, its padding's length, the message's number and a random cookie come before the lists. */
const BEFORE_LISTS = 4 + 1 + 1 + 16;

/** The server's list of this kind. `opening` is the first that it sent: its greeting, and then its KEXINIT in clear. */
export function offerIn(opening: Buffer, kind: string): string | undefined {
  const [, , list] = OPTIONS.find(([start]) => kind.startsWith(start)) ?? [];
  const greeting = /^SSH-[^\n]*\n/m.exec(opening.toString('latin1'));
  if (!greeting || list === undefined) return undefined;
  return readFields(opening.subarray(greeting.index + greeting[0].length + BEFORE_LISTS))[list]?.toString();
}

/** `kind` is what the two sides share none of, such as `cipher`. `offer` is the server's list, if it is known. */
export function howToAllow({ sshOption }: Vocabulary, kind: string, offer = ''): string | undefined {
  const [, option] = OPTIONS.find(([start]) => kind.startsWith(start)) ?? [];
  if (!option) return undefined;
  const names = offer.split(',').filter((name) => /^[\w@.+-]+$/.test(name) && !EXTENSION.test(name));
  const name = names.find((each) => !WEAKEST.test(each)) ?? names[0];
  if (name === undefined) return `${sshOption(`${option}=+NAME`)} allows an old one`;
  // A server that signs only with SHA-1 is likely to verify only with it too.
  const forUserKey =
    name === 'ssh-rsa' ? `, and for an RSA key of your own ${sshOption('PubkeyAcceptedAlgorithms=+ssh-rsa')}` : '';
  return `to allow it, pass ${sshOption(`${option}=+${name}`)}${forUserKey}`;
}
