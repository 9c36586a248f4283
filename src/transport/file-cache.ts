import { readFileSync, type Stats, statSync } from 'node:fs';
import { causeOf, codeOf, LoginError } from '../text/errors.js';

/** OpenSSH goes on without a file that it may not read. Any other failure could hide a revoked key. */
const AS_IF_ABSENT = new Set(['ENOENT', 'ENOTDIR', 'EACCES', 'EISDIR']);

function versionOf(stats: Stats): string {
  return `${stats.ino} ${stats.size} ${stats.ctimeMs}`;
}

/** Parses each file once, and again when it has changed, so that a mended file counts at the next login. */
export class FileCache<Parsed> {
  readonly #parse: (bytes: Buffer, path: string, stats: Stats) => Parsed;
  readonly #entries = new Map<string, { version: string; readonly parsed: Parsed }>();

  constructor(parse: (bytes: Buffer, path: string, stats: Stats) => Parsed) {
    this.#parse = parse;
  }

  /** Undefined where there is no such file. */
  read(path: string): Parsed | undefined {
    try {
      const stats = statSync(path, { throwIfNoEntry: false });
      if (!stats) return undefined;
      const version = versionOf(stats);
      const entry = this.#entries.get(path);
      if (entry?.version === version) return entry.parsed;
      const parsed = this.#parse(readFileSync(path), path, stats);
      this.#entries.set(path, { version, parsed });
      return parsed;
    } catch (error) {
      if (AS_IF_ABSENT.has(codeOf(error) ?? '')) return undefined;
      throw new LoginError(`cannot read ${path}: ${causeOf(error)}`, { cause: error });
    }
  }

  /** Runs `edit`, which changes the file and its parsed form alike, and spares the next reader the parsing. */
  change(path: string, edit: (parsed: Parsed | undefined) => void): void {
    edit(this.read(path));
    const entry = this.#entries.get(path);
    if (entry) entry.version = versionOf(statSync(path));
  }
}
