import { LoginError } from '../../text/errors.js';
import { quote } from '../../text/quote.js';
import { keyTypeOf } from '../config/algorithms.js';
import type { KnownHosts } from '../known-hosts/known-hosts.js';
import { type HostKeyReview, refusalOfUnknownKey } from '../known-hosts/review.js';
import type { Login } from '../login/login.js';
import { ConnectAgain } from '../login/login-errors.js';
import { fingerprintOf, isShortRsa, typeOf } from '../wire-format.js';

/** Decides about the host keys that one login is shown. */
export class HostKeyCheck {
  readonly #login: Login;
  readonly #knownHosts: KnownHosts;
  readonly #review: HostKeyReview;
  /** The types on record, once the hashed lines have been searched. */
  #recorded: readonly string[] | undefined;

  constructor(login: Login, knownHosts: KnownHosts, review: HostKeyReview) {
    this.#login = login;
    this.#knownHosts = knownHosts;
    this.#review = review;
  }

  /** Those for which a key is on record come first, unless ssh_config gives the order. */
  algorithms(): string[] {
    const { algorithms, hostKeys } = this.#login.settings;
    const types = this.#recorded ?? (algorithms.keepsHostKeyOrder ? [] : this.#knownHosts.likelyTypes(hostKeys));
    return [
      ...new Set([...algorithms.hostKey.filter((name) => types.includes(keyTypeOf(name))), ...algorithms.hostKey]),
    ];
  }

  /** Throws if the key must not be used. A new key that may be used is not yet saved: its owner has proved nothing. */
  examine(key: Buffer): 'trusted' | 'new' {
    const { hostKeys, minRsaBits } = this.#login.settings;
    if (isShortRsa(key, minRsaBits))
      throw new LoginError(`host key is shorter than RequiredRSASize (${minRsaBits} bits)`);
    const verdict = this.#knownHosts.check(hostKeys, key);
    if (verdict.kind === 'trusted') return 'trusted';
    const fingerprint = fingerprintOf(key);
    if (verdict.kind === 'unknown') {
      const refusal = hostKeys.unknown === 'accept' ? undefined : refusalOfUnknownKey(this.#login, fingerprint);
      if (refusal) throw refusal;
      return 'new';
    }
    const where = `${verdict.file}:${verdict.line}`;
    if (verdict.kind === 'revoked') throw new LoginError(`host key ${fingerprint} is revoked by ${where}`);
    if (!this.#recorded && !verdict.types.includes(typeOf(key))) {
      this.#recorded = verdict.types;
      throw new ConnectAgain('the host key on record is of another type');
    }
    const remedy = `ssh-keygen -R ${quote(hostKeys.name)} -f ${quote(verdict.file)}`;
    throw new LoginError(
      `host key has changed: ${fingerprint} differs from ${where}; if that is expected, run ${remedy}`,
    );
  }

  /** Saves a new key whose owner has signed with it, after the review if one is due. */
  async admit(key: Buffer): Promise<void> {
    const { hostKeys } = this.#login.settings;
    if (hostKeys.unknown !== 'accept') await this.#review.submit(this.#login, fingerprintOf(key));
    // Another login may have saved a key under this name meanwhile.
    if (this.examine(key) === 'trusted') return;
    this.#knownHosts.accept(hostKeys, key);
    this.#login.explain(`saved the new host key ${fingerprintOf(key)}`);
  }
}
