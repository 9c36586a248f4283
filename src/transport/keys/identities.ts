import { excerpt } from '../../text/clean.js';
import { causeOf } from '../../text/errors.js';
import { FileCache } from '../file-cache.js';
import type { Dialogue } from '../login/dialogue.js';
import type { Login } from '../login/login.js';
import { typeOf } from '../wire-format.js';
import { Agent, type AgentKey, type UsualAgent } from './agent.js';
import { isCertificate, parseCertificate, plainName } from './certificate.js';
import { KeyFile } from './key-file.js';
import { isSupportedType } from './signatures.js';

/** What makes a signature. An agent knows its key by `blob`, which may be a certificate. */
export type Signer =
  | { readonly kind: 'file'; readonly path: string; readonly file: KeyFile }
  | { readonly kind: 'agent'; readonly agent: Agent; readonly blob: Buffer };

export interface Identity {
  readonly label: string;
  /** The public key or the certificate that the server is shown. A locked file may not tell it yet. */
  readonly blob: Buffer | undefined;
  readonly signer: Signer;
}

export interface Offer {
  readonly identities: readonly Identity[];
  /** What went wrong in finding them, for an error message. */
  readonly notes: readonly string[];
  /** Set where there is also a key that only OpenSSH can use. */
  readonly beyondSsh2: string | undefined;
}

/** A key or a certificate that ssh_config names. */
interface Named {
  readonly label: string;
  readonly blob: Buffer | undefined;
  /** The file of its private key. */
  readonly signer?: Signer;
}

/** Why ssh2 cannot use this identity although ssh might, as far as that shows without a passphrase. */
function obstacleOf({ label, blob, signer }: Identity, { settings }: Login): string | undefined {
  const type = blob && plainName(typeOf(blob));
  if (type !== undefined && !isSupportedType(type)) {
    return `${label} is ${type.startsWith('sk-') ? 'a security key' : 'a kind of key that ssh2 lacks'}`;
  }
  if (signer.kind === 'agent') return undefined;
  const { secret, hasForeignCipher } = signer.file;
  if (secret.kind === 'unusable' ? secret.opensshMay : hasForeignCipher) return `ssh2 cannot read ${label}`;
  if (secret.kind === 'locked' && settings.keychain) return `the passphrase of ${label} may be in the keychain`;
  return undefined;
}

function isSupported({ blob }: Identity): boolean {
  return !blob || isSupportedType(plainName(typeOf(blob)));
}

/** The user's keys and certificates, from files and agents. Each file is parsed once for all logins. */
export class Identities {
  readonly #files = new FileCache((bytes, _path, stats) => new KeyFile(bytes, stats));
  readonly #agents = new Map<string, Agent>();
  readonly #offers = new WeakMap<Login, Promise<Offer>>();
  readonly #closing: AbortSignal;
  readonly #usualAgent: UsualAgent;

  constructor(usualAgent: UsualAgent, closing: AbortSignal) {
    this.#usualAgent = usualAgent;
    this.#closing = closing;
  }

  /** What to try, in OpenSSH's order: each CertificateFile, named keys that the agent holds, its others, then files. */
  offerFor(login: Login): Promise<Offer> {
    const offer = this.#offers.get(login) ?? this.#gather(login);
    this.#offers.set(login, offer);
    return offer;
  }

  /** Where the login plainly depends on one locked key, asks for its passphrase before any connection has to wait. */
  async unlockOnlyKey(login: Login, dialogue: Dialogue): Promise<void> {
    const { methods, namesKeys } = login.settings;
    if (methods[0] !== 'publickey' || (methods.length > 1 && !namesKeys)) return;
    const { identities, beyondSsh2 } = await this.offerFor(login);
    const [only, other] = new Set(identities.map(({ signer }) => signer));
    if (only?.kind === 'file' && !other && !beyondSsh2) await unlock(only.file, only.path, dialogue);
  }

  /**
   * The passphrase for a key that ssh asks about. It is tried here first: ssh asks again after a wrong one, but also for
   * each jump host, and the two look the same.
   */
  async passphraseOf(path: string, dialogue: Dialogue): Promise<string | undefined> {
    const file = this.#files.read(path);
    while (file?.passphrase === undefined) {
      const passphrase = await dialogue.passphrase(path);
      if (passphrase !== undefined) file?.unlock(passphrase);
      if (passphrase === undefined || file?.secret.kind !== 'locked') return passphrase;
    }
    return file.passphrase;
  }

