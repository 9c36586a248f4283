// What `:put --sync` and `:put -n` print. It holds nothing that would keep equal hosts from folding.
import { isUtf8 } from 'node:buffer';
import pLimit from 'p-limit';
import { compareBytes } from '../text/diff.js';
import { formatBytes } from '../text/units.js';
import { readWhole } from './chunks.js';
import type { CopyContext } from './copy-context.js';
import { type FileSystem, ifAllowed } from './file-system.js';
import { shown } from './paths.js';
import type { Change } from './sync-tree.js';

// A preview is for reading, so it is cut at these lengths. Its counts cover everything.
const MOST_NAMES = 1000;
const MOST_DIFFS = 50;
const MOST_DIFF_LINES = 500;
const LARGEST_TEXT_BYTES = 2 ** 20;
const DIFFS_AT_ONCE = 8;

export class ChangeCounts {
  readonly #files = { changed: 0, removed: 0 };
  readonly #folders = { changed: 0, removed: 0 };

  add(change: Change): void {
    const { kind } = change.kind === 'written' ? change.item.info : change.old;
    (kind === 'folder' ? this.#folders : this.#files)[change.kind === 'removed' ? 'removed' : 'changed']++;
  }

  /** `1 changed, 1 removed, 328 same`. Links count as files, and folders are counted apart. */
  describe(same: number): string {
    const folders = Object.entries(this.#folders).flatMap(([what, count]) => (count > 0 ? `${count} ${what}` : []));
    const files = `${this.#files.changed} changed, ${this.#files.removed} removed, ${same} same`;
    return folders.length > 0 ? `${files} (folders: ${folders.join(', ')})` : files;
  }
}

async function readText(
  files: FileSystem,
  path: string,
  size: number,
  signal: AbortSignal,
): Promise<Buffer | undefined> {
  const bytes =
    size <= LARGEST_TEXT_BYTES
      ? await ifAllowed(readWhole(files, path, { size, most: LARGEST_TEXT_BYTES, signal }))
      : undefined;
  // Text in an old encoding is still text. As for diff and grep, it is a NUL that makes a file binary.
  return bytes && !bytes.includes(0) && (isUtf8(bytes) || !/[\x01-\x08\x0e-\x1a]/.test(bytes.toString('latin1')))
    ? bytes
    : undefined;
}

function isTextCandidate(change: Change): change is Extract<Change, { kind: 'written' }> {
  return change.kind === 'written' && change.item.info.kind === 'file' && (change.old.info?.kind ?? 'file') === 'file';
}

/** Undefined where either version is not text. */
async function diffOf(
  { from, to, signal }: CopyContext,
  { item, old }: Extract<Change, { kind: 'written' }>,
  name: string,
): Promise<string[] | undefined> {
  const after = await readText(from, item.path, item.info.size, signal);
  const before = after && (old.info ? await readText(to, old.path, old.info.size, signal) : Buffer.alloc(0));
  const lines = before && after && (await compareBytes(before, after));
  if (!Array.isArray(lines) || lines.length === 0) return undefined;
  const rest = lines.splice(MOST_DIFF_LINES);
  return [
    `--- ${old.info ? name : '/dev/null'}`,
    `+++ ${name}`,
    ...lines,
    ...(rest.length > 0 ? [`… and ${rest.length} more lines`] : []),
  ];
}

function lineOf(change: Change, name: string): string {
  if (change.kind === 'removed') return `removed: ${name}${change.old.kind === 'folder' ? '/' : ''}`;
  if (change.kind === 'mode') return `mode: ${name} (${change.old.mode.toString(8)} to ${change.mode.toString(8)})`;
  const { item, old } = change;
  const start = `${old.info ? 'changed' : 'new'}: ${name}`;
  const was =
    old.info && old.info.kind !== item.info.kind
      ? ` (was a ${old.info.kind === 'special' ? 'special file' : old.info.kind})`
      : '';
  if (item.linkTarget !== undefined) return `${start} -> ${shown(item.linkTarget)}${was}`;
  return item.info.kind === 'folder' ? `${start}/${was}` : `${start} (${formatBytes(item.info.size)})${was}`;
}

/** A diff for each text file, and a line for everything else. Removals come first, so that a cut never hides them. */
export async function describeChanges(
  context: CopyContext,
  changes: readonly Change[],
  nameOf: (path: string) => string,
): Promise<string[]> {
  const rank = ({ kind }: Change): number => (kind === 'removed' ? 0 : 1);
  const named = changes.toSorted((a, b) => rank(a) - rank(b) || (a.path < b.path ? -1 : 1)).slice(0, MOST_NAMES);
  const withDiff = new Set<Change>(named.filter(isTextCandidate).slice(0, MOST_DIFFS));
  const parts = await pLimit(DIFFS_AT_ONCE).map(named, async (change) => {
    const name = nameOf(change.path);
    const diff = withDiff.has(change) && isTextCandidate(change) ? await diffOf(context, change, name) : undefined;
    return diff ?? [lineOf(change, name)];
  });
  const unnamed = changes.length - named.length;
  return [...parts.flat(), ...(unnamed > 0 ? [`… and ${unnamed} more`] : [])];
}
