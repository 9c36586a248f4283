import { FileError, type FileInfo, fileInfo } from './file-system.js';

/**
 * The functions behind `ShellFiles`. POSIX has no way to print a file's times, so `stat` is tried in its GNU and BusyBox
 * form and in its BSD form, before `ls`. Nor has it a hash, or `head -c` before 2024: without them `digest` fails.
 */
export const DEFINITIONS = String.raw`
unset BLOCK_SIZE LS_BLOCK_SIZE
if stat -c %f / >/dev/null 2>&1; then describe() { stat -c '%f %s %u %g %X %Y' "$@"; }
elif stat -f %Xp / >/dev/null 2>&1; then describe() { stat -f '%Xp %z %u %g %a %m' "$@"; }
else describe() { ls -ldnq "$@"; }
fi
follow() { describe -L "$1" && { test -e "$1" || { echo 'No such file or directory' >&2; false; }; }; }
entries() {
  ls "$1/." >/dev/null && cd "$1" || return
  for entry in ./*"$2" ./.[!.]*"$2" ./..?*"$2"; do
    if test -e "$entry" || test -h "$entry"; then printf '%s\000' "$entry"; describe "$entry"; printf '\000'; fi
  done
}
home() { printf %s "$HOME"; }
target() {
  if command -v readlink >/dev/null; then readlink "$1"
  else line=$(ls -ldn "$1") && printf '%s\n' "${'$'}{line#*"$1 -> "}"
  fi
}
physical() { ls -d "$1/." >/dev/null && cd -P "$1" && pwd -P; }
create() { umask 077; set -C; true >"$1" && chmod "$2" "$1"; }
append() { printf "$2" | cat >>"$1"; }
duplicate() { cat "$1" >>"$2"; }
digest() {
  head -c 1 "$1" >/dev/null || return
  for hash in sha256sum 'shasum -a 256' 'openssl dgst -sha256'; do
    if $hash </dev/null >/dev/null 2>&1; then head -c "$2" "$1" | $hash; return; fi
  done
  false
}
stamp() { TZ=UTC0 touch -c -a -t "$2" "$1" && TZ=UTC0 touch -c -m -t "$3" "$1"; }
`;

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

/** A format that makes `printf` print just these bytes. */
export function printfFormat(bytes: Buffer): string {
  return bytes
    .toString('latin1')
    .replace(/^-|[^ -~]|['%\\]/g, (character) => `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`);
}

/** As `touch -t` takes it, in UTC. */
export function touchTime(seconds: number): string {
  const digits = new Date(seconds * 1000).toISOString().replace(/\D/g, '');
  return `${digits.slice(0, 12)}.${digits.slice(12, 14)}`;
}
