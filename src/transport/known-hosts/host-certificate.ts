// The checks of a host's certificate. They follow sshkey_cert_check_host() in OpenSSH 10.5, and use its words.
import { causeOf, LoginError } from '../../text/errors.js';
import { matchesWildcards } from '../../text/wildcards.js';
import type { SshSettings } from '../config/settings.js';
import { type Certificate, lapseOf, parseCertificate } from '../keys/certificate.js';
import { isSignedBy, isSupportedType } from '../keys/signatures.js';
import { isShortRsa, typeOf } from '../wire-format.js';

/** OpenSSH reads no shorter RSA key at all. */
const MIN_AUTHORITY_BITS = 1024;

/** Throws if the certificate is damaged or forged. As with ssh, that ends the login even if its key is on record. */
export function readHostCertificate(blob: Buffer): Certificate {
  const certificate = parseCertificate(blob);
  if (!certificate) throw new LoginError('host certificate is damaged');
  const { authority, signature, signed } = certificate;
  // `flawOf` refuses such a certificate, which leaves only its key to be judged.
  if (!isSupportedType(typeOf(authority))) return certificate;
  let isGenuine: boolean;
  try {
    isGenuine = !isShortRsa(authority, MIN_AUTHORITY_BITS) && isSignedBy(authority, signature, signed);
  } catch (cause) {
    throw new LoginError(`host certificate names a damaged authority: ${causeOf(cause)}`, { cause });
  }
  if (!isGenuine) throw new LoginError('host certificate has a bad signature');
  return certificate;
}

/** Why a certificate from a trusted authority does not vouch for this host. Undefined if it does. */
export function flawOf(certificate: Certificate, { hostKeys, algorithms }: SshSettings): string | undefined {
  const { role, principals, hasCriticalOptions, authority, signature } = certificate;
  const name = hostKeys.portlessName ?? hostKeys.name;
  const lapse = lapseOf(certificate);
  if (role !== 'host') return 'not a host certificate';
  if (lapse) return lapse;
  if (principals.length === 0) return 'it lists no principal';
  if (!principals.some((pattern) => matchesWildcards(name, pattern))) return 'name is not a listed principal';
  if (hasCriticalOptions) return 'it has unsupported critical options';
  if (!isSupportedType(typeOf(authority))) return 'ssh2 cannot check its signature';
  if (!algorithms.authority.includes(typeOf(signature))) return 'CASignatureAlgorithms does not allow its signature';
  return undefined;
}
