// Signatures as SSH writes them. node:crypto makes and checks them; this file only converts the formats.
import { type JsonWebKey, type KeyObject, sign, verify } from 'node:crypto';
import { readFields, writeFields } from '../wire-format.js';

interface Scheme {
  readonly keyType: string;
  readonly hash?: string;
  /** The curve's name in a JSON Web Key, and the bytes in each of its numbers. */
  readonly curve?: { readonly name: string; readonly size: number };
}

const SCHEMES = new Map<string, Scheme>([
  ['ssh-ed25519', { keyType: 'ssh-ed25519' }],
  ['ssh-rsa', { keyType: 'ssh-rsa', hash: 'sha1' }],
  ['rsa-sha2-256', { keyType: 'ssh-rsa', hash: 'sha256' }],
  ['rsa-sha2-512', { keyType: 'ssh-rsa', hash: 'sha512' }],
  ['ecdsa-sha2-nistp256', { keyType: 'ecdsa-sha2-nistp256', hash: 'sha256', curve: { name: 'P-256', size: 32 } }],
  ['ecdsa-sha2-nistp384', { keyType: 'ecdsa-sha2-nistp384', hash: 'sha384', curve: { name: 'P-384', size: 48 } }],
  ['ecdsa-sha2-nistp521', { keyType: 'ecdsa-sha2-nistp521', hash: 'sha512', curve: { name: 'P-521', size: 66 } }],
]);
/** Makes node:crypto write an ECDSA signature as its two numbers, each at full size. */
const dsaEncoding = 'ieee-p1363';

/** Whether hive can make and check the signatures of this type of key. */
export function isSupportedType(keyType: string): boolean {
  return SCHEMES.has(keyType);
}

function withoutLeadingZeros(number: Buffer): Buffer {
  const start = number.findIndex((byte) => byte !== 0);
  return number.subarray(start < 0 ? number.length : start);
}

/** SSH's integers are signed, so one whose top bit is set needs a zero in front. */
function asSshInteger(number: Buffer): Buffer {
  const digits = withoutLeadingZeros(number);
  return (digits[0] ?? 0) < 0x80 ? digits : Buffer.concat([Buffer.of(0), digits]);
}

function padded(number: Buffer, size: number): Buffer {
  const digits = withoutLeadingZeros(number);
  return Buffer.concat([Buffer.alloc(Math.max(size - digits.length, 0)), digits]);
}

export function signatureBy(key: KeyObject, algorithm: string, data: Buffer): Buffer {
  const { hash, curve } = SCHEMES.get(algorithm) ?? {};
  const value = sign(hash, data, { key, dsaEncoding });
  if (!curve) return writeFields(algorithm, value);
  const numbers = [value.subarray(0, curve.size), value.subarray(curve.size)];
  return writeFields(algorithm, writeFields(...numbers.map(asSshInteger)));
}

function asWebKey({ keyType, curve }: Scheme, first: Buffer, second: Buffer): JsonWebKey {
  const text = (bytes: Buffer): string => bytes.toString('base64url');
  if (keyType === 'ssh-rsa') {
    return { kty: 'RSA', e: text(withoutLeadingZeros(first)), n: text(withoutLeadingZeros(second)) };
  }
  if (!curve) return { kty: 'OKP', crv: 'Ed25519', x: text(first) };
  // The point's first byte says that it is not compressed.
  const point = second.subarray(1);
  return { kty: 'EC', crv: curve.name, x: text(point.subarray(0, curve.size)), y: text(point.subarray(curve.size)) };
}

/** Whether the owner of the public key `signer` has signed `data`. Throws if the key is damaged. */
export function isSignedBy(signer: Buffer, signature: Buffer, data: Buffer): boolean {
  const [algorithm = '', value] = readFields(signature);
  const [keyType, first, second = Buffer.alloc(0)] = readFields(signer);
  const scheme = SCHEMES.get(String(algorithm));
  if (!scheme || !value || !first || String(keyType) !== scheme.keyType) return false;
  if (!writeFields(algorithm, value).equals(signature)) return false;
  const { hash, curve } = scheme;
  const raw = curve ? Buffer.concat(readFields(value).map((number) => padded(number, curve.size))) : value;
  return verify(hash, data, { key: asWebKey(scheme, first, second), format: 'jwk', dsaEncoding }, raw);
}
