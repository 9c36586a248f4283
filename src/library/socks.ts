// The server's side of the greeting of SOCKS 5 (RFC 1928), 4 and 4a. As with `ssh -D`, there is no login, and only CONNECT.
import type { Socket } from 'node:net';
import { HiveError } from '../text/errors.js';

export interface SocksRequest {
  readonly host: string;
  readonly port: number;
  /** Tells the client whether the connection was made. */
  reply(connected: boolean): void;
}

const CONNECT = 1;
const NO_LOGIN = 0;
const NO_ACCEPTABLE_LOGIN = 0xff;
const ADDRESS_TYPES = { ipv4: 1, name: 3, ipv6: 4 };
const SOCKS5_REPLIES = { connected: 0, failed: 1, unknownCommand: 7, unknownAddressType: 8 };
const SOCKS4_REPLIES = { connected: 90, failed: 91 };
/** This is the longest name that SOCKS 5 can carry. SOCKS 4 sets no limit, so it gets the same. */
const LONGEST_NAME = 255;

/**
 * Reads a client's request, and leaves what follows it in the socket. Resolves to undefined if the client hangs up
 * first, as a check of the port does.
 */
export async function readSocksRequest(socket: Socket): Promise<SocksRequest | undefined> {
  try {
    const [version] = await take(socket, 1);
    if (version === 5) return await readVersion5(socket);
    if (version === 4) return await readVersion4(socket);
    throw new HiveError('a client of the SOCKS tunnel speaks neither SOCKS 4 nor 5; does it expect an HTTP proxy?');
  } catch (error) {
    if (error instanceof HungUp) return undefined;
    throw error;
  }
}

async function readVersion5(socket: Socket): Promise<SocksRequest> {
  const logins = await takeCounted(socket);
  socket.write(Buffer.of(5, logins.includes(NO_LOGIN) ? NO_LOGIN : NO_ACCEPTABLE_LOGIN));
  if (!logins.includes(NO_LOGIN)) throw new HiveError('a SOCKS client insists on a login, and the tunnel has none');
  // The reply has room for the address that the host connected from, which SSH does not tell.
  const answer = (code: number): void => void socket.write(Buffer.of(5, code, 0, ADDRESS_TYPES.ipv4, 0, 0, 0, 0, 0, 0));
  const [, command, , addressType] = await take(socket, 4);
  const host = await readAddress(socket, addressType);
  if (host === undefined) {
    answer(SOCKS5_REPLIES.unknownAddressType);
    throw new HiveError(`a SOCKS client gave an address of the unknown type ${addressType}`);
  }
  const port = (await take(socket, 2)).readUInt16BE();
  if (command !== CONNECT) {
    answer(SOCKS5_REPLIES.unknownCommand);
    throw onlyConnect();
  }
  return { host, port, reply: (connected) => answer(SOCKS5_REPLIES[connected ? 'connected' : 'failed']) };
}

async function readAddress(socket: Socket, type: number | undefined): Promise<string | undefined> {
  if (type === ADDRESS_TYPES.ipv4) return (await take(socket, 4)).join('.');
  if (type === ADDRESS_TYPES.name) return (await takeCounted(socket)).toString();
  if (type !== ADDRESS_TYPES.ipv6) return undefined;
  return (await take(socket, 16)).toString('hex').replace(/.{4}(?!$)/g, '$&:');
}

async function readVersion4(socket: Socket): Promise<SocksRequest> {
  const head = await take(socket, 7);
  const address = head.subarray(3);
  // The user's name comes next, and is not used.
  await takeUntilNul(socket);
  // In SOCKS 4a, an address from 0.0.0.1 to 0.0.0.255 says that a name follows.
  const hasName = address.readUInt32BE() >= 1 && address.readUInt32BE() <= 255;
  const host = hasName ? await takeUntilNul(socket) : address.join('.');
  const reply = (connected: boolean): void =>
    void socket.write(Buffer.of(0, SOCKS4_REPLIES[connected ? 'connected' : 'failed'], 0, 0, 0, 0, 0, 0));
  if (head[0] === CONNECT) return { host, port: head.readUInt16BE(1), reply };
  reply(false);
  throw onlyConnect();
}

function onlyConnect(): HiveError {
  return new HiveError('a SOCKS client asked to listen or to use UDP, and the tunnel only makes TCP connections');
}

class HungUp extends Error {}

async function take(socket: Socket, count: number): Promise<Buffer> {
  if (count === 0) return Buffer.alloc(0);
  const events = ['readable', 'end', 'close'];
  let wake = (): void => undefined;
  const onEvent = (): void => wake();
  // The listeners stay between reads: each new one for `readable` is told again of the bytes that were too few.
  for (const event of events) socket.on(event, onEvent);
  try {
    for (;;) {
      const bytes: Buffer | null = socket.read(count);
      if (bytes?.length === count) return bytes;
      if (bytes || !socket.readable) throw new HungUp();
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
  } finally {
    for (const event of events) socket.off(event, onEvent);
  }
}

async function takeCounted(socket: Socket): Promise<Buffer> {
  return take(socket, (await take(socket, 1)).readUInt8());
}

async function takeUntilNul(socket: Socket): Promise<string> {
  const bytes: number[] = [];
  while (bytes.length <= LONGEST_NAME) {
    const byte = (await take(socket, 1)).readUInt8();
    if (byte === 0) return Buffer.from(bytes).toString();
    bytes.push(byte);
  }
  throw new HiveError(`a SOCKS client gave a name of over ${LONGEST_NAME} bytes`);
}
