// hive's side of changes.sh: installing files on one host so that they can be put back, and putting them back.
import { randomBytes } from 'node:crypto';
import pLimit from 'p-limit';
import type { HostSet } from '../hosts/host-set.js';
import { causeOf, codeOf } from '../text/errors.js';
import { quote } from '../text/quote.js';
import { abortable } from '../transfer/chunks.js';
import {
  type Chunks,
  CommandFailed,
  FileError,
  failure,
  INCOMPLETE,
  LOST,
  type Times,
  TransferError,
} from '../transfer/file-system.js';
import { pathIn, shortHash, shown } from '../transfer/paths.js';
import { type RunOptions, type TransferPlan, type TransferTarget, withWarnings } from '../transfer/plan.js';
import { withShellFiles } from '../transfer/remote-files.js';
import type { ShellFiles } from '../transfer/shell-files.js';
import { errorOf } from '../transfer/shell-session.js';
import FUNCTIONS from './changes.sh';

const UPLOADS_AT_ONCE = 32;
const PRIVATE = 0o600;
const HOW_TO_REPLACE = { content: 'file', mode: 'exact', whole: 'whole' } as const;
const VERDICT = /^(done|stale|damaged|unkept|unwritten|rejected|stuck) (\d+)\n(.*)$/s;

/** One `:edit` or checked `:put`, on all its hosts. */
export interface Change {
  /** It tells this change from all others. */
  readonly id: string;
  /** A `Date.now()`. */
  readonly time: number;
  readonly hosts: HostSet;
  readonly check: string | undefined;
}

/** A path that a change touches. It is absolute, and leads through no link. */
export interface Named {
  readonly path: string;
  /** The path as messages give it. That is how it was typed, which is the same for every host. */
  readonly label: string;
}

/** A new folder, or a new mode for what is there. */
interface NewMode extends Named {
  readonly kind: 'folder' | 'mode';
  readonly mode: number;
}

interface NewLink extends Named {
  readonly kind: 'link';
  readonly target: string;
}

/** A folder is removed with all that is in it. */
interface Removal extends Named {
  readonly kind: 'removal';
}

interface NewFile extends Named {
  readonly kind: 'file';
  readonly size: number;
  content(): Chunks;
  /** What it takes of the old file's place: the content, the mode too, or the whole, where that is no regular file. */
  readonly replaces: 'content' | 'mode' | 'whole';
  readonly mode: number;
  readonly times?: Times;
  /** The content that the file must still have. */
  readonly base?: Buffer;
}

export type NewEntry = NewFile | NewMode | NewLink | Removal;

/** One host, with changes.sh loaded. */
export interface HostFiles extends RunOptions {
  readonly remote: ShellFiles;
  readonly target: TransferTarget;
  warn(text: string): void;
}

export function newChange(hosts: HostSet, check: string | undefined): Change {
  return { id: randomBytes(6).toString('hex'), time: Date.now(), hosts, check };
}

/** `work` gives the text to show for the host. */
export function planOf(work: (host: HostFiles) => Promise<string>): TransferPlan {
  return {
    run: (target, options) =>
      withWarnings((warn) =>
        withShellFiles(target.connection, options, FUNCTIONS, (remote) => work({ ...options, remote, target, warn })),
      ),
  };
}

/** It has the form of the tags in other temporary files' names, so that `:put --delete` knows them for another's. */
function nameOn(host: string): string {
  return `${shortHash(host, 8)}-${randomBytes(6).toString('hex')}`;
}

/** The word that `select_file` reads. */
function howOf(entry: NewEntry): string {
  if (entry.kind === 'link' || entry.kind === 'removal') return 'whole:';
  return `${entry.kind === 'file' ? HOW_TO_REPLACE[entry.replaces] : entry.kind}:${entry.mode.toString(8)}`;
}

/** Gives how many entries changed. Either all are installed and the check has passed, or all are as they were. */
export async function applyChange(host: HostFiles, change: Change, entries: readonly NewEntry[]): Promise<number> {
  const { remote, target, signal } = host;
  const name = nameOn(target.name);
  await upload(host, name, change, entries);
  const exports = Object.entries(target.env ?? {}).map(([key, value]) => `export ${quote(`${key}=${value}`)}`);
  const setUp = [`cd ${quote(target.directory ?? '.')}`, ...exports].join(' && ');
  const files = entries.flatMap((entry) => [howOf(entry), entry.path]);
  // Any further command stops the check, which then counts as failed. Nobody needs that command's own answer.
  const stopCheck = (): void => void Promise.allSettled([remote.call('true')]);
  signal.addEventListener('abort', stopCheck);
  try {
    return countIn(host, await remote.call('apply_change', name, change.check ?? '', setUp, ...files), entries);
  } catch (error) {
    if (codeOf(error) !== LOST) throw error;
    const rest = change.check === undefined ? '' : ', and keeps it only if the check passes';
    throw new FileError(`${causeOf(error)}; a host that has begun the change finishes it${rest}`, LOST);
  } finally {
    signal.removeEventListener('abort', stopCheck);
  }
}

