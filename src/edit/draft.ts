import { mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { causeOf, HiveError, UsageError } from '../text/errors.js';
import { formatBytes } from '../text/units.js';
import { shown } from '../transfer/paths.js';
import { LARGEST_FILE_BYTES } from './copies.js';

/** The local copy that the editor opens. It has a private folder, which also takes the editor's swap and backup files. */
export class Draft {
  readonly path: string;
  readonly #folder: string;
  readonly #original: Buffer;

  /** It is named after `file`, so that the editor knows its syntax. */
  constructor(temporaryFolder: string, file: string, content: Buffer) {
    const refuse = (error: unknown): UsageError =>
      new UsageError(`cannot make a copy to edit in ${shown(temporaryFolder)}: ${causeOf(error)}`);
    this.#original = content;
    try {
      this.#folder = mkdtempSync(join(temporaryFolder, 'hive-edit-'));
    } catch (error) {
      throw refuse(error);
    }
    this.path = join(this.#folder, posix.basename(file).replace(/[^\p{L}\p{N}_.@+-]/gu, '_'));
    try {
      writeFileSync(this.path, content, { mode: 0o600, flag: 'wx' });
    } catch (error) {
      this.remove();
      throw refuse(error);
    }
  }

  /** Whether it holds work of the user's. */
  get isChanged(): boolean {
    const size = statSync(this.path, { throwIfNoEntry: false })?.size;
    return size !== undefined && (size !== this.#original.length || !readFileSync(this.path).equals(this.#original));
  }

  read(): Buffer {
    try {
      if (statSync(this.path).size > LARGEST_FILE_BYTES)
        throw new HiveError(`it has grown to over ${formatBytes(LARGEST_FILE_BYTES)}`);
      const content = readFileSync(this.path);
      if (content.includes(0)) throw new HiveError('it was saved with NUL bytes, as UTF-16 or a binary file has');
      return content;
    } catch (error) {
      throw new HiveError(`cannot use the edited copy: ${causeOf(error)}`);
    }
  }

  remove(): void {
    rmSync(this.#folder, { recursive: true, force: true });
  }
}
