// All that hive uses of ssh2 beyond its documented interface is in this file. package.json pins its version.

import type { Duplex } from 'node:stream';
import type * as Ssh2 from 'ssh2';
// The package's index would also load its server, and Node's HTTP and TLS, which would slow every start.
import channels from 'ssh2/lib/Channel.js';
import Ssh2Client from 'ssh2/lib/client.js';
import constants from 'ssh2/lib/protocol/constants.js';
import keyParser from 'ssh2/lib/protocol/keyParser.js';
import packets from 'ssh2/lib/protocol/utils.js';
import { fieldReader, readFields, uint32, writeFields } from '../wire-format.js';

export const { parseKey } = keyParser;
const { MAX_WINDOW, PACKET_SIZE } = channels;

const CHANNEL_REQUEST = 98;

/** What a server may send during a login. */
interface LoginHandlers {
  SERVICE_ACCEPT(from: unknown): void;
  EXT_INFO(from: unknown, extensions: { name: string; algs?: string[] }[]): void;
  USERAUTH_SUCCESS(from: unknown): void;
  USERAUTH_FAILURE(from: unknown, methods: string[], partial: boolean): void;
  USERAUTH_PK_OK(from: unknown): void;
  USERAUTH_PASSWD_CHANGEREQ(from: unknown): void;
  USERAUTH_INFO_REQUEST(from: unknown, name: string, instructions: string, prompts: Ssh2.Prompt[]): void;
}

/** What a client may send during a login. */
export interface LoginRequests {
  authNone(user: string): void;
  authPassword(user: string, password: string): void;
  authKeyboard(user: string): void;
  authInfoRes(answers: string[]): void;
}

interface PacketWriter {
  readonly allocStart: number;
  alloc(size: number): Buffer;
  finalize(packet: Buffer): Buffer;
  cleanup(): void;
}

/** ssh2's message layer. */
interface Protocol extends LoginRequests {
  readonly _handlers: LoginHandlers & {
    DISCONNECT(from: Protocol, code: number, description: string): void;
    GLOBAL_REQUEST(from: Protocol, name: string, wantsReply: boolean): void;
    CHANNEL_REQUEST(from: Protocol, id: number, name: string, wantsReply: boolean, data: unknown): void;
  };
  readonly _packetRW: { write: PacketWriter };
  _cipher: { allocPacket(size: number): Buffer; encrypt(packet: Buffer): void; free(): void };
  /** The methods that await a reply. It decides how a reply is read. */
  readonly _authsQueue: string[];
  _remoteIdentRaw: Buffer | undefined;
  readonly _kex: { sessionID?: Buffer; negotiated: { kex: string }; _sig: Buffer; _remoteKexinit: Buffer };
  _onPayload(payload: Buffer): void;
  start(): void;
  parse(chunk: Buffer): void;
  ping(): void;
  requestFailure(): void;
  channelFailure(id: number): void;
  session(id: number, window: number, packetSize: number): void;
}

export interface Client extends Ssh2.Client {
  readonly _protocol: Protocol;
  /** These await the replies to requests about the whole connection, in order. */
  readonly _callbacks: (() => void)[];
  readonly _chanMgr: { add(opened: object): number; get(id: number): Partial<Requestable> | undefined };
  _agent: { getStream(opened: (error: Error | undefined, stream?: Duplex) => void): void };
  _agentFwdEnabled: boolean;
}

export interface Requestable {
  readonly outgoing: { readonly id: number; readonly state: 'open' | 'eof' | 'closing' | 'closed' };
  readonly _callbacks: ((failed: boolean) => void)[];
}

export type SessionChannel = Ssh2.ClientChannel &
  Requestable & {
    readonly incoming: { readonly state: 'open' | 'eof' | 'closed' };
    _waitWindow: boolean;
    _chunkcb?: () => void;
  };

export interface Sftp extends Ssh2.SFTPWrapper {
  /** The bytes that the server takes in one request. ssh2 splits anything longer, and sends the parts one by one. */
  limitOf(request: 'read' | 'write'): number;
  hasExtension(name: string, version: string): boolean;
  /** OpenSSH's copy-data request. A length of 0 copies to the end. */
  ext_copy_data(from: Buffer, start: 0, length: 0, to: Buffer, at: 0, done: (error?: Error) => void): void;
}

interface SftpChannel extends Sftp, Requestable {
  readonly _maxReadLen: number;
  readonly _maxWriteLen: number;
  /** The server's extensions, with their versions. */
  readonly _extensions: Partial<Record<string, string>>;
  _init(): void;
}