/** Sends the new content, and a description of the change, to a private folder in the host's store. */
async function upload(host: HostFiles, name: string, change: Change, entries: readonly NewEntry[]): Promise<void> {
  const { remote, target, signal, onProgress } = host;
  const cannotKeep = (error: unknown): never => {
    throw error instanceof TransferError || signal.aborted ? error : unkept(error);
  };
  const folder = await remote.call('prepare_change', name).catch(cannotKeep);
  const total = entries.reduce((sum, entry) => sum + (entry.kind === 'file' ? entry.size : 0), 0);
  let bytes = 0;
  const write = (file: string, content: Buffer): Promise<void> =>
    remote.write(pathIn(folder, file), [content], { start: 0, size: content.length, mode: PRIVATE });
  const send = async (entry: NewEntry, index: number): Promise<void> => {
    const path = pathIn(folder, `${index + 1}.new`);
    if (entry.kind === 'link') return remote.makeLink(entry.target, path);
    if (entry.kind !== 'file') return;
    let sent = 0;
    async function* chunks({ content }: NewFile): AsyncGenerator<Buffer> {
      for await (const chunk of content()) {
        sent += chunk.length;
        bytes += chunk.length;
        onProgress({ bytes, total });
        yield chunk;
      }
    }
    await Promise.all([
      remote.write(path, abortable(chunks(entry), signal), { start: 0, size: entry.size, mode: PRIVATE }),
      entry.base && write(`${index + 1}.base`, entry.base),
    ]);
    // A remote cat cannot tell that its input was cut short.
    const arrived = (await remote.lstat(path))?.size ?? 0;
    if (arrived !== sent) throw new FileError(`${arrived} bytes arrived of ${sent}`);
    if (entry.times) await remote.setTimes(path, entry.times);
  };
  const { id, time, hosts } = change;
  const paths = entries.map(({ path, label }) => ({ path, label }));
  const about = { id, time, host: target.name, hosts: String(hosts), paths };
  const limit = pLimit(UPLOADS_AT_ONCE);
  try {
    await Promise.all([write('about', Buffer.from(JSON.stringify(about))), limit.map(entries, send)]);
    signal.throwIfAborted();
  } catch (error) {
    limit.clearQueue();
    // The first error is the one to report, whatever becomes of the removal.
    await Promise.allSettled([remote.call('rm', '-rf', folder)]);
    cannotKeep(error);
  }
}

function unkept(error: unknown): TransferError {
  const message = `nothing was changed, since no copy could be kept under ~/.local/state/hive: ${causeOf(error)}`;
  return new TransferError(message, codeOf(error));
}

/** Puts back the entries of the stored change in `folder`, except those that are undefined. Gives how many changed. */
export async function undoChange(
  host: HostFiles,
  folder: string,
  entries: readonly (Named | undefined)[],
): Promise<number> {
  host.signal.throwIfAborted();
  const files = entries.flatMap((entry) => [':', entry?.path ?? '']);
  return countIn(host, await host.remote.call('undo_change', nameOn(host.target.name), folder, ...files), entries);
}

/** Reads the script's verdict. Any but `done` is thrown. */
function countIn({ onChange, warn }: HostFiles, answer: string, entries: readonly (Named | undefined)[]): number {
  const [, verdict, digits = '', text = ''] = VERDICT.exec(answer) ?? [];
  const number = Number(digits);
  const label = entries[number - 1]?.label ?? '';
  const cause = errorOf(text, '1');
  switch (verdict) {
    case 'done':
      if (number > 0) onChange?.();
      for (const linked of text.match(/\d+/g) ?? [])
        warn(`other hard links to ${shown(entries[Number(linked) - 1]?.label ?? '')} keep the old content`);
      return number;
    case 'stale':
      throw new FileError(`${shown(label)} has changed in the meantime, and was left alone`);
    case 'damaged':
      throw new FileError(`the old version of ${shown(label)} is damaged, so nothing was put back`);
    case 'unkept':
      throw failure('keep the old version of', label, cause);
    case 'unwritten':
      throw failure('write', label, cause);
    case 'rejected':
      throw new CommandFailed(`the check failed with status ${number}, so the old version is back`, number, text);
    case 'stuck':
      onChange?.();
      throw new FileError(
        `the old version of ${shown(label)} could NOT be put back: ${cause.message}; :undo tries again`,
        INCOMPLETE,
      );
    default:
      throw new FileError('the host gave an answer that hive cannot read');
  }
}
