import { execAsRoot } from '../shell/exec/root-process.js';
import type { SudoPassword } from '../shell/exec/sudo.js';
import { causeOf, LoginError } from '../text/errors.js';
import { settlesWithin } from '../time/waits.js';
import type { Connection } from '../transport/transport.js';
import { untilCleanedUp } from './chunks.js';
import { FileError, ifAllowed, type RemoteFileSystem, UNCONFIRMED } from './file-system.js';
import { SftpFiles } from './sftp-files.js';
import { ShellFiles } from './shell-files.js';
import type { ShellProcess } from './shell-session.js';

/** After an unconfirmed stop, a slow link has this long to remove the temporary files before the channels are closed. */
const LATE_CLEAN_UP_MS = 10_000;
/** Once SFTP is ready, a transfer waits this long for a shell that would only make it faster. */
const SHELL_WAIT_MS = 5000;

export interface RemoteOptions {
  readonly signal: AbortSignal;
  /** Has the host's side done by root. It is called for each sudo that is run: large files have a channel of their own. */
  readonly sudo?: () => SudoPassword;
  /** Paths must mean what they do in a shell, as when they start at a persistent shell's directory. */
  readonly usesShellPaths?: boolean;
  /** There may be many files, so it pays to start a shell beside SFTP for batches. */
  readonly hasManyFiles?: boolean;
  /** With `usesShellPaths`: no file is large, so SFTP would add nothing but the round trips of its start. */
  readonly prefersShell?: boolean;
}

/** Asking again would cost a round trip and a channel for each transfer. */
const withoutSftp = new WeakSet<Connection>();
/** Whether SFTP and the shell see the same files under the same paths. On a NAS, SFTP often has a root of its own. */
const sharesPaths = new WeakMap<Connection, boolean>();

function noChannel(error: unknown): never {
  throw new LoginError(causeOf(error));
}

function openShellFiles(
  connection: Connection,
  { signal, sudo }: RemoteOptions,
  functions?: string,
): Promise<ShellFiles> {
  if (!sudo) return ShellFiles.open(() => connection.exec('exec sh').catch(noChannel), signal, false, functions);
  let refused = false;
  const start = async (): Promise<ShellProcess> => {
    if (refused) throw new FileError('sudo has refused');
    return execAsRoot(connection, 'exec sh', sudo(), signal).catch((error: unknown) => {
      // Each further try with a password that works only once would count against the account.
      refused ||= !(error instanceof LoginError);
      throw error;
    });
  };
  return ShellFiles.open(start, signal, true, functions);
}

/** Finds out by the home, for which the two would have different paths. A host with no shell has only SFTP's paths. */
async function comparePaths(
  connection: Connection,
  sftp: SftpFiles,
  opening: Promise<ShellFiles | undefined>,
): Promise<boolean> {
  const known = sharesPaths.get(connection);
  if (known !== undefined) return known;
  const [home, facts] = await Promise.all([
    ifAllowed(sftp.home()),
    opening.then((shell) => shell && ifAllowed(shell.facts())),
  ]);
  if (!facts) return true;
  const shares = home !== undefined && facts.homes.includes(home);
  sharesPaths.set(connection, shares);
  return shares;
}

async function openRemote(connection: Connection, options: RemoteOptions): Promise<RemoteFileSystem> {
  const { signal, sudo, usesShellPaths, hasManyFiles, prefersShell } = options;
  const openShell = (): Promise<ShellFiles> => openShellFiles(connection, options);
  if (sudo || withoutSftp.has(connection)) return openShell();
  const tryShell = (): Promise<ShellFiles | undefined> => ShellFiles.tryOpen(() => connection.exec('exec sh'), signal);
  const shellAlone = prefersShell ? await tryShell() : undefined;
  if (shellAlone) return shellAlone;
  signal.throwIfAborted();

  // SFTP is asked for first, since a host may allow only one channel. The shell's round trips overlap with its own.
  const session = connection.openSftp().catch(noChannel);
  const needsShell = hasManyFiles || (usesShellPaths && sharesPaths.get(connection) !== true);
  const opening = needsShell && !prefersShell ? tryShell() : undefined;
  let files: SftpFiles | undefined;
  try {
    const sftp = await session;
    if (!sftp) {
      withoutSftp.add(connection);
      return (await opening) ?? (await openShell());
    }
    files = new SftpFiles(sftp, connection, opening);
    if (!opening) return files;
    const comparing = Promise.all([comparePaths(connection, files, opening), opening]);
    if (!usesShellPaths && !(await settlesWithin(comparing, SHELL_WAIT_MS))) return files;
    const [shares, shell] = await comparing;
    if (!shell) return files;
    if (shares) files.batches = shell.batches;
    else if (!usesShellPaths) files.doWithoutShell();
    else {
      files.session.close();
      return shell;
    }
    return files;
  } catch (error) {
    files?.close();
    void opening?.then((shell) => shell?.close());
    throw error;
  }
}

/**
 * Opens a host's files, over SFTP or else its shell, for as long as `work` takes. After an abort it rejects with the
 * signal's reason, or with `UNCONFIRMED` if the host does not answer.
 */
export function withRemoteFiles<T>(
  connection: Connection,
  options: RemoteOptions,
  work: (remote: RemoteFileSystem) => Promise<T>,
): Promise<T> {
  return whileOpen(() => openRemote(connection, options), options.signal, work);
}

/** As `withRemoteFiles`, but always through the host's shell, in which `functions` are defined. */
export function withShellFiles<T>(
  connection: Connection,
  options: RemoteOptions,
  functions: string,
  work: (remote: ShellFiles) => Promise<T>,
): Promise<T> {
  return whileOpen(() => openShellFiles(connection, options, functions), options.signal, work);
}

async function whileOpen<Files extends RemoteFileSystem, T>(
  open: () => Promise<Files>,
  signal: AbortSignal,
  work: (remote: Files) => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  let remote: Files | undefined;
  const working = (async (): Promise<T> => {
    try {
      remote = await open();
      signal.throwIfAborted();
      return await work(remote);
    } finally {
      remote?.close();
    }
  })();
  const unconfirmed = new FileError('the host did not confirm the stop, so a file may still arrive', UNCONFIRMED);
  try {
    return await untilCleanedUp(working, signal, unconfirmed);
  } catch (error) {
    if (error !== unconfirmed) throw error;
    if (!remote) throw signal.reason;
    setTimeout(() => remote?.close(), LATE_CLEAN_UP_MS).unref();
    throw error;
  }
}
