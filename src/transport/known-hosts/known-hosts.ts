import { closeSync, openSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { causeOf } from '../../text/errors.js';
import { endsMidLine, makeFolders } from '../../text/files.js';
import type { HostKeyPolicy } from '../config/settings.js';
import { FileCache } from '../file-cache.js';
import { formatRecord, Records } from './records.js';

type Verdict =
  | { readonly kind: 'trusted' }
  | { readonly kind: 'unknown' }
  /** `types` are those of the keys on record. */
  | { readonly kind: 'changed'; readonly file: string; readonly line: number; readonly types: readonly string[] };

/** Starts on a new line, and in one write, so that lines from several programs cannot mix. */
function append(path: string, text: string): void {
  makeFolders(dirname(path), 0o700);
  const file = openSync(path, 'a+', 0o644);
  try {
    writeFileSync(file, (endsMidLine(file) ? '\n' : '') + text);
  } finally {
    closeSync(file);
  }
}

/** OpenSSH's files of host keys. */
export class KnownHosts {
  readonly #files = new FileCache((bytes) => new Records(bytes.toString('latin1')));
  /** Keys accepted in this run, which hold even where the file is /dev/null or cannot be written. */
  readonly #accepted = new Map<string, Buffer>();
  readonly #warn: (message: string) => void;
  readonly #unwritable = new Set<string>();

  constructor(warn: (message: string) => void) {
    this.#warn = warn;
  }

  /** The keys of the authorities that may certify this host. */
  authoritiesFor(policy: HostKeyPolicy): Buffer[] {
    return this.#recordsFor(policy).flatMap(({ records }) =>
      namesOf(policy).flatMap((name) => records.authoritiesFor(name).map(({ key }) => Buffer.from(key, 'base64'))),
    );
  }

  /** The line that revokes a host's key, or an authority's key, for this host. */
  revocationOf(policy: HostKeyPolicy, key: Buffer): { readonly file: string; readonly line: number } | undefined {
    const encoded = key.toString('base64');
    for (const { file, records } of this.#recordsFor(policy)) {
      const revocation = namesOf(policy)
        .map((name) => records.revocationOf(name, encoded))
        .find(Boolean);
      if (revocation) return { file, line: revocation.line };
    }
    return undefined;
  }

  /** The types of key to ask the host for. It may be empty where `usual`, the type that is asked for first anyway, will do. */
  likelyTypes(policy: HostKeyPolicy, usual: string): string[] {
    const files = this.#recordsFor(policy);
    const typesOf = (name: string): string[] => {
      const plain = files.flatMap(({ records }) => records.plainFor(name).map(({ type }) => type));
      return plain.length > 0 ? plain : files.flatMap(({ records }) => records.unusualHashedTypes(name, usual));
    };
    return (
      namesOf(policy)
        .map(typesOf)
        .find((types) => types.length > 0) ?? []
    );
  }

  /** Whether a plain key is on record. Ask `revocationOf` first, since a revoked key may be on record too. */
  check(policy: HostKeyPolicy, key: Buffer): Verdict {
    const files = this.#recordsFor(policy);
    const encoded = key.toString('base64');
    if (policy.unchecked || files.some(({ records }) => records.trusts(policy.name, encoded)))
      return { kind: 'trusted' };
    if (this.#accepted.get(idOf(policy))?.equals(key)) return { kind: 'trusted' };
    const others = files.flatMap(({ file, records }) => records.allFor(policy.name).map((old) => ({ ...old, file })));
    const [first] = others;
    const { portlessName } = policy;
    if (!first && portlessName && files.some(({ records }) => records.trusts(portlessName, encoded)))
      return { kind: 'trusted' };
    if (!first) return { kind: 'unknown' };
    return { kind: 'changed', file: first.file, line: first.line, types: others.map(({ type }) => type) };
  }

  /** Saves a key that `check` found unknown. */
  accept(policy: HostKeyPolicy, key: Buffer): void {
    this.#accepted.set(idOf(policy), key);
    this.#write(policy, (file) => {
      this.#files.change(file, (records) => {
        append(file, `${formatRecord(policy.name, key, policy.hash)}\n`);
        records?.add(policy.name, key);
      });
    });
  }

  /** Before ssh saves a key. Some versions would join it to a last line that has no newline, and spoil both. */
  prepareForSsh(policy: HostKeyPolicy): void {
    this.#write(policy, (file) => append(file, ''));
  }

  #write({ userFiles: [file] }: HostKeyPolicy, write: (file: string) => void): void {
    if (file === undefined) return;
    try {
      write(file);
    } catch (error) {
      if (!this.#unwritable.has(file)) this.#warn(`cannot save new host keys to ${file}: ${causeOf(error)}`);
      this.#unwritable.add(file);
    }
  }

  #recordsFor({ userFiles, globalFiles }: HostKeyPolicy): { file: string; records: Records }[] {
    return [...userFiles, ...globalFiles].flatMap((file) => {
      const records = this.#files.read(file);
      return records ? [{ file, records }] : [];
    });
  }
}

function namesOf({ name, portlessName }: HostKeyPolicy): string[] {
  return portlessName === undefined ? [name] : [name, portlessName];
}

function idOf({ name, userFiles }: HostKeyPolicy): string {
  return `${name} ${userFiles[0]}`;
}
