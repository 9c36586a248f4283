// All that hive uses of ssh2 beyond its documented interface is declared here. package.json pins its version.
import type * as Ssh2 from 'ssh2';
import { loadSsh2 } from '../load-ssh2.js';
import { uint32, writeFields } from '../ssh-fields.js';

// The package's index would also load its server, and Node's HTTP and TLS, which would slow every start.
const Ssh2Client: typeof Ssh2.Client = loadSsh2('client.js');
export const { parseKey }: Pick<typeof Ssh2.utils, 'parseKey'> = loadSsh2('protocol/keyParser.js');
const { MAX_WINDOW, PACKET_SIZE }: Record<'MAX_WINDOW' | 'PACKET_SIZE', number> = loadSsh2('Channel.js');
const { sendPacket }: { sendPacket(protocol: Protocol, packet: Buffer): void } = loadSsh2('protocol/utils.js');

const CHANNEL_REQUEST = 98;

interface Handlers {
  SERVICE_ACCEPT(from: Protocol): void;
  EXT_INFO(from: Protocol, extensions: { name: string; algs?: string[] }[]): void;
  DISCONNECT(from: Protocol, code: number, description: string): void;
  GLOBAL_REQUEST(from: Protocol, name: string, wantsReply: boolean): void;
  USERAUTH_SUCCESS(from: Protocol): void;
  USERAUTH_FAILURE(from: Protocol, methods: string[], partial: boolean): void;
  USERAUTH_PK_OK(from: Protocol): void;
  USERAUTH_PASSWD_CHANGEREQ(from: Protocol): void;
  USERAUTH_INFO_REQUEST(from: Protocol, name: string, instructions: string, prompts: Ssh2.Prompt[]): void;
}

type Signer = (data: Buffer, send: (signature: Buffer) => void) => void;

interface PacketWriter {
  readonly allocStart: number;
  alloc(size: number): Buffer;
  finalize(packet: Buffer): Buffer;
  cleanup(): void;
}

/** ssh2's message layer. */
export interface Protocol {
  readonly _handlers: Handlers;
  readonly _packetRW: { write: PacketWriter };
  _cipher: { allocPacket(size: number): Buffer; encrypt(packet: Buffer): void; free(): void };
  /** The methods that await a reply. It decides how a reply is read. */
  readonly _authsQueue: string[];
  _remoteIdentRaw: Buffer | undefined;
  _onPayload(payload: Buffer): void;
  start(): void;
  parse(chunk: Buffer): void;
  ping(): void;
  requestFailure(): void;
  authNone(user: string): void;
  authPassword(user: string, password: string): void;
  authKeyboard(user: string): void;
  authInfoRes(answers: string[]): void;
  authPK(user: string, key: Ssh2.ParsedKey, algorithm: string, sign?: Signer): void;
  session(id: number, window: number, packetSize: number): void;
}

export interface Client extends Ssh2.Client {
  readonly _protocol: Protocol;
  readonly _chanMgr: { add(opened: object): number };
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

/** What ssh2 makes of a session, by the type that it was opened as. */
export interface Sessions {
  session: SessionChannel;
  sftp: Ssh2.SFTPWrapper & Requestable & { _init(): void };
}

export function newClient(): Client {
  return new Ssh2Client() as Client;
}

/** Opens a session with nothing started in it. `opened` is called before any more input is parsed. */
export function openSession<Type extends keyof Sessions>(
  client: Client,
  type: Type,
  opened: (error: Error | undefined, channel: Sessions[Type] | undefined) => void,
): void {
  client._protocol.session(client._chanMgr.add(Object.assign(opened, { type })), MAX_WINDOW, PACKET_SIZE);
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
  if (channel.outgoing.state !== 'open' && channel.outgoing.state !== 'eof') {
    replied?.(true);
    return;
  }
  if (replied) channel._callbacks.push(replied);
  const head = [Buffer.of(CHANNEL_REQUEST), uint32(channel.outgoing.id), writeFields(name), Buffer.of(replied ? 1 : 0)];
  const payload = Buffer.concat([...head, ...data]);
  const writer = protocol._packetRW.write;
  const packet = writer.alloc(payload.length);
  packet.set(payload, writer.allocStart);
  sendPacket(protocol, writer.finalize(packet));
}
