import pLimit from 'p-limit';
import { HiveError } from '../text/errors.js';
import { ByteBudget } from './byte-budget.js';
import { digestByReading, sendPipelined } from './chunks.js';
import {
  type Attributes,
  type Chunks,
  type Entry,
  FileError,
  type FileInfo,
  fileInfo,
  ifAllowed,
  type ReadOptions,
  type RemoteFileSystem,
  succeeds,
  type Times,
  UNKNOWN_ATTRIBUTES,
  unlessMissing,
  type WriteOptions,
} from './file-system.js';
import DEFINITIONS from './shell-files.sh';
import { ShellSession, type StartShell } from './shell-session.js';

// Escaped, a piece grows at most fourfold, and so stays under Linux's 128 KiB for one argument.
const PIECE_BYTES = 30 * 1024;
// Up to here, sending a file inside commands is quicker than a new channel and its login shell.
const INLINE_BYTES = 2 * PIECE_BYTES;
// sshd allows ten channels by default, and the user's shell needs some.
const CHANNELS = 3;
// As long as a login may take. What has not answered by then is taken for something other than a shell.
const EXTRA_SHELL_LIMIT_MS = 15_000;

/** The files whose attributes one command copies. */
interface AttributeBatch {
  readonly pairs: [from: string, to: string][];
  readonly answers: Promise<string[]>;
}

/** For a shell that a transfer can do without. */
async function tryOpenSession(
  start: StartShell,
  definitions: string,
  signal: AbortSignal,
): Promise<ShellSession | undefined> {
  const stop = new AbortController();
  const giveUp = (): void => stop.abort(new FileError('no shell answered'));
  const timer = setTimeout(giveUp, EXTRA_SHELL_LIMIT_MS);
  signal.addEventListener('abort', giveUp);
  try {
    return signal.aborted ? undefined : await ShellSession.open(start, definitions, stop.signal);
  } catch (error) {
    if (error instanceof HiveError || signal.aborted) return undefined;
    throw error;
  } finally {
    clearTimeout(timer);
    signal.removeEventListener('abort', giveUp);
  }
}

/** A host's files through its shell: where it has no SFTP, under sudo, and for what SFTP cannot do. */
export class ShellFiles implements RemoteFileSystem {
  // Twice a pipe's buffer, which keeps a remote cat busy.
  readonly chunkBytes = 128 * 1024;
  readonly #start: StartShell;
  readonly #underSudo: boolean;
  readonly #closing = new AbortController();
  readonly #shell: ShellSession;
  readonly #appending = new Set<ShellSession>();
  readonly #channel = pLimit(CHANNELS);
  readonly #budget = new ByteBudget();
  readonly #batchTurn = pLimit(1);
  #nextBatch: AttributeBatch | undefined;
  #umask: Promise<number> | undefined;

  private constructor(start: StartShell, shell: ShellSession, underSudo: boolean) {
    this.#start = start;
    this.#shell = shell;
    this.#underSudo = underSudo;
  }

  static async open(start: StartShell, signal: AbortSignal, underSudo = false): Promise<ShellFiles> {
    return new ShellFiles(start, await ShellSession.open(start, DEFINITIONS, signal), underSudo);
  }

  /** Undefined where the host gives no shell. */
  static async tryOpen(start: StartShell, signal: AbortSignal): Promise<ShellFiles | undefined> {
    const shell = await tryOpenSession(start, DEFINITIONS, signal);
    return shell && new ShellFiles(start, shell, false);
  }

