// A file name is bytes, which need not be UTF-8. As in Python, a string holds each stray byte as a lone surrogate, from
// U+DC80 to U+DCFF. No valid text has those, so the bytes can always be restored.
import { isUtf8 } from 'node:buffer';

const SURROGATE_BASE = 0xdc00;
/** With the `u` flag, this does not match half of a valid pair. */
const STRAY_BYTE = /([\udc80-\udcff])/u;

function sequenceLength(firstByte: number): number {
  if (firstByte < 0xe0) return firstByte < 0x80 ? 1 : 2;
  return firstByte < 0xf0 ? 3 : 4;
}

export function decodeName(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let text = '';
  let start = 0;
  for (let at = 0; at < bytes.length; ) {
    const byte = bytes.readUInt8(at);
    const length = sequenceLength(byte);
    if (length === 1 || isUtf8(bytes.subarray(at, at + length))) {
      at += length;
    } else {
      text += bytes.toString('utf8', start, at) + String.fromCharCode(SURROGATE_BASE + byte);
      start = ++at;
    }
  }
  return text + bytes.toString('utf8', start);
}

export function encodeName(name: string): Buffer {
  if (!STRAY_BYTE.test(name)) return Buffer.from(name);
  const parts = name.split(STRAY_BYTE);
  return Buffer.concat(
    parts.map((part, index) => (index % 2 === 0 ? Buffer.from(part) : Buffer.of(part.charCodeAt(0) - SURROGATE_BASE))),
  );
}

/** For a message: each stray byte is written as `\xe9`. */
export function spellStrayBytes(name: string): string {
  return name.replace(
    new RegExp(STRAY_BYTE, 'gu'),
    (byte) => `\\x${(byte.charCodeAt(0) - SURROGATE_BASE).toString(16)}`,
  );
}
