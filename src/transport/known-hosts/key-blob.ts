import { createHash } from 'node:crypto';
import { readFields } from '../ssh-fields.js';

export function typeOf(key: Buffer): string {
  return readFields(key)[0]?.toString('latin1') ?? '';
}

/** As ssh shows a key: `ED25519 SHA256:…`. */
export function fingerprintOf(key: Buffer): string {
  const family = /ed25519|ecdsa|rsa/.exec(typeOf(key))?.[0].toUpperCase() ?? 'KEY';
  return `${family} SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`;
}

export function isShortRsa(key: Buffer, minBits: number): boolean {
  const [type, , modulus] = readFields(key);
  if (type?.toString() !== 'ssh-rsa' || !modulus) return false;
  return BigInt(`0x0${modulus.toString('hex')}`).toString(2).length < minBits;
}