  async home(): Promise<string> {
    return (await this.#shell.run(this.#underSudo ? 'home_before_sudo' : 'home')) || '.';
  }

  stat(path: string): Promise<FileInfo | undefined> {
    return unlessMissing(this.#shell.run('follow', path).then(parseDescription));
  }

  lstat(path: string): Promise<FileInfo | undefined> {
    return unlessMissing(this.#shell.run('describe', path).then(parseDescription));
  }

  async list(folder: string, suffix = ''): Promise<Entry[]> {
    const listing = await this.#shell.run('entries', folder, suffix);
    // A file that went away during the listing has no description.
    return [...listing.matchAll(/\.\/([^\0]*)\0([^\0]*)\0/g)].flatMap(([, name = '', description]) =>
      description ? [{ name, info: parseDescription(description) }] : [],
    );
  }

  async readLink(path: string): Promise<string> {
    return (await this.#shell.run('target', path)).replace(/\n$/, '');
  }

  async realFolder(path: string): Promise<string> {
    return (await this.#shell.run('physical', path)).replace(/\n$/, '');
  }

  async makeFolder(path: string, mode: number): Promise<void> {
    await this.#shell.run('mkdir', '-m', await this.#masked(mode), path);
  }

  read(path: string, { start }: ReadOptions): AsyncIterable<Buffer> {
    return start === 0 ? this.#shell.stream('cat', path) : this.#shell.stream('tail', '-c', `+${start + 1}`, path);
  }

  async write(path: string, chunks: Chunks, { start, size, mode }: WriteOptions): Promise<void> {
    if (start === 0) await this.#shell.run('create', path, await this.#masked(mode));
    if (size - start > INLINE_BYTES && (await this.#channel(() => this.#appendOnOwnChannel(path, chunks)))) return;
    const plan = { start, size, chunkBytes: this.chunkBytes, budget: this.#budget };
    await sendPipelined(chunks, plan, (chunk) => {
      const pieces: Promise<string>[] = [];
      for (let at = 0; at < chunk.length; at += PIECE_BYTES) {
        pieces.push(this.#shell.run('append', path, printfFormat(chunk.subarray(at, at + PIECE_BYTES))));
      }
      return Promise.all(pieces);
    });
  }

  async copyWithin(from: string, to: string): Promise<void> {
    await this.#shell.run('duplicate', from, to);
  }

  async digest(path: string, length: number, signal: AbortSignal): Promise<string> {
    const answer = await ifAllowed(this.#shell.run('digest', path, String(length)));
    return answer?.match(/\b[0-9a-f]{64}\b/)?.[0] ?? digestByReading(this, path, length, signal);
  }

  async copyAttributes(from: string, to: string): Promise<Attributes> {
    this.#nextBatch ??= this.#newBatch();
    const { pairs, answers } = this.#nextBatch;
    const index = pairs.push([from, to]) - 1;
    const answer = (await answers)[index];
    const [, same, links] = /^(same )?\S+\s+(\d+)/.exec(answer ?? '') ?? [];
    return links ? { copied: same !== undefined, links: Number(links) } : UNKNOWN_ATTRIBUTES;
  }

  canOverwrite(path: string): Promise<boolean> {
    return succeeds(this.#shell.run('can_overwrite', path));
  }

  async overwrite(from: string, to: string, length: number): Promise<void> {
    await this.#shell.run('overwrite', from, to, String(length));
  }

  async chmod(path: string, mode: number): Promise<void> {
    await this.#shell.run('chmod', mode.toString(8), path);
  }

  async chown(path: string, uid: number, gid: number): Promise<void> {
    await this.#shell.run('chown', `${uid}:${gid}`, path);
  }

  async setTimes(path: string, { atime, mtime }: Times): Promise<void> {
    await this.#shell.run('stamp', path, touchTime(atime), touchTime(mtime));
  }

  async rename(from: string, to: string): Promise<void> {
    await this.#shell.run('mv', '-f', from, to);
  }

  async remove(path: string): Promise<void> {
    await this.#shell.run('rm', '-f', path);
  }

  close(): void {
    this.#closing.abort();
    for (const shell of [this.#shell, ...this.#appending]) shell.close();
  }

  /** Starting programs takes far longer than sending a small file. So files that come while one batch runs share the next. */
  #newBatch(): AttributeBatch {
    const pairs: AttributeBatch['pairs'] = [];
    const answers = this.#batchTurn(async () => {
      this.#nextBatch = undefined;
      return (await ifAllowed(this.#shell.run('copy_attributes', ...pairs.flat())))?.split('\0') ?? [];
    });
    return { pairs, answers };
  }

  async #masked(mode: number): Promise<string> {
    this.#umask ??= this.#shell.run('umask').then((text) => Number.parseInt(text, 8));
    return (mode & ~(await this.#umask)).toString(8);
  }

  /** False, with no chunk taken, where the host refuses a second channel or that one reaches another machine. */
  async #appendOnOwnChannel(path: string, chunks: Chunks): Promise<boolean> {
    const shell = await tryOpenSession(this.#start, '', this.#closing.signal);
    if (!shell) return false;
    this.#appending.add(shell);
    try {
      if (!(await succeeds(shell.run('test', '-f', path)))) return false;
      await shell.becomeCat(path, chunks);
      return true;
    } finally {
      this.#appending.delete(shell);
      shell.close();
    }
  }
}

const FROM_STAT = /^([0-9a-f]+) (\d+) (\d+) (\d+) (-?\d+) (-?\d+)\s*$/i;
const FROM_LS = /^(\S)([-rwxsStT]{9})\S*\s+\d+\s+(\d+)\s+(\d+)\s+(\d+)/;
const LS_KINDS: Readonly<Record<string, FileInfo['kind']>> = { '-': 'file', d: 'folder', l: 'link' };

function modeOf(letters: string): number {
  let mode = 0;
  for (const [index, letter] of [...letters].entries()) {
    if (/[a-z]/.test(letter)) mode |= 0o400 >> index;
    if (/[st]/i.test(letter)) mode |= 0o4000 >> Math.floor(index / 3);
  }
  return mode;
}

/** Reads what `describe` printed. */
export function parseDescription(text: string): FileInfo {
  const [, bits, ...numbers] = FROM_STAT.exec(text) ?? [];
  if (bits) {
    const [size, uid, gid, atime, mtime] = numbers.map(Number);
    return fileInfo({ mode: Number.parseInt(bits, 16), size, uid, gid, atime, mtime });
  }
  const [, type, letters, ...fields] = FROM_LS.exec(text) ?? [];
  if (!type || !letters) throw new FileError("the host's stat or ls gave an answer that hive cannot read");
  const [uid, gid, size] = fields.map(Number);
  return { ...fileInfo({ mode: modeOf(letters), uid, gid, size }), kind: LS_KINDS[type] ?? 'special' };
}

/** A format that makes `printf` print just these bytes. */
function printfFormat(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(/^-|[^ -~]|['%\\]/g, (character) => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`);
}

/** As `touch -t` takes it, in UTC. */
function touchTime(seconds: number): string {
  const digits = new Date(seconds * 1000).toISOString().replace(/\D/g, '');
  return `${digits.slice(0, 12)}.${digits.slice(12, 14)}`;
}
