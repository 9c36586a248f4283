import { quote } from '../../text/quote.js';
import { keyTypeOf } from '../config/algorithms.js';
import { type Certificate, isCertificate, plainName } from '../keys/certificate.js';
import { flawOf, readHostCertificate } from '../known-hosts/host-certificate.js';
import type { KnownHosts } from '../known-hosts/known-hosts.js';
import { type HostKeyReview, refusalOfUnknownKey } from '../known-hosts/review.js';
import type { Login } from '../login/login.js';
import { ConnectAgain, HostKeyRefused, NeedsOpenssh } from '../login/login-errors.js';
import { fingerprintOf, isShortRsa, typeOf } from '../wire-format.js';

/** A host key that may be used. A new one is not yet saved, because its owner has proved nothing so far. */
export type Standing =
  | { readonly kind: 'trusted'; readonly key: Buffer }
  /** `description` is the fingerprint, and what is wrong with the key's certificate if it has one. */
  | { readonly kind: 'new'; readonly key: Buffer; readonly description: string };

/** Decides about the host keys that one login is shown. */
export class HostKeyCheck {
  readonly #login: Login;
  readonly #knownHosts: KnownHosts;
  readonly #review: HostKeyReview;
  /** The types on record, once the server has shown a key of another type. */
  #recorded: readonly string[] | undefined;

  constructor(login: Login, knownHosts: KnownHosts, review: HostKeyReview) {
    this.#login = login;
    this.#knownHosts = knownHosts;
    this.#review = review;
  }

  /**
   * Unless ssh_config gives the order, certificates come first where an authority is on record, and then the types for
   * which a key is.
   */
  algorithms(): readonly string[] {
    const { algorithms, hostKeys } = this.#login.settings;
    const all = algorithms.hostKey;
    if (!this.#recorded && algorithms.keepsHostKeyOrder) return all;
    const wantsCertificate = !this.#recorded && this.#knownHosts.authoritiesFor(hostKeys).length > 0;
    const certificates = wantsCertificate ? all.filter((name) => plainName(name) !== name) : [];
    const types = this.#recorded ?? this.#knownHosts.likelyTypes(hostKeys, plainName(keyTypeOf(all[0] ?? '')));
    return [...new Set([...certificates, ...all.filter((name) => types.includes(plainName(keyTypeOf(name)))), ...all])];
  }

  /** Throws if the key or certificate that the server has shown must not be used. */
  examine(shown: Buffer): Standing {
    const { minRsaBits } = this.#login.settings;
    const certificate = isCertificate(shown) ? readHostCertificate(shown) : undefined;
    const key = certificate?.key ?? shown;
    if (isShortRsa(key, minRsaBits))
      throw new HostKeyRefused(`host key is shorter than RequiredRSASize (${minRsaBits} bits)`);
    this.#refuseRevoked(key, 'host key');
    return certificate ? this.#examineCertificate(certificate) : this.#examineKey(key, fingerprintOf(key));
  }

  /** Saves a new key whose owner has signed with it, after the review if one is due. */
  async admit({ key, description }: Standing & { kind: 'new' }): Promise<void> {
    const { hostKeys } = this.#login.settings;
    if (hostKeys.unknown !== 'accept') await this.#review.submit(this.#login, description);
    // Another login may have saved a key under this name meanwhile.
    if (this.examine(key).kind === 'trusted') return;
    this.#knownHosts.accept(hostKeys, key);
    this.#login.explain(`saved the new host key ${description}`);
  }

  #refuseRevoked(key: Buffer, what: string): void {
    const place = this.#knownHosts.revocationOf(this.#login.settings.hostKeys, key);
    if (place) throw new HostKeyRefused(`${what} ${fingerprintOf(key)} is revoked by ${place.file}:${place.line}`);
  }

  /** As with ssh, a certificate that does not vouch for the host leaves its key to be judged like any other. */
  #examineCertificate(certificate: Certificate): Standing {
    const { host, settings } = this.#login;
    const { key, authority, principals } = certificate;
    this.#refuseRevoked(authority, "host certificate's authority");
    const isKnown = this.#knownHosts.authoritiesFor(settings.hostKeys).some((known) => known.equals(authority));
    const flaw = isKnown ? flawOf(certificate, settings) : undefined;
    if (isKnown && flaw === undefined) {
      this.#login.explain(`the host's certificate is from the authority ${fingerprintOf(authority)}`);
      return { kind: 'trusted', key };
    }
    const description = fingerprintOf(key) + (flaw ? ` (certificate invalid: ${flaw})` : '');
    const allowsPlain = settings.algorithms.hostKey.some((name) => keyTypeOf(name) === typeOf(key));
    const isOnRecord = (): boolean => allowsPlain && this.#knownHosts.check(settings.hostKeys, key).kind === 'trusted';
    // Older versions of ssh take such a certificate for any host, so the installed one decides.
    if (isKnown && principals.length === 0 && host.transport !== 'ssh2' && !isOnRecord()) {
      throw new NeedsOpenssh("the host's certificate lists no principal");
    }
    if (!allowsPlain) {
      throw new HostKeyRefused(`host key ${description} has no trusted certificate, which HostKeyAlgorithms asks for`);
    }
    return this.#examineKey(key, description);
  }

  #examineKey(key: Buffer, description: string): Standing {
    const { hostKeys } = this.#login.settings;
    const verdict = this.#knownHosts.check(hostKeys, key);
    if (verdict.kind === 'trusted') return { kind: 'trusted', key };
    if (verdict.kind === 'unknown') {
      const refusal = hostKeys.unknown === 'accept' ? undefined : refusalOfUnknownKey(this.#login, description);
      if (refusal) throw refusal;
      return { kind: 'new', key, description };
    }
    if (!this.#recorded && !verdict.types.includes(typeOf(key))) {
      this.#recorded = verdict.types;
      throw new ConnectAgain('the host key on record is of another type');
    }
    const where = `${verdict.file}:${verdict.line}`;
    const remedy = `ssh-keygen -R ${quote(hostKeys.name)} -f ${quote(verdict.file)}`;
    throw new HostKeyRefused(
      `host key has changed: ${description} differs from ${where}; if that is expected, run ${remedy}`,
    );
  }
}
