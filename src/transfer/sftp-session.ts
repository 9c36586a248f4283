import type { SFTPWrapper } from 'ssh2';
import { excerpt } from '../text/clean.js';
import { causeOf } from '../text/errors.js';
import { decodeName, encodeName } from '../text/file-names.js';
import type { Sftp } from '../transport/connection/ssh2-internals.js';
import { DENIED, FileError, LOST, noSuchFile, UNEXPLAINED, UNSUPPORTED } from './file-system.js';

// The largest read or write that every server must take.
const PORTABLE_REQUEST_BYTES = 32 * 1024;
// Under ssh2's limit of 256 KiB for a packet, with room for the header, whatever a server offers.
const LARGEST_REQUEST_BYTES = 255 * 1024;

// SSH_FXF_WRITE alone: the file must exist, and need not be readable.
export const WRITE_ONLY = 2;

type Callback<T> = (error?: Error | null, value?: T) => void;

function errorOf(error: Error): FileError {
  switch ('code' in error ? error.code : undefined) {
    case 2:
      return noSuchFile();
    case 3:
      return new FileError('permission denied', DENIED);
    case 4:
      if (error.message === 'Failure') return new FileError('the server gave no reason', UNEXPLAINED);
      return new FileError(excerpt(error.message));
    case 5:
      // OpenSSH's answer to ENAMETOOLONG and EINVAL.
      return new FileError('the name is too long or not valid', 'EINVAL');
    case 8:
      return new FileError('the SFTP server cannot do that', UNSUPPORTED);
    default:
      if (error.message === 'No response from server') return new FileError('the connection was lost', LOST);
      return new FileError(excerpt(error.message));
  }
}

/** ssh2's SFTP with promises, each of which ends: ssh2 itself never answers a request made after the close. */
export class SftpSession {
  readonly #sftp: Sftp;
  readonly #unanswered = new Set<(error: FileError) => void>();
  #ending: FileError | undefined;

  constructor(sftp: SFTPWrapper) {
    // patches/ssh2 lets these two be set.
    this.#sftp = Object.assign(sftp as Sftp, { encodeName, decodeName });
    sftp.on('error', (error: Error) => this.#end(`the SFTP session broke: ${excerpt(error.message)}`));
    sftp.on('end', () => this.#end('the connection was lost'));
    sftp.on('close', () => this.#end('the connection was lost'));
  }

  largestRequest(kind: 'read' | 'write'): number {
    // ssh2 assumes large packets wherever the SSH server is OpenSSH, but the SFTP server behind it may be any other.
    const most = this.#sftp.hasExtension('limits@openssh.com', '1') ? LARGEST_REQUEST_BYTES : PORTABLE_REQUEST_BYTES;
    const limit = this.#sftp.limitOf(kind);
    return limit > 0 ? Math.min(limit, most) : PORTABLE_REQUEST_BYTES;
  }

  get canRenameOver(): boolean {
    return this.#sftp.hasExtension('posix-rename@openssh.com', '1');
  }

  get canCopyData(): boolean {
    return this.#sftp.hasExtension('copy-data', '1');
  }

  request<T = void>(send: (sftp: Sftp, callback: Callback<T>) => void): Promise<T> {
    if (this.#ending) return Promise.reject(this.#ending);
    return new Promise((resolve, reject) => {
      this.#unanswered.add(reject);
      try {
        send(this.#sftp, (error, value) => {
          this.#unanswered.delete(reject);
          if (error) reject(errorOf(error));
          else resolve(value as T);
        });
      } catch (error) {
        // ssh2 throws for an extension that the server lacks.
        this.#unanswered.delete(reject);
        const lacking = /does not support/.test(causeOf(error));
        reject(lacking ? new FileError('the SFTP server cannot do that', UNSUPPORTED) : error);
      }
    });
  }

  open(path: string, flags: 'r' | 'w' | 'wx' | typeof WRITE_ONLY, mode?: number): Promise<Buffer> {
    return this.request((sftp, done) => sftp.open(path, flags, { mode }, done));
  }

  /** Closes a handle where a failure to do so would change nothing. */
  async release(handle: Buffer): Promise<void> {
    await Promise.allSettled([this.request((sftp, done) => sftp.close(handle, done))]);
  }

  close(): void {
    this.#end('the SFTP session is closed');
    this.#sftp.end();
  }

  #end(reason: string): void {
    this.#ending ??= new FileError(reason, LOST);
    for (const reject of this.#unanswered) reject(this.#ending);
    this.#unanswered.clear();
  }
}