  /** The first of the login's key files that stands for a security key. */
  securityKeyOf({ settings }: Login): string | undefined {
    return settings.identityFiles.find((path) => {
      const blob = this.#files.read(path)?.blob;
      return blob && typeOf(blob).startsWith('sk-');
    });
  }

  async #gather(login: Login): Promise<Offer> {
    const notes: string[] = [];
    const held = await this.#heldByAgent(login, notes);
    const signerInAgent = (wanted: Buffer | undefined): Signer | undefined =>
      wanted && held.find(({ blob }) => blob?.equals(wanted))?.signer;
    const namedInAgent: Identity[] = [];
    const inFiles: Identity[] = [];
    for (const { label, blob, signer } of this.#namedKeys(login, held.length > 0, notes)) {
      const itself = signerInAgent(blob);
      const other = signerInAgent(blob && parseCertificate(blob)?.key) ?? signer;
      if (itself) namedInAgent.push({ label, blob, signer: itself });
      else if (other) inFiles.push({ label, blob, signer: other });
    }
    const unnamed = held.filter(({ signer }) => !namedInAgent.some((named) => named.signer === signer));
    const keys = [...namedInAgent, ...(login.settings.identitiesOnly ? [] : unnamed), ...inFiles];

    const certificates = login.settings.certificateFiles.flatMap((path): Identity[] => {
      const blob = this.#certificateAt(path);
      const key = blob && parseCertificate(blob)?.key;
      // A locked key with no public half beside it is known by its name, as with ssh.
      const owner =
        keys.find((other) => key && other.blob?.equals(key)) ??
        keys.find((other) => !other.blob && path === `${other.label}-cert.pub`);
      const signer = blob && (owner?.signer ?? signerInAgent(blob));
      if (!signer) notes.push(`skipped ${path}: ${blob ? 'there is no key for it' : 'it is no user certificate'}`);
      return signer ? [{ label: path, blob, signer }] : [];
    });

    const all = [...certificates, ...keys];
    const beyondSsh2 = all.map((identity) => obstacleOf(identity, login)).find(Boolean);
    return { identities: all.filter(isSupported), notes, beyondSsh2 };
  }

  async #heldByAgent(login: Login, notes: string[]): Promise<Identity[]> {
    const path = this.#usualAgent.pathOf(login.settings.agent);
    if (path === undefined) return [];
    const agent = this.#agents.get(path) ?? new Agent(path, this.#closing);
    this.#agents.set(path, agent);
    login.setStage('waiting for the ssh agent');
    const keys = await agent.keys().catch((error: unknown): AgentKey[] => {
      notes.push(`the agent cannot be used: ${causeOf(error)}`);
      return [];
    });
    return keys.map(({ blob, comment }) => ({
      label: `the agent's ${isCertificate(blob) ? 'certificate' : 'key'} ${excerpt(comment, 60)}`.trim(),
      blob,
      signer: { kind: 'agent', agent, blob },
    }));
  }

  /** Each IdentityFile, followed by the certificate beside it unless ssh_config names the certificates. */
  #namedKeys({ host, settings }: Login, agentHasKeys: boolean, notes: string[]): Named[] {
    return settings.identityFiles.flatMap((path) => {
      const file = this.#files.read(path);
      if (!file && host.identities?.includes(path)) notes.push(`${path} cannot be read`);
      if (!file && !agentHasKeys) return [];
      const signer: Signer | undefined = file && { kind: 'file', path, file };
      const key = { label: path, blob: file?.blob ?? this.#files.read(`${path}.pub`)?.blob, signer };
      const beside = `${path}-cert.pub`;
      const blob = settings.certificateFiles.length === 0 ? this.#certificateAt(beside) : undefined;
      if (!blob) return [key];
      // A key that was made anew leaves its old certificate behind.
      const isForAnother = key.blob && parseCertificate(blob)?.key.equals(key.blob) === false;
      return [key, { label: beside, blob, signer: isForAnother ? undefined : signer }];
    });
  }

  #certificateAt(path: string): Buffer | undefined {
    const blob = this.#files.read(path)?.blob;
    return blob && isCertificate(blob) && parseCertificate(blob)?.role !== 'host' ? blob : undefined;
  }
}

/** Asks for the passphrase until the key opens or the user gives up. */
export async function unlock(file: KeyFile, path: string, dialogue: Dialogue): Promise<void> {
  while (file.secret.kind === 'locked') {
    const passphrase = await dialogue.passphrase(path);
    if (passphrase === undefined) return;
    file.unlock(passphrase);
  }
}