/** What ssh2 makes of a session, by the type that it was opened as. */
export interface Sessions {
  session: SessionChannel;
  sftp: SftpChannel;
}

/** A key exchange, at the point where the server has shown its key. */
export interface KeyExchange {
  /** A public key or a certificate. */
  readonly hostKey: Buffer;
  /** The server's signature of the exchange. ssh2 checks it afterwards. */
  readonly signature: Buffer;
  readonly method: string;
  readonly serversMethods: readonly string[];
}

export interface ClientOptions {
  readonly algorithms: Record<'kex' | 'cipher' | 'hmac' | 'serverHostKey' | 'compress', readonly string[]>;
  trusts(exchange: KeyExchange): boolean;
  disconnected(code: number, description: string): void;
}

export function canSend({ outgoing }: Partial<Requestable>): boolean {
  return outgoing?.state === 'open' || outgoing?.state === 'eof';
}

/** ssh2 drops each request on a channel once its exit status has come, and sshd then takes the client for dead. */
function answerKeepalives(client: Client): void {
  const handlers = client._protocol._handlers;
  const { CHANNEL_REQUEST: takeExit } = handlers;
  handlers.CHANNEL_REQUEST = (protocol, id, name, wantsReply, data) => {
    const channel = client._chanMgr.get(id);
    if (name.startsWith('exit-')) takeExit(protocol, id, name, wantsReply, data);
    else if (wantsReply && channel?.outgoing && canSend(channel)) protocol.channelFailure(channel.outgoing.id);
  };
}

/** The message's number and a random cookie come before the list of methods. */
const KEXINIT_HEADER = 17;

function exchangeOf({ _protocol: { _kex: kex } }: Client, hostKey: Buffer): KeyExchange {
  const serversMethods = String(readFields(kex._remoteKexinit.subarray(KEXINIT_HEADER))[0]).split(',');
  return {
    hostKey: Buffer.from(hostKey),
    signature: Buffer.from(kex._sig),
    method: kex.negotiated.kex,
    serversMethods,
  };
}

/** Set once the first key exchange has ended. */
export function sessionIdOf(client: Client): Buffer | undefined {
  return client._protocol._kex.sessionID;
}

/** Starts the key exchange over `stream`. */
export function startClient(stream: Duplex, { algorithms, trusts, disconnected }: ClientOptions): Client {
  const cipher = algorithms.cipher.filter((name) => constants.SUPPORTED_CIPHER.includes(name));
  if (cipher.length === 0)
    throw new Error(`ssh2 cannot use ${algorithms.cipher} under this limit on address space (ulimit -v)`);
  const client = new Ssh2Client() as Client;
  client.connect({
    sock: stream,
    username: '',
    readyTimeout: 0,
    algorithms: { ...algorithms, cipher } as Ssh2.Algorithms,
    // ssh2 refuses a key only for a literal false.
    hostVerifier: (key: Buffer): boolean => trusts(exchangeOf(client, key)) === true,
  });
  const handlers = client._protocol._handlers;
  answerKeepalives(client);
  // ssh2 would have the server prove each of its other host keys, and fails on a type that it does not know.
  handlers.GLOBAL_REQUEST = (protocol, _name, wantsReply) => wantsReply && protocol.requestFailure();
  handlers.DISCONNECT = (_protocol, code, description) => disconnected(code, description);
  return client;
}

/** A length, and the count of padding bytes, which is always 0 here. */
const PLAIN_HEADER = 5;

/** A client for a stream of SSH's packets with no login and no encryption, as a ControlMaster relays them. */
export function startPlainClient(stream: Duplex): Client {
  const client = new Ssh2Client() as Client;
  client.connect({ sock: stream, username: '', readyTimeout: 0 });
  answerKeepalives(client);
  const protocol = client._protocol;
  protocol.start = nothing;
  protocol.parse = fieldReader((packet) => protocol._onPayload(packet.subarray(1)));
  protocol._cipher = {
    allocPacket(size) {
      const packet = Buffer.allocUnsafe(PLAIN_HEADER + size);
      packet.writeUInt32BE(size + 1);
      packet[4] = 0;
      return packet;
    },
    encrypt: (packet) => void (stream.writable && stream.write(packet)),
    free: nothing,
  };
  // ssh does not say who the server is. This makes ssh2's SFTP client behave as OpenSSH's does with any server.
  protocol._remoteIdentRaw = Buffer.from('SSH-2.0-OpenSSH_9');
  return client;
}

/** The line that the server opened with, once it has come. */
export function greetingOf(client: Client): string | undefined {
  return client._protocol._remoteIdentRaw?.toString();
}

