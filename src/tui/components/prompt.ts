import { HostSet } from '../../hosts/host-set.js';
import type { ShellInfo } from '../../shell/persistent/shell.js';
import { excerpt } from '../../text/clean.js';
import { hostsLabel, widthOf, withoutEmojiMarks } from '../draw/cells.js';
import { badge, bold, cyan, dim, honey, red } from '../draw/style.js';

type Shell = Pick<ShellInfo, 'user' | 'isRoot' | 'directory' | 'home' | 'prompt'>;

const LONGEST_USER = 16;
// The prompt keeps to half the row, unless that would leave less than this for the directory.
const SHORTEST_DIRECTORY = 14;

/** Where a line would run: `web[01-20] ops:~/app ❯`. Hosts that are not logged in have no say. */
export function commandPrompt(targets: HostSet, shellOf: (host: string) => Shell | undefined, width: number): string {
  const shells: Shell[] = [];
  const roots: string[] = [];
  for (const host of targets) {
    const shell = shellOf(host);
    if (shell) shells.push(shell);
    if (shell?.isRoot) roots.push(host);
  }
  const hosts = bold(hostsLabel(targets, Math.min(24, Math.floor(width / 4))));
  const users = distinct(shells.map(({ user }) => user));
  const who =
    roots.length > 0
      ? badge(roots.length === shells.length ? 'root' : `root on ${hostsLabel(HostSet.from(roots), 12)}`, red)
      : users.length > 1
        ? honey(`≠ ${users.length} users`)
        : excerpt(users[0] ?? '', LONGEST_USER);
  const directories = distinct(shells.filter(differsFromPrevious).map(directoryOf));
  const room = Math.max(SHORTEST_DIRECTORY, Math.floor(width / 2) - widthOf(`${hosts} ${who}: ❯`));
  const where =
    directories.length > 1 ? honey(`≠ ${directories.length} directories`) : cyan(endOf(directories[0] ?? '', room));
  const plain = roots.length === 0 && users.length === 1 && directories.length === 1;
  return [
    hosts,
    ...(plain ? [who + dim(':') + where] : [who, where]),
    shells.some(({ prompt }) => prompt.kind === 'program') ? dim('(in a program)') : '',
    roots.length > 0 ? red(bold('#')) : honey('❯'),
  ]
    .filter(Boolean)
    .join(' ');
}

function distinct(values: readonly (string | undefined)[]): string[] {
  return [...new Set(values)].filter((value) => value !== undefined);
}

/** Nearly all hosts are in the same place, and building each one's path would cost a frame dearly. */
function differsFromPrevious({ directory, home }: Shell, index: number, shells: readonly Shell[]): boolean {
  return directory !== shells[index - 1]?.directory || home !== shells[index - 1]?.home;
}

function directoryOf({ directory, home }: Shell): string | undefined {
  const inHome = home !== undefined && home.length > 1 && `${directory}/`.startsWith(`${home}/`);
  return inHome ? `~${directory?.slice(home.length)}` : directory;
}

/** A path's last parts say the most. */
function endOf(path: string, room: number): string {
  const characters = [...withoutEmojiMarks(excerpt(path.slice(-2 * room), 2 * room))];
  if (widthOf(characters.join('')) <= room) return characters.join('');
  while (widthOf(characters.join('')) >= room) characters.shift();
  return `…${characters.join('').replace(/^[^/]*(?=\/)/, '')}`;
}
