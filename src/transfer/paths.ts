import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import { excerpt } from '../text/clean.js';
import { spellStrayBytes } from '../text/file-names.js';

// File systems allow 255 bytes in a name. This leaves room for the tags and extensions that hive adds.
const MAX_STEM_BYTES = 200;
// PATH_MAX on Linux: a message has no reason to shorten a real path.
const MAX_SHOWN_LENGTH = 4096;

/** Unlike `path.join` it leaves `..` alone, which after a link is not the folder before it. */
export function pathIn(folder: string, name: string): string {
  return folder.endsWith('/') ? folder + name : `${folder}/${name}`;
}

/** The result starts with `/` or `.`, so no program takes it for an option. */
export function resolveIn(folder: string | undefined, path: string): string {
  return path.startsWith('/') ? path : pathIn(folder ?? '.', path);
}

export function withoutEndSlash(path: string): string {
  return path.replace(/(?<=[^/])\/+$/, '');
}

export function isInside(path: string, folder: string): boolean {
  return path === folder || path.startsWith(pathIn(folder, ''));
}

/** The name that a source gets in a folder. `.` stands for that folder itself, as with `cp -r dir/. other`. */
export function nameOf(path: string): string {
  const name = posix.basename(path);
  return name === '' || name === '..' ? '.' : name;
}

export function isPlainName(name: string): boolean {
  return name !== '' && name !== '.' && name !== '..' && !/[/\0]/.test(name);
}

export function shown(path: string): string {
  return excerpt(spellStrayBytes(path.replace(/^(?:\.\/)+(?=.)/, '')), MAX_SHOWN_LENGTH);
}

export function shortHash(text: string, length: number): string {
  return createHash('sha256').update(text).digest('hex').slice(0, length);
}

/** The name itself, or where that is too long to add to, its start and a hash. */
export function stemOf(name: string): string {
  if (Buffer.byteLength(name) <= MAX_STEM_BYTES) return name;
  return `${[...name].slice(0, MAX_STEM_BYTES / 5).join('')}%%${shortHash(name, 32)}`;
}

/** A host's name as one file name that no other host has. It never holds `~`. */
export function hostFileName(host: string): string {
  const escaped = host.replace(/^\.|[/%~\x00-\x1f\x7f]/g, (character) => {
    return `%${character.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
  });
  return stemOf(escaped) || '%';
}
