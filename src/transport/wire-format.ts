import { createHash } from 'node:crypto';
/** The length-prefixed fields at the start of `data`, as SSH writes keys and agent messages. */
export function readFields(data: Buffer): Buffer[] {
  const fields: Buffer[] = [];
  for (let at = 0; at + 4 <= data.length; ) {
    const end = at + 4 + data.readUInt32BE(at);
    if (end > data.length) break;
    fields.push(data.subarray(at + 4, end));
    at = end;
  }
  return fields;
}

/** Turns chunks into the length-prefixed messages that they hold. */
export function fieldReader(deliver: (message: Buffer) => void): (chunk: Buffer) => void {
  let rest: Buffer = Buffer.alloc(0);
  return (chunk) => {
    rest = rest.length === 0 ? chunk : Buffer.concat([rest, chunk]);
    while (rest.length >= 4 && rest.length >= 4 + rest.readUInt32BE()) {
      const message = rest.subarray(4, 4 + rest.readUInt32BE());
      rest = rest.subarray(4 + message.length);
      deliver(message);
    }
  };
}

export function uint32(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

export function writeFields(...fields: (Buffer | string)[]): Buffer {
  return Buffer.concat(fields.flatMap((field) => [uint32(Buffer.byteLength(field)), Buffer.from(field)]));
}

export function typeOf(key: Buffer): string {
  return readFields(key)[0]?.toString('latin1') ?? '';
}

/** As ssh shows a key: `ED25519 SHA256:…`. */
export function fingerprintOf(key: Buffer): string {
  const family = /ed25519|ecdsa|rsa/.exec(typeOf(key))?.[0].toUpperCase() ?? 'KEY';
  return `${family} SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`;
}

export function isShortRsa(key: Buffer, minBits: number): boolean {
  const [type, , modulus] = readFields(key);
  if (type?.toString() !== 'ssh-rsa' || !modulus) return false;
  return BigInt(`0x0${modulus.toString('hex')}`).toString(2).length < minBits;
}
