import { readdirSync, readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { causeOf, codeOf, UsageError } from '../../text/errors.js';
import { matchesWildcards } from '../../text/wildcards.js';
import { checked } from './keywords.js';
import { type Directive, mistake, parseDirective } from './syntax.js';
import { expandHome } from './tokens.js';

export const SYSTEM_CONFIG = '/etc/ssh/ssh_config';
/** OpenSSH's own limit, which also ends a file that includes itself. */
const MAX_INCLUDE_DEPTH = 16;

export interface Line extends Directive {
  /** For `Include`: the lines of each file. */
  readonly included?: readonly ConfigFile[];
}

export type ConfigFile = readonly Line[];

export function userConfigPath(): string {
  return join(homedir(), '.ssh', 'config');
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

/** A file that the user did not name may be absent, and must be safe from other users: it can run commands. */
function textOf(path: string, named: boolean): string {
  try {
    if (named) return readFileSync(path, 'utf8');
    const stats = statSync(path);
    if (!stats.isFile()) return '';
    if (stats.mode & 0o002 || (stats.uid !== 0 && stats.uid !== process.getuid?.() && process.getuid?.() !== 0)) {
      throw new Error('other users can change it; check its owner, and run chmod go-w on it');
    }
    return readFileSync(path, 'utf8');
  } catch (error) {
    if (!named && isMissing(error)) return '';
    throw mistake(`cannot read ssh_config ${path}`, causeOf(error));
  }
}

function readFile(path: string, base: string, depth: number, named = false): ConfigFile {
  return textOf(path, named)
    .split('\n')
    .flatMap((text, index): Line[] => {
      const directive = parseDirective(text, `${path}:${index + 1}`);
      if (directive?.keyword !== 'include') return directive ? [checked(directive)] : [];
      if (depth >= MAX_INCLUDE_DEPTH) throw mistake(directive.where, 'Include is nested too deeply; is there a loop?');
      const patterns = directive.words.map(expandHome).map((word) => (isAbsolute(word) ? word : join(base, word)));
      return [{ ...directive, included: patterns.flatMap(glob).map((file) => readFile(file, base, depth + 1)) }];
    });
}

/** The files that `ssh -F configFile` would read, in order. */
export function readConfigFiles(configFile: string | undefined): ConfigFile[] {
  const userFolder = join(homedir(), '.ssh');
  if (configFile === 'none') return [];
  if (configFile !== undefined) return [readFile(configFile, userFolder, 0, true)];
  return [readFile(userConfigPath(), userFolder, 0), readFile(SYSTEM_CONFIG, '/etc/ssh', 0)];
}

export function allLines(files: readonly ConfigFile[]): Line[] {
  return files.flat().flatMap((line) => [line, ...allLines(line.included ?? [])]);
}
