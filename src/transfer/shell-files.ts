import pLimit from 'p-limit';
import { HiveError } from '../text/errors.js';
import { encodeName } from '../text/file-names.js';
import { quote } from '../text/quote.js';
import { Batcher } from './batcher.js';
import { ByteBudget } from './byte-budget.js';
import { digestByReading, sendPipelined } from './chunks.js';
import {
  type Attributes,
  type Chunks,
  type Entry,
  FileError,
  type FileInfo,
  ifAllowed,
  type ReadOptions,
  type RemoteFileSystem,
  succeeds,
  type Times,
  UNKNOWN_ATTRIBUTES,
  unlessMissing,
  type WriteOptions,
} from './file-system.js';
import { ShellBatches, type ShellFacts } from './shell-batches.js';
import BATCH_FUNCTIONS from './shell-batches.sh';
import FILE_FUNCTIONS from './shell-files.sh';
import { ShellSession, type StartShell } from './shell-session.js';
import { octalMode, PIECE_BYTES, parseDescription, printfFormats, touchTime } from './shell-text.js';

const DEFINITIONS = `${FILE_FUNCTIONS}\n${BATCH_FUNCTIONS}`;
// Up to here, sending a file inside commands is quicker than a new channel and its login shell.
const INLINE_BYTES = 2 * PIECE_BYTES;
// sshd allows ten channels by default, and the user's shell needs some.
const CHANNELS = 3;
// As long as a login may take. What has not answered by then is taken for something other than a shell.
const EXTRA_SHELL_LIMIT_MS = 15_000;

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
  readonly batches: ShellBatches;
  readonly #start: StartShell;
  readonly #underSudo: boolean;
  readonly #closing = new AbortController();
  readonly #shell: ShellSession;
  readonly #appending = new Set<ShellSession>();
  readonly #channel = pLimit(CHANNELS);
  readonly #budget = new ByteBudget();
  /** Starting programs takes far longer than sending a small file, so files share the command that copies attributes. */
  readonly #attributes = new Batcher(async (pairs: readonly { path: string; to: string }[]) => {
    const paths = pairs.flatMap(({ path, to }) => [path, to]);
    return (await ifAllowed(this.#shell.run('copy_attributes', ...paths)))?.split('\0');
  });
  #facts: Promise<ShellFacts> | undefined;

  private constructor(start: StartShell, shell: ShellSession, underSudo: boolean) {
    this.#start = start;
    this.#shell = shell;
    this.#underSudo = underSudo;
    this.batches = new ShellBatches(shell, () => this.facts());
    // The answer comes with that to the first real request. Whoever needs it hears of a failure.
    void Promise.allSettled([this.facts()]);
  }

  /** `functions` defines further functions, for `call`. */
  static async open(start: StartShell, signal: AbortSignal, underSudo = false, functions = ''): Promise<ShellFiles> {
    return new ShellFiles(start, await ShellSession.open(start, `${DEFINITIONS}\n${functions}`, signal), underSudo);
  }

  /** Undefined where the host gives no shell. */
  static async tryOpen(start: StartShell, signal: AbortSignal): Promise<ShellFiles | undefined> {
    const shell = await tryOpenSession(start, DEFINITIONS, signal);
    return shell && new ShellFiles(start, shell, false);
  }

  facts(): Promise<ShellFacts> {
    this.#facts ??= this.#shell.run('facts').then((text) => {
      const [umask = '', attributeTool, ...homes] = text.split('\n');
      return { umask: Number.parseInt(umask, 8), hasGnuCp: attributeTool === 'cp', homes };
    });
    return this.#facts;
  }

  /** Runs a function or a program on the host, and gives its output. */
  call(...words: string[]): Promise<string> {
    return this.#shell.run(...words);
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

  async makeLink(target: string, path: string): Promise<void> {
    await this.#shell.run('ln', '-s', '--', target, path);
  }

  read(path: string, { start }: ReadOptions): AsyncIterable<Buffer> {
    return start === 0 ? this.#shell.stream('cat', path) : this.#shell.stream('tail', '-c', `+${start + 1}`, path);
  }

  async write(path: string, chunks: Chunks, { start, size, mode }: WriteOptions): Promise<void> {
    if (start === 0) await this.#shell.run('create', path, await this.#masked(mode));
    if (size - start > INLINE_BYTES && (await this.#channel(() => this.#appendOnOwnChannel(path, chunks)))) return;
    const plan = { start, size, chunkBytes: this.chunkBytes, budget: this.#budget };
    const append = (format: Buffer): Promise<void> =>
      this.#shell.runScript(Buffer.concat([encodeName(`append ${quote(path)} `), format, Buffer.from('\n')]));
    await sendPipelined(chunks, plan, (chunk) => Promise.all(printfFormats(chunk).map(append)));
  }

  async copyWithin(from: string, to: string): Promise<void> {
    await this.#shell.run('duplicate', from, to);
  }

  async digest(path: string, length: number, signal: AbortSignal): Promise<string> {
    const answer = await ifAllowed(this.#shell.run('digest', path, String(length)));
    return answer?.match(/\b[0-9a-f]{64}\b/)?.[0] ?? digestByReading(this, path, length, signal);
  }

  async copyAttributes(from: string, to: string): Promise<Attributes> {
    const answer = await this.#attributes.ask({ path: from, to });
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
    await this.#shell.run('chmod', octalMode(mode), path);
  }

  async chown(path: string, uid: number, gid: number): Promise<void> {
    await this.#shell.run('chown', `${uid}:${gid}`, path);
  }

  async setTimes(path: string, { atime, mtime }: Times): Promise<void> {
    await this.#shell.run('stamp', path, touchTime(atime), touchTime(mtime));
  }

  async rename(from: string, to: string): Promise<void> {
    await this.#shell.run('replace', from, to);
  }

  async remove(path: string): Promise<void> {
    await this.#shell.run('rm', '-f', path);
  }

  async removeFolder(path: string): Promise<void> {
    await this.#shell.run('rmdir', path);
  }

  close(): void {
    this.#closing.abort();
    for (const shell of [this.#shell, ...this.#appending]) shell.close();
  }

  async #masked(mode: number): Promise<string> {
    return (mode & ~(await this.facts()).umask).toString(8);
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
