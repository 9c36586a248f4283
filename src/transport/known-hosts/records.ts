import { createHmac, randomBytes } from 'node:crypto';
import { matchesList } from '../config/syntax.js';
import { parseCertificate } from '../keys/certificate.js';
import { typeOf } from '../wire-format.js';

interface KeyRecord {
  /** The first field of the line: patterns with commas between, or one hashed name. */
  readonly hosts: string;
  readonly type: string;
  /** In base64. */
  readonly key: string;
  readonly line: number;
}

const HASHED = '|1|';

function hashName(name: string, salt: Buffer): string {
  return createHmac('sha1', salt).update(name).digest('base64');
}

function covers({ hosts }: KeyRecord, name: string): boolean {
  if (!hosts.startsWith(HASHED)) return matchesList(name, hosts.toLowerCase().split(','));
  const [salt = '', hash] = hosts.slice(HASHED.length).split('|');
  return hashName(name, Buffer.from(salt, 'base64')) === hash;
}

function addTo(index: Map<string, KeyRecord[]>, id: string, record: KeyRecord): void {
  const records = index.get(id);
  if (records) records.push(record);
  else index.set(id, [record]);
}

/** Hosts come in about the order in which they were saved, so these lines are searched outwards from the last hit. */
class HashedLines {
  readonly #records: KeyRecord[] = [];
  #lastHit = 0;

  get size(): number {
    return this.#records.length;
  }

  add(record: KeyRecord): void {
    this.#records.push(record);
  }

  covers(name: string): boolean {
    const { size } = this;
    for (let step = 0; step < size; step++) {
      const offset = step % 2 === 0 ? step / 2 : size - (step + 1) / 2;
      const at = (this.#lastHit + offset) % size;
      const record = this.#records[at];
      if (!record || !covers(record, name)) continue;
      this.#lastHit = at;
      return true;
    }
    return false;
  }
}

function addHashed(index: Map<string, HashedLines>, id: string, record: KeyRecord): void {
  const lines = index.get(id) ?? new HashedLines();
  lines.add(record);
  index.set(id, lines);
}

export function formatRecord(name: string, key: Buffer, hash: boolean): string {
  const salt = randomBytes(20);
  const hosts = hash ? `${HASHED}${salt.toString('base64')}|${hashName(name, salt)}` : name;
  return `${hosts} ${typeOf(key)} ${key.toString('base64')}`;
}

/**
 * The lines of one known_hosts file. Each hashed name has its own salt, so finding a name means hashing it for every
 * line. They are indexed by key and by type instead, and only a key that is not on record costs the whole search.
 */
export class Records {
  readonly #byName = new Map<string, KeyRecord[]>();
  readonly #patterned: KeyRecord[] = [];
  readonly #hashedByKey = new Map<string, HashedLines>();
  readonly #hashedByType = new Map<string, HashedLines>();
  readonly #revokedByKey = new Map<string, KeyRecord[]>();
  readonly #authorities: KeyRecord[] = [];
  /** Hashed lines from before this run; the names of later ones are known. */
  readonly #hashed: KeyRecord[] = [];
  readonly #searched = new Map<string, KeyRecord[]>();
  #lines = 0;

  constructor(text: string) {
    for (const line of text === '' ? [] : text.replace(/\n$/, '').split('\n')) this.#read(line);
  }

  /** Takes note of a line that was appended to the file. */
  add(name: string, key: Buffer): void {
    addTo(this.#byName, name, { hosts: name, type: typeOf(key), key: key.toString('base64'), line: ++this.#lines });
  }

  authoritiesFor(name: string): KeyRecord[] {
    return this.#authorities.filter((record) => covers(record, name));
  }

  revocationOf(name: string, key: string): KeyRecord | undefined {
    return this.#revokedByKey.get(key)?.find((record) => covers(record, name));
  }

  /** The records for `name` that are quick to find. */
  plainFor(name: string): KeyRecord[] {
    return [...(this.#byName.get(name) ?? []), ...this.#patterned.filter((record) => covers(record, name))];
  }

  allFor(name: string): KeyRecord[] {
    const hashed = this.#searched.get(name) ?? this.#hashed.filter((record) => covers(record, name));
    this.#searched.set(name, hashed);
    return [...this.plainFor(name), ...hashed];
  }

  trusts(name: string, key: string): boolean {
    if (this.plainFor(name).some((record) => record.key === key)) return true;
    return this.#hashedByKey.get(key)?.covers(name) ?? false;
  }

  /**
   * The types of key in the hashed lines for `name`. The search is slow, so it is spared where `usual` is one of them,
   * or no other can be. The list is then empty, and the host should be asked for the usual type.
   */
  unusualHashedTypes(name: string, usual: string): string[] {
    const usuals = this.#hashedByType.get(usual);
    const others = [...this.#hashedByType.values()].filter((lines) => lines !== usuals);
    const areOthersFewer = this.#hashed.length < 2 * (usuals?.size ?? 0);
    if (areOthersFewer && !others.some((lines) => lines.covers(name))) return [];
    return usuals?.covers(name) ? [] : this.allFor(name).map(({ type }) => type);
  }

  #read(text: string): void {
    const line = ++this.#lines;
    const fields = text.trim().split(/[ \t]+/);
    const marker = fields[0]?.startsWith('@') ? fields.shift() : undefined;
    const [hosts = '#', type = '', encoded = ''] = fields;
    const blob = Buffer.from(encoded, 'base64');
    // As in OpenSSH, a line that cannot be read counts for nothing.
    if (hosts.startsWith('#') || type === '' || typeOf(blob) !== type) return;
    const record = { hosts, type, key: blob.toString('base64'), line };
    // As in OpenSSH, revoking a certificate here revokes its key.
    if (marker === '@revoked')
      addTo(this.#revokedByKey, (parseCertificate(blob)?.key ?? blob).toString('base64'), record);
    else if (marker === '@cert-authority') this.#authorities.push(record);
    else if (marker !== undefined) return;
    else if (hosts.startsWith(HASHED)) {
      addHashed(this.#hashedByKey, record.key, record);
      addHashed(this.#hashedByType, type, record);
      this.#hashed.push(record);
    } else if (/[*?!]/.test(hosts)) this.#patterned.push(record);
    else for (const name of hosts.toLowerCase().split(',')) addTo(this.#byName, name, record);
  }
}
