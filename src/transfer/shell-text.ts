// What hive writes to a host's shell to copy files, and how it reads the answers.
import { FileError, type FileInfo, fileInfo } from './file-system.js';

// Escaped, a piece grows at most fourfold, and so stays under Linux's 128 KiB for one argument.
export const PIECE_BYTES = 30 * 1024;

const FROM_STAT = /^([0-9a-f]+) (\d+) (\d+) (\d+) (-?\d+) (-?\d+)\s*$/i;
const FROM_LS = /^(\S)([-rwxsStT]{9})\S*\s+\d+\s+(\d+)\s+(\d+)\s+(\d+)/;
const LS_KINDS: Readonly<Record<string, FileInfo['kind']>> = { '-': 'file', d: 'folder', l: 'link' };

function modeOf(letters: string): number {
  let mode = 0;
  for (const [index, letter] of [...letters].entries()) {
    if (/[a-z]/.test(letter)) mode |= 0o400 >> index;
    if (/[st]/i.test(letter)) mode |= 0o4000 >> Math.floor(index / 3);
  }
  return mode;
}

/** Reads what `describe` printed. */
export function parseDescription(text: string): FileInfo {
  const [, bits, ...numbers] = FROM_STAT.exec(text) ?? [];
  if (bits) {
    const [size, uid, gid, atime, mtime] = numbers.map(Number);
    return fileInfo({ mode: Number.parseInt(bits, 16), size, uid, gid, atime, mtime });
  }
  const [, type, letters, ...fields] = FROM_LS.exec(text) ?? [];
  if (!type || !letters) throw new FileError("the host's stat or ls gave an answer that hive cannot read");
  const [uid, gid, size] = fields.map(Number);
  return { ...fileInfo({ mode: modeOf(letters), uid, gid, size }), kind: LS_KINDS[type] ?? 'special' };
}

const BACKSLASH = 0x5c;
const DIGIT_ZERO = 0x30;
/** Besides what printf and the quotes would read, shells use control characters and the bytes after them as markers. */
const NEEDS_ESCAPE = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(/[\x00-\x08\x0b-\x1f'%\\\x7f-\xa2]/.test(String.fromCharCode(byte))),
);
const WORK_SPACE = Buffer.allocUnsafe(4 * PIECE_BYTES + 2);

/** Quoted formats that make `printf` print just these bytes, one after the other. There is at least one. */
export function printfFormats(bytes: Buffer): Buffer[] {
  const formats: Buffer[] = [];
  const format = WORK_SPACE;
  for (let start = 0; start === 0 || start < bytes.length; start += PIECE_BYTES) {
    const end = Math.min(start + PIECE_BYTES, bytes.length);
    let length = format.write("'");
    for (let at = start; at < end; at++) {
      const byte = bytes[at] ?? 0;
      // A first byte is always escaped, since a dash there would be read as an option.
      if (at > start && !NEEDS_ESCAPE[byte]) {
        format[length++] = byte;
        continue;
      }
      format[length++] = BACKSLASH;
      for (let shift = 6; shift >= 0; shift -= 3) format[length++] = DIGIT_ZERO + ((byte >> shift) & 7);
    }
    formats.push(Buffer.from(format.subarray(0, length + format.write("'", length))));
  }
  return formats;
}

/** For chmod. With fewer than five digits, GNU's would leave a folder's set-group-ID bit on. */
export function octalMode(mode: number): string {
  return mode.toString(8).padStart(5, '0');
}

/** For chmod: a mode such as `u+x,go-w`, which leaves all other bits as they are. Empty if it would change nothing. */
export function symbolicMode(added: number, removed: number): string {
  const clauses = (operator: string, bits: number): string[] =>
    [...'ugo'].flatMap((who, index) => {
      const letters = [...'rwx'].filter((_, place) => bits & (0o400 >> (3 * index + place))).join('');
      return letters ? `${who}${operator}${letters}` : [];
    });
  return [...clauses('+', added), ...clauses('-', removed)].join(',');
}

/** As `touch -t` takes it, in UTC. */
export function touchTime(seconds: number): string {
  const digits = new Date(seconds * 1000).toISOString().replace(/\D/g, '');
  return `${digits.slice(0, 12)}.${digits.slice(12, 14)}`;
}
