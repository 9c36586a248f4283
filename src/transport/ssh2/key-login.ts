import { causeOf } from '../../text/errors.js';
import { keyTypeOf } from '../config/algorithms.js';
import { AgentRefused } from '../keys/agent.js';
import { isCertificate, lapseOf, parseCertificate, plainName } from '../keys/certificate.js';
import { type Identity, type Offer, unlock } from '../keys/identities.js';
import { signatureBy } from '../keys/signatures.js';
import type { Dialogue } from '../login/dialogue.js';
import type { Login } from '../login/login.js';
import { isShortRsa, typeOf, writeFields } from '../wire-format.js';
import type { AuthExchange, Reply } from './auth-exchange.js';

const USERAUTH_REQUEST = 50;
/** These sign with an RSA certificate only by SHA-1, whatever they say of plain keys. */
const OLD_RSA_CERTIFICATES = /^SSH-2.0-OpenSSH_7\.[0-7]/;

/** The `publickey` method on one connection: it tries each key and certificate in turn. */
export class KeyLogin {
  /** The labels of those that the server was shown. */
  readonly tried: string[] = [];
  /** Set where there is also a key that only OpenSSH can use. */
  beyondSsh2: string | undefined;
  readonly #login: Login;
  readonly #dialogue: Dialogue;
  readonly #exchange: AuthExchange;
  readonly #left: Identity[];

  constructor(login: Login, dialogue: Dialogue, exchange: AuthExchange, offer: Offer) {
    this.#login = login;
    this.#dialogue = dialogue;
    this.#exchange = exchange;
    this.#left = [...offer.identities];
    this.beyondSsh2 = offer.beyondSsh2;
    for (const note of offer.notes) dialogue.notes.add(note);
  }

  /** The server's reply to the next one that can be used. Undefined when none is left. */
  async tryNext(): Promise<Reply | undefined> {
    for (let identity = this.#left.shift(); identity; identity = this.#left.shift()) {
      const reply = await this.#try(identity);
      this.#exchange.check();
      if (reply) return reply;
    }
    return undefined;
  }

  async #try(identity: Identity): Promise<Reply | undefined> {
    const { label, signer } = identity;
    const file = signer.kind === 'file' ? signer.file : undefined;
    if (!identity.blob && !(await this.#isOpen(identity))) return undefined;
    // A .pub file may be left from an earlier key, so the key's own file counts for more.
    const blob = identity.blob && isCertificate(identity.blob) ? identity.blob : (file?.blob ?? identity.blob);
    const certificate = blob && parseCertificate(blob);
    if (!blob || (isCertificate(blob) && !certificate)) return this.#skip(identity, 'it is damaged');
    if (isShortRsa(certificate?.key ?? blob, this.#login.settings.minRsaBits)) {
      return this.#skip(identity, 'it is shorter than RequiredRSASize');
    }
    const algorithm = this.#algorithmFor(blob);
    if (!algorithm) return this.#skip(identity, 'PubkeyAcceptedAlgorithms and the server share no algorithm for it');
    if (file && file.secret.kind !== 'locked' && !(await this.#isOpen(identity))) return undefined;

    // The server's clock decides, so a certificate that seems to have lapsed is still tried.
    const lapse = certificate && lapseOf(certificate);
    this.tried.push(lapse ? `${label} (${lapse})` : label);
    this.#login.advance(`trying ${label}`);
    // A signature that may trouble the user is made only if the server would take the key.
    if (file?.secret.kind !== 'open') {
      const reply = await this.#exchange.sendKeyRequest(this.#request(algorithm, blob, 'query'));
      if (reply.kind !== 'key-welcome') return reply;
      if (!(await this.#isOpen(identity))) return undefined;
    }
    this.#exchange.check();
    const signed = await this.#signedRequest(identity, algorithm, blob).catch((error: unknown) =>
      this.#skip(identity, `cannot sign: ${causeOf(error)}`),
    );
    const reply = signed && (await this.#exchange.sendKeyRequest(signed));
    if (reply?.kind === 'success' || (reply?.kind === 'failure' && reply.partial)) this.#dialogue.acceptedKey = blob;
    return reply;
  }

  /** A `host-bound` request also names the server's key, so that an agent can see where its signature goes. */
  #request(algorithm: string, blob: Buffer, kind: 'query' | 'signed' | 'host-bound'): Buffer {
    const method = kind === 'host-bound' ? 'publickey-hostbound-v00@openssh.com' : 'publickey';
    return Buffer.concat([
      Buffer.of(USERAUTH_REQUEST),
      writeFields(this.#login.settings.user, 'ssh-connection', method),
      Buffer.of(kind === 'query' ? 0 : 1),
      writeFields(algorithm, blob, ...(kind === 'host-bound' ? [this.#exchange.session.hostKey] : [])),
    ]);
  }

  async #signedRequest({ signer }: Identity, algorithm: string, blob: Buffer): Promise<Buffer> {
    const { session, takesHostBound } = this.#exchange;
    const signed = async (kind: 'signed' | 'host-bound', sign: (data: Buffer) => Buffer | Promise<Buffer>) => {
      const request = this.#request(algorithm, blob, kind);
      return Buffer.concat([request, writeFields(await sign(Buffer.concat([writeFields(session.id), request])))]);
    };
    const name = plainName(algorithm);
    if (signer.kind === 'file') {
      const { secret } = signer.file;
      if (secret.kind !== 'open') throw new Error('the key is locked');
      return signed('signed', (data) => signatureBy(secret.key, name, data));
    }
    // A key that is restricted to certain hosts signs only once the agent knows the session. An agent checks the host's
    // signature for that, one login at a time, so it is told only if it refuses without.
    return signed('signed', (data) => signer.agent.sign(signer.blob, name, data)).catch((error: unknown) => {
      if (!(error instanceof AgentRefused)) throw error;
      const kind = takesHostBound && this.#login.settings.allowsHostBound ? 'host-bound' : 'signed';
      return signed(kind, (data) => signer.agent.sign(signer.blob, name, data, session));
    });
  }

  async #isOpen(identity: Identity): Promise<boolean> {
    if (identity.signer.kind === 'agent') return true;
    const { file, path } = identity.signer;
    await unlock(file, path, this.#dialogue);
    const { secret } = file;
    if (secret.kind === 'absent')
      this.#skip(identity, 'it is a public key, and the agent does not hold its other half');
    if (secret.kind === 'unusable') this.#skip(identity, secret.why);
    if (secret.kind === 'unusable' && secret.opensshMay) this.beyondSsh2 ??= `ssh2 cannot read ${path}`;
    return secret.kind === 'open';
  }

  #skip({ label }: Identity, why: string): undefined {
    this.#login.explain(`skipping ${label}: ${why}`);
    this.#dialogue.notes.add(`skipped ${label}: ${why}`);
  }

  #algorithmFor(blob: Buffer): string | undefined {
    const type = typeOf(blob);
    const allowed = this.#login.settings.algorithms.userKey.filter((name) => keyTypeOf(name) === type);
    if (plainName(type) !== 'ssh-rsa') return allowed[0];
    const { signatureAlgorithms, greeting } = this.#exchange;
    const isOld = isCertificate(blob) && OLD_RSA_CERTIFICATES.test(greeting);
    // A server that names no algorithms is probably from before SHA-2.
    const taken = isOld ? ['ssh-rsa'] : (signatureAlgorithms ?? ['ssh-rsa']);
    return allowed.find((name) => taken.includes(plainName(name))) ?? allowed[0];
  }
}
