import { createPrivateKey, type KeyObject } from 'node:crypto';
import type { Stats } from 'node:fs';
import { causeOf } from '../../text/errors.js';
import { parseKey } from '../connection/ssh2-internals.js';
import { readFields, writeFields } from '../wire-format.js';

const OPENSSH_MAGIC = 'openssh-key-v1\0';

interface KeyPair {
  readonly blob: Buffer;
  readonly secret: KeyObject;
}

function fromSsh2(text: string, passphrase?: string): KeyPair {
  const parsed = parseKey(text, passphrase);
  if (parsed instanceof Error) throw parsed;
  return { blob: parsed.getPublicSSH(), secret: createPrivateKey(parsed.getPrivatePEM()) };
}

/** Node reads every PEM form, PKCS#8 among them; ssh2 then works out the public key as SSH writes it. */
function fromPem(text: string, passphrase = ''): KeyPair {
  const secret = createPrivateKey({ key: text, passphrase });
  if (secret.asymmetricKeyType === 'ed25519') {
    const point = Buffer.from(secret.export({ format: 'jwk' }).x ?? '', 'base64url');
    return { blob: writeFields('ssh-ed25519', point), secret };
  }
  return fromSsh2(
    String(secret.export({ format: 'pem', type: secret.asymmetricKeyType === 'rsa' ? 'pkcs1' : 'sec1' })),
  );
}

type Secret =
  | { readonly kind: 'open'; readonly key: KeyObject }
  | { readonly kind: 'locked'; readonly text: string; readonly wrong: Set<string> }
  /** The file holds a public key, which names one in the agent. */
  | { readonly kind: 'absent' }
  | { readonly kind: 'unusable'; readonly why: string; readonly opensshMay: boolean };

/** What an IdentityFile holds. It is decrypted at most once, because that blocks for a good part of a second. */
export class KeyFile {
  /** The public key, if it can be had without a passphrase. */
  blob: Buffer | undefined;
  secret: Secret = { kind: 'absent' };
  /** It is encrypted with a cipher that ssh2 cannot decrypt a key with. */
  hasForeignCipher = false;
  /** The passphrase, once it is known to be right. */
  passphrase: string | undefined;

  constructor(bytes: Buffer, stats: Stats) {
    const text = bytes.toString();
    const [, form, body = ''] = /-----BEGIN ([A-Z ]*)PRIVATE KEY-----([^-]*)/.exec(text) ?? [];
    if (form === undefined) {
      const blob = Buffer.from(text.trim().split(/\s+/)[1] ?? '', 'base64');
      if (readFields(blob).length > 1) this.blob = blob;
      else this.secret = { kind: 'unusable', why: 'it is not a key in a format of OpenSSH', opensshMay: false };
      return;
    }
    let locked = /ENCRYPTED/.test(text);
    if (form === 'OPENSSH ') {
      const container = Buffer.from(body, 'base64').subarray(OPENSSH_MAGIC.length);
      const header = readFields(container).slice(0, 3);
      locked = String(header[0]) !== 'none';
      this.hasForeignCipher = String(header[0]).startsWith('chacha20');
      // A count of keys stands between the header and the public key.
      [this.blob] = readFields(container.subarray(writeFields(...header).length + 4));
    }
    if (stats.uid === process.getuid?.() && stats.mode & 0o077) {
      this.secret = { kind: 'unusable', why: 'other users can read it; run chmod 600 on it', opensshMay: false };
    } else if (locked) {
      this.secret = { kind: 'locked', text, wrong: new Set() };
    } else {
      this.#open(text, undefined);
    }
  }

  /** Leaves the key locked if the passphrase is wrong. */
  unlock(passphrase: string): void {
    if (this.secret.kind !== 'locked' || this.secret.wrong.has(passphrase)) return;
    this.secret.wrong.add(passphrase);
    this.#open(this.secret.text, passphrase);
  }

  #open(text: string, passphrase: string | undefined): void {
    const isPem = !text.includes('OPENSSH PRIVATE');
    try {
      const { blob, secret } = isPem ? fromPem(text, passphrase) : fromSsh2(text, passphrase);
      this.blob = blob;
      this.secret = { kind: 'open', key: secret };
      this.passphrase = passphrase;
    } catch (error) {
      const why = causeOf(error);
      if (passphrase !== undefined && (isPem || /bad passphrase|authenticate data/i.test(why))) return;
      // ssh2 gets as far as a key's type, such as a security key's, only with the right passphrase.
      if (/unsupported openssh private key type/i.test(why)) this.passphrase = passphrase;
      this.secret = { kind: 'unusable', why: `ssh2 cannot read it (${why})`, opensshMay: true };
    }
  }
}
