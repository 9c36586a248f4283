import { readdirSync, readFileSync, type Stats, statSync } from 'node:fs';
import { isAbsolute, join, resolve } from 'node:path';
import { homeOf } from '../../hosts/files.js';
import { causeOf, codeOf, UsageError } from '../../text/errors.js';
import { matchesWildcards } from '../../text/wildcards.js';
import { checked } from './keywords.js';
import { configWord, type Directive, mistake, parseDirective } from './syntax.js';
import { expandHome, homeDiffers, localAccount } from './tokens.js';

const SYSTEM_CONFIG = '/etc/ssh/ssh_config';
/** OpenSSH's own limit, which also ends a file that includes itself. */
const MAX_INCLUDE_DEPTH = 16;

export interface Line extends Directive {
  /** For `Include`: the lines of each file. */
  readonly included?: readonly ConfigFile[];
}

export type ConfigFile = readonly Line[];

function userConfigPath(home: string): string {
  return join(home, '.ssh', 'config');
}

function isMissing(error: unknown): boolean {
  return codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR';
}

function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch (error) {
    // As for glob(3), a folder that cannot be listed matches nothing.
    if (isMissing(error) || codeOf(error) === 'EACCES') return [];
    throw new UsageError(`cannot list ${folder}: ${causeOf(error)}`);
  }
}

function glob(pattern: string): string[] {
  let paths = ['/'];
  for (const part of pattern.split('/')) {
    const wanted = (entry: string): boolean =>
      matchesWildcards(entry, part) && (part.startsWith('.') || !entry.startsWith('.'));
    paths = paths.flatMap((path) =>
      (/[*?]/.test(part) ? entriesOf(path).filter(wanted) : [part]).map((entry) => join(path, entry)),
    );
  }
  return paths;
}

function rowsOf(path: string): string[][] {
  return readFileSync(path, 'utf8')
    .split('\n')
    .map((line) => line.split(':'));
}

/** Whether the group has the present user as its only member. Debian's ssh lets such a group write. */
function isPrivateGroup(gid: number): boolean {
  const members = [
    ...rowsOf('/etc/passwd').flatMap(([name, , , group]) => (group === String(gid) ? name : [])),
    ...rowsOf('/etc/group').flatMap(([, , group, names]) => (group === String(gid) && names ? names.split(',') : [])),
  ];
  return members.length > 0 && members.every((name) => name === localAccount().username);
}

function othersCanChange({ uid, gid, mode }: Stats): boolean {
  const me = process.getuid?.();
  // sudo may keep the HOME of the user who called it.
  const trusted = uid === 0 || uid === me || (me === 0 && homeDiffers() && statSync(homeOf(process.env)).uid === uid);
  return !trusted || (mode & 0o002) !== 0 || ((mode & 0o020) !== 0 && !isPrivateGroup(gid));
}

/** A file that was not named may be absent. As with ssh, one that was found must be safe: it can run commands. */
type Origin = 'named' | 'system' | 'found';

function textOf(path: string, origin: Origin): string {
  try {
    if (origin === 'named') return readFileSync(path, 'utf8');
    const stats = statSync(path);
    if (!stats.isFile()) return '';
    if (origin === 'found' && othersCanChange(stats)) {
      throw new Error('other users can change it; check its owner, and run chmod go-w on it');
    }
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (origin !== 'named' && isMissing(error)) return '';
    throw mistake(`cannot read ssh_config ${path}`, causeOf(error));
  }
}

/** Where an `Include` looks: `base` for a relative path, and `home` for one that starts with `~/`. */
interface Folders {
  readonly base: string;
  readonly home: string;
}

function includedPath(word: string, { base, home }: Folders): string {
  const path = word.startsWith('~/') ? join(home, word.slice(1)) : expandHome(word);
  return isAbsolute(path) ? path : join(base, path);
}

function readFile(path: string, folders: Folders, depth: number, origin: Origin = 'found'): ConfigFile {
  return textOf(path, origin)
    .split('\n')
    .flatMap((text, index): Line[] => {
      const directive = parseDirective(text, `${path}:${index + 1}`);
      if (directive?.keyword !== 'include') return directive ? [checked(directive)] : [];
      if (depth >= MAX_INCLUDE_DEPTH) throw mistake(directive.where, 'Include is nested too deeply; is there a loop?');
      const patterns = directive.words.map((word) => includedPath(word, folders));
      return [{ ...directive, included: patterns.flatMap(glob).map((file) => readFile(file, folders, depth + 1)) }];
    });
}

/** The files that `ssh -F configFile` would read, in order. */
export function readConfigFiles(configFile: string | undefined, home = homeOf(process.env)): ConfigFile[] {
  const users = { base: join(home, '.ssh'), home };
  if (configFile === 'none') return [];
  if (configFile !== undefined) return [readFile(configFile, users, 0, 'named')];
  return [readFile(userConfigPath(home), users, 0), readFile(SYSTEM_CONFIG, { base: '/etc/ssh', home }, 0, 'system')];
}

export function allLines(files: readonly ConfigFile[]): Line[] {
  return files.flat().flatMap((line) => [line, ...allLines(line.included ?? [])]);
}

/** One file's worth of text that has the effect of the user's file and the system's, for `ssh -F`. */
export function usualConfigText(home: string): string {
  // In a file that is named with -F, ssh looks for a relative Include in ~/.ssh.
  const system = textOf(SYSTEM_CONFIG, 'system').replace(/^[ \t]*include\b.*/gim, (line) => {
    const paths = parseDirective(line, SYSTEM_CONFIG)?.words ?? [];
    return `Include ${paths.map((path) => configWord(resolve('/etc/ssh', path))).join(' ')}`;
  });
  return `Include ${configWord(userConfigPath(home))}\n${system}`;
}
