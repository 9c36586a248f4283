import { sign } from 'node:crypto';
import type { ParsedKey } from 'ssh2';
import { excerpt } from '../../text/clean.js';
import { causeOf } from '../../text/errors.js';
import { parseKey } from '../connection/ssh2-internals.js';
import { FileCache } from '../file-cache.js';
import type { Dialogue } from '../login/dialogue.js';
import type { Login } from '../login/login.js';
import { typeOf } from '../wire-format.js';
import { Agent, type AgentKey, type UsualAgent } from './agent.js';
import { KeyFile } from './key-file.js';

const HASHES: Readonly<Record<string, string>> = {
  'ssh-rsa': 'sha1',
  'rsa-sha2-256': 'sha256',
  'rsa-sha2-512': 'sha512',
  'ecdsa-sha2-nistp256': 'sha256',
  'ecdsa-sha2-nistp384': 'sha384',
  'ecdsa-sha2-nistp521': 'sha512',
};

export type Identity =
  | { readonly kind: 'file'; readonly label: string; readonly file: KeyFile; readonly blob: Buffer | undefined }
  | { readonly kind: 'agent'; readonly label: string; readonly agent: Agent; readonly blob: Buffer };

export interface Offer {
  readonly identities: readonly Identity[];
  /** Set where there is also a key that only OpenSSH can use. */
  beyondSsh2?: string;
}

function isPlain(blob: Buffer): boolean {
  return /^(ssh-(rsa|ed25519)|ecdsa-sha2-nistp\d+)$/.test(typeOf(blob));
}

function describe(blob: Buffer): string {
  const type = typeOf(blob);
  return type.includes('-cert-')
    ? 'a certificate'
    : type.startsWith('sk-')
      ? 'a security key'
      : 'a kind of key that ssh2 lacks';
}

/** The user's keys, from files and agents. Each is parsed once for all logins. */
export class Identities {
  readonly #files = new FileCache((bytes, _path, stats) => new KeyFile(bytes, stats));
  readonly #agents = new Map<string, Agent>();
  readonly #parsed = new WeakMap<Buffer, ParsedKey | Error>();
  readonly #closing: AbortSignal;
  readonly #usualAgent: UsualAgent;

  constructor(usualAgent: UsualAgent, closing: AbortSignal) {
    this.#usualAgent = usualAgent;
    this.#closing = closing;
  }

  /** The keys to try, in OpenSSH's order: named keys that the agent holds, the agent's others, then files. */
  async offerFor(login: Login, notes: Set<string>): Promise<Offer> {
    const { identityFiles, identitiesOnly } = login.settings;
    const agent = this.#agentAt(this.#usualAgent.pathOf(login.settings.agent));
    let held: AgentKey[] = [];
    if (agent) {
      login.setStage('waiting for the ssh agent');
      held = await agent.keys().catch((error: unknown) => {
        notes.add(`the agent cannot be used: ${causeOf(error)}`);
        return [];
      });
    }
    const identities: Identity[] = [];
    const fromFiles: Identity[] = [];
    const offer: Offer = { identities };
    const usable = (blob: Buffer, label: string): boolean => {
      if (!isPlain(blob)) offer.beyondSsh2 ??= `${label} is ${describe(blob)}`;
      return isPlain(blob);
    };

    for (const path of identityFiles) {
      const file = this.#files.read(path);
      const blob = file?.blob ?? (file || agent ? this.#files.read(`${path}.pub`)?.blob : undefined);
      if (!file && login.host.identities?.includes(path)) notes.add(`${path} cannot be read`);
      if (blob && !usable(blob, path)) continue;
      if (agent && blob && held.some((key) => key.blob.equals(blob))) {
        identities.push({ kind: 'agent', label: path, agent, blob });
      } else if (file) {
        fromFiles.push({ kind: 'file', label: path, file, blob });
      }
    }
    for (const { blob, comment } of held) {
      const label = `the agent's key ${excerpt(comment, 60)}`.trim();
      if (identities.some((identity) => identity.blob?.equals(blob))) continue;
      // A certificate in the agent may belong to a named key, so it counts under IdentitiesOnly too.
      if (identitiesOnly && !typeOf(blob).includes('-cert-')) continue;
      if (agent && usable(blob, label)) identities.push({ kind: 'agent', label, agent, blob });
    }
    identities.push(...fromFiles);
    return offer;
  }

  /** Where the login plainly depends on one locked key, asks for its passphrase before any connection has to wait. */
  async unlockOnlyKey(login: Login, dialogue: Dialogue): Promise<void> {
    const { methods, namesKeys } = login.settings;
    if (methods[0] !== 'publickey' || (methods.length > 1 && !namesKeys)) return;
    const { identities, beyondSsh2 } = await this.offerFor(login, new Set());
    const [only, other] = identities;
    if (only?.kind === 'file' && !other && !beyondSsh2) await unlock(only.file, only.label, dialogue);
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

  parse(blob: Buffer): ParsedKey | Error {
    const key = this.#parsed.get(blob) ?? parseKey(blob);
    this.#parsed.set(blob, key);
    return key;
  }

  #agentAt(path: string | undefined): Agent | undefined {
    if (path === undefined) return undefined;
    const agent = this.#agents.get(path) ?? new Agent(path, this.#closing);
    this.#agents.set(path, agent);
    return agent;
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

export async function signWith(identity: Identity, algorithm: string, data: Buffer): Promise<Buffer> {
  if (identity.kind === 'agent') return identity.agent.sign(identity.blob, algorithm, data);
  if (identity.file.secret.kind !== 'open') throw new Error('the key is locked');
  return sign(HASHES[algorithm], data, identity.file.secret.key);
}
