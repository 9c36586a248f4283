import { randomBytes } from 'node:crypto';

/** A word that no output holds by chance, and that needs no quoting in a shell. */
export function newToken(): string {
  return `hive${randomBytes(12).toString('hex')}`;
}

/** Where the end of `bytes` could be the start of `token`, cut short by the end of a read. Otherwise their length. */
export function startOfCutToken(bytes: Buffer, token: Buffer): number {
  for (let at = Math.max(0, bytes.length - token.length + 1); at < bytes.length; at++)
    if (bytes[at] === token[0] && token.compare(bytes, at, bytes.length, 0, bytes.length - at) === 0) return at;
  return bytes.length;
}