/** Puts `handlers` in the place of ssh2's own. */
export function takeOverLogin(client: Client, handlers: LoginHandlers): LoginRequests {
  Object.assign(client._protocol._handlers, handlers);
  return client._protocol;
}

/** Sends a request of the `publickey` method. ssh2's own takes no certificate. */
export function sendKeyRequest({ _protocol: protocol }: Client, payload: Buffer): void {
  protocol._authsQueue.push('publickey');
  send(protocol, payload);
}

/** Stops waiting for the end of a login method, so that another can start. */
export function forgetLoginMethod(client: Client): void {
  client._protocol._authsQueue.length = 0;
}

export function ping(client: Client): void {
  // Replies carry no id, so this one needs a place in the queue, or it would be taken for a later request's.
  client._callbacks.push(nothing);
  client._protocol.ping();
}

/** Lets the server reach an agent. `open` makes a connection to it for each channel that the server opens. */
export function serveAgent(client: Client, open: () => Promise<Duplex>): void {
  client._agentFwdEnabled = true;
  client._agent = { getStream: (opened) => void open().then((stream) => opened(undefined, stream), opened) };
}

/** Starts the SFTP protocol in a session whose subsystem has been granted. */
export function startSftp(sftp: SftpChannel): void {
  // As methods, so that transfers can use them without loading ssh2 for hosts that do not need it.
  sftp.limitOf = (request) => (request === 'read' ? sftp._maxReadLen : sftp._maxWriteLen);
  sftp.hasExtension = (name, version) => sftp._extensions[name] === version;
  sftp._init();
}

/** Whether the server may still send output. */
export function isReceiving(channel: SessionChannel): boolean {
  return channel.incoming.state === 'open';
}

/** ssh2 never completes a write to a closed channel, which would leave its writer waiting. */
export function discardWrites(channel: SessionChannel): void {
  channel._write = (_chunk, _encoding, done) => done();
  if (!channel._waitWindow) return;
  channel._waitWindow = false;
  channel._chunkcb?.();
}

/** What the server is ready to take. Lowering it leaves the rest unused for good. */
export function sendWindowOf(channel: SessionChannel): { window: number } {
  return channel.outgoing as unknown as { window: number };
}

/** Opens a session with nothing started in it. `opened` is called before any more input is parsed. */
export function openSession<Type extends keyof Sessions>(
  client: Client,
  type: Type,
  opened: (error: Error | undefined, channel: Sessions[Type] | undefined) => void,
  window = MAX_WINDOW,
): void {
  const onOpen: typeof opened = (error, channel) => {
    if (channel && window !== MAX_WINDOW) {
      const { incoming, _readableState: reading } = channel as unknown as Record<'incoming' | '_readableState', object>;
      Object.assign(incoming, { window, maxWindow: window });
      Object.assign(reading, { highWaterMark: window });
    }
    opened(error, channel);
  };
  client._protocol.session(client._chanMgr.add(Object.assign(onOpen, { type })), window, PACKET_SIZE);
}

const unchanged = (packet: Buffer): Buffer => packet;
const nothing = (): void => undefined;
const NO_WRITER: PacketWriter = { allocStart: 0, alloc: Buffer.allocUnsafe, finalize: unchanged, cleanup: nothing };
const NO_CIPHER: Protocol['_cipher'] = { allocPacket: Buffer.allocUnsafe, encrypt: nothing, free: nothing };

/** Makes a closed client drop what its channels still send. Its compressor would throw, from within a stream's event. */
export function silence({ _protocol: protocol }: Client): void {
  protocol._packetRW.write.cleanup();
  protocol._cipher.free();
  protocol._packetRW.write = NO_WRITER;
  protocol._cipher = NO_CIPHER;
}

/**
 * Sends a channel request. ssh2's own methods wait a round trip between requests, give up a session when the server
 * refuses agent forwarding, and send no signal once input has ended.
 */
export function request(
  { _protocol: protocol }: Client,
  channel: Requestable,
  name: string,
  data: readonly Buffer[],
  replied?: (failed: boolean) => void,
): void {
  if (!canSend(channel)) {
    replied?.(true);
    return;
  }
  if (replied) channel._callbacks.push(replied);
  const head = [Buffer.of(CHANNEL_REQUEST), uint32(channel.outgoing.id), writeFields(name), Buffer.of(replied ? 1 : 0)];
  send(protocol, Buffer.concat([...head, ...data]));
}

function send(protocol: Protocol, payload: Buffer): void {
  const writer = protocol._packetRW.write;
  const packet = writer.alloc(payload.length);
  packet.set(payload, writer.allocStart);
  packets.sendPacket(protocol, writer.finalize(packet));
}
