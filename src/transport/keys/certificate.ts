// OpenSSH's certificates, in which an authority vouches for a key: for whom it is, and for how long.
import { readFields, typeOf, writeFields } from '../wire-format.js';
import { isSupportedType } from './signatures.js';

export const CERTIFICATE_SUFFIX = '-cert-v01@openssh.com';
const ROLES = new Map<number, Certificate['role']>([
  [1, 'user'],
  [2, 'host'],
]);

export interface Certificate {
  /** The key that it certifies, as a plain public key. */
  readonly key: Buffer;
  readonly role: 'user' | 'host';
  /** The user names or host names that it is for. */
  readonly principals: readonly string[];
  /** In seconds since 1970. */
  readonly validAfter: bigint;
  readonly validBefore: bigint;
  readonly hasCriticalOptions: boolean;
  /** The public key of the authority that claims to have signed it. */
  readonly authority: Buffer;
  readonly signature: Buffer;
  /** All that the signature covers. */
  readonly signed: Buffer;
}

export function isCertificate(blob: Buffer): boolean {
  return typeOf(blob).endsWith(CERTIFICATE_SUFFIX);
}

/** The name of a certificate's type or algorithm, as that of the key which it certifies. Other names stay. */
export function plainName(name: string): string {
  return name.endsWith(CERTIFICATE_SUFFIX) ? name.slice(0, -CERTIFICATE_SUFFIX.length) : name;
}

/** Undefined for a damaged certificate, for a plain key, and for a type that hive lacks. It checks no signature. */
export function parseCertificate(blob: Buffer): Certificate | undefined {
  const keyType = plainName(typeOf(blob));
  if (!isCertificate(blob) || !isSupportedType(keyType)) return undefined;
  let at = 0;
  // Past the end this gives zeros, and the check of `at` below then refuses the certificate.
  const fixed = (length: number): Buffer => {
    at += length;
    return at <= blob.length ? blob.subarray(at - length, at) : Buffer.alloc(8);
  };
  const field = (): Buffer => fixed(fixed(4).readUInt32BE());

  const [_type, _nonce] = [field(), field()];
  const key = writeFields(keyType, ...(keyType === 'ssh-ed25519' ? [field()] : [field(), field()]));
  const [_serial, roleCode, _id, names] = [fixed(8), fixed(4), field(), field()];
  const [validAfter, validBefore] = [fixed(8).readBigUInt64BE(), fixed(8).readBigUInt64BE()];
  const [criticalOptions, _extensions, _reserved, authority] = [field(), field(), field(), field()];
  const signed = blob.subarray(0, at);
  const signature = field();

  const role = ROLES.get(roleCode.readUInt32BE());
  const principals = readFields(names);
  if (at !== blob.length || !role || !writeFields(...principals).equals(names)) return undefined;
  return {
    key,
    role,
    principals: principals.map(String),
    validAfter,
    validBefore,
    hasCriticalOptions: criticalOptions.length > 0,
    authority,
    signature,
    signed,
  };
}

/** Set if, by this machine's clock, the certificate does not hold now. */
export function lapseOf({ validAfter, validBefore }: Certificate): 'not yet valid' | 'expired' | undefined {
  const now = BigInt(Math.floor(Date.now() / 1000));
  if (now < validAfter) return 'not yet valid';
  return now >= validBefore ? 'expired' : undefined;
}
