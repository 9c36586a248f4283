import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import type { Stats } from 'ssh2';
import { codeOf } from '../text/errors.js';
import {
  type FileInfo,
  fileInfo,
  ifAllowed,
  isForbidden,
  isRefusal,
  MISSING,
  succeeds,
  unlessMissing,
} from './file-system.js';
import { pathIn } from './paths.js';
import type { SftpSession } from './sftp-session.js';

type StatRequest = 'stat' | 'lstat';

/** What is assumed where the server tells nothing. A download gets these modes, so they are private. */
const UNKNOWN_FILE: FileInfo = { ...fileInfo({ mode: 0o600 }), kind: 'file' };
const UNKNOWN_FOLDER: FileInfo = { ...fileInfo({ mode: 0o700 }), kind: 'folder' };

function unusedPath(folder: string, suffix: string): string {
  return pathIn(folder, `.${randomBytes(8).toString('hex')}.${suffix}`);
}

async function endsForbidden(request: Promise<unknown>): Promise<boolean> {
  try {
    await request;
    return false;
  } catch (error) {
    if (!isRefusal(error)) throw error;
    return isForbidden(error);
  }
}

/** The requests in which SFTP servers differ: some refuse them for every file, and some read them differently. */
export class SftpDialect {
  readonly #session: SftpSession;
  /** Each is asked when that request is first forbidden. */
  readonly #refusesAll: Partial<Record<StatRequest, Promise<boolean>>> = {};
  #refusesRename: Promise<boolean> | undefined;
  #swapsLinkArguments: boolean | undefined;

  constructor(session: SftpSession) {
    this.#session = session;
  }

  async describe(request: StatRequest, path: string): Promise<FileInfo | undefined> {
    const ask = (file: string): Promise<Stats> => this.#session.request((sftp, done) => sftp[request](file, done));
    try {
      return await unlessMissing(ask(path).then(fileInfo));
    } catch (error) {
      if (!isForbidden(error)) throw error;
      this.#refusesAll[request] ??= Promise.all(['.', '/'].map((file) => endsForbidden(ask(file)))).then((answers) =>
        answers.every(Boolean),
      );
      if (!(await this.#refusesAll[request])) throw error;
      return this.#describeByOpening(request, path);
    }
  }

  /** `stat` is known to be refused only after `describe` has met that. */
  async refusedRequest(folder: string): Promise<'stat' | 'rename' | undefined> {
    if (await this.#refusesAll.lstat) return 'stat';
    if (this.#session.canRenameOver) return undefined;
    // A server that allows no rename may allow no removal either, so it is asked before a temporary file is made.
    this.#refusesRename ??= endsForbidden(this.#move(unusedPath(folder, 'hive-test'), unusedPath(folder, 'hive-test')));
    return (await this.#refusesRename) ? 'rename' : undefined;
  }

  async rename(from: string, to: string): Promise<void> {
    if (this.#session.canRenameOver)
      return this.#session.request((sftp, done) => sftp.ext_openssh_rename(from, to, done));
    const old = await this.describe('lstat', to);
    if (old?.kind !== 'file' && old?.kind !== 'link') return this.#move(from, to);
    // Plain SFTP refuses to rename onto a file, so that file is first given another name.
    const aside = unusedPath(posix.dirname(to), 'hive-old');
    // Sent together, so that a cut connection is unlikely to fall between them.
    const [, replaced] = await Promise.allSettled([this.#move(to, aside), this.#move(from, to)]);
    if (replaced.status === 'rejected') {
      await succeeds(this.#move(aside, to));
      throw replaced.reason;
    }
    await ifAllowed(this.#remove(aside));
  }

  /**
   * OpenSSH's sftp-server reads the two paths in the opposite order to the standard. ssh2 guesses the order from the SSH
   * server's name, which is wrong under Dropbear, and would then make the link at `target`. So a trial comes first.
   */
  async makeLink(target: string, path: string): Promise<void> {
    const link = (first: string, second: string): Promise<void> =>
      this.#session.request((sftp, done) => sftp.symlink(first, second, done));
    if (this.#swapsLinkArguments === undefined) {
      const folder = posix.dirname(path);
      const [first, second] = [unusedPath(folder, 'hive-test'), unusedPath(folder, 'hive-test')];
      await link(first, second);
      const [madeFirst] = await Promise.all([first, second].map((trial) => succeeds(this.#remove(trial))));
      this.#swapsLinkArguments = madeFirst;
    }
    await (this.#swapsLinkArguments ? link(path, target) : link(target, path));
  }

  /** Finds the kind of file alone. One that may not even be opened counts as missing, so that a write is still tried. */
  async #describeByOpening(request: StatRequest, path: string): Promise<FileInfo | undefined> {
    const session = this.#session;
    const opens = (opening: Promise<Buffer>): Promise<boolean> =>
      succeeds(opening.then((handle) => session.release(handle)));
    if (request === 'lstat' && (await succeeds(session.request((sftp, done) => sftp.readlink(path, done))))) {
      return { ...UNKNOWN_FILE, kind: 'link' };
    }
    if (await opens(session.request((sftp, done) => sftp.opendir(path, done)))) return UNKNOWN_FOLDER;
    try {
      await session.release(await session.open(path, 'r'));
    } catch (error) {
      if (!isRefusal(error)) throw error;
      return codeOf(error) !== MISSING && /\/\.?$/.test(path) ? UNKNOWN_FOLDER : undefined;
    }
    // Unix lets a folder be opened like a file.
    return (await opens(session.open(pathIn(path, '.'), 'r'))) ? UNKNOWN_FOLDER : UNKNOWN_FILE;
  }

  #move(from: string, to: string): Promise<void> {
    return this.#session.request((sftp, done) => sftp.rename(from, to, done));
  }

  #remove(path: string): Promise<void> {
    return this.#session.request((sftp, done) => sftp.unlink(path, done));
  }
}
