// All that hive uses of ssh2 beyond its documented interface is declared here. package.json pins its minor version.
import { createRequire } from 'node:module';
import type * as Ssh2 from 'ssh2';
import { uint32, writeFields } from '../known-hosts/key-blob.js';

// An ES import would make Node scan ssh2's source for its exports as well.
const load = createRequire(import.meta.url);
export const ssh2: typeof Ssh2 = load('ssh2');
const { MAX_WINDOW, PACKET_SIZE }: Record<'MAX_WINDOW' | 'PACKET_SIZE', number> = load('ssh2/lib/Channel.js');
const { sendPacket }: { sendPacket(protocol: Protocol, packet: Buffer): void } = load('ssh2/lib/protocol/utils.js');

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

/** ssh2's message layer. */
export interface Protocol {
  readonly _handlers: Handlers;
  readonly _packetRW: {
    readonly write: { readonly allocStart: number; alloc(size: number): Buffer; finalize(packet: Buffer): Buffer };
  };
  _cipher: { allocPacket(size: number): Buffer; encrypt(packet: Buffer): void; free(): void };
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
  readonly _chanMgr: { add(opened: (error: Error | undefined, channel: SessionChannel) => void): number };
  _agentFwdEnabled: boolean;
}

export type SessionChannel = Ssh2.ClientChannel & {
  readonly incoming: { readonly state: 'open' | 'eof' | 'closed' };
  readonly outgoing: { readonly id: number; readonly state: 'open' | 'eof' | 'closing' | 'closed' };
  readonly _callbacks: ((failed: boolean) => void)[];
  _waitWindow: boolean;
  _chunkcb?: () => void;
};

export function newClient(): Client {
  return new ssh2.Client() as Client;
}

/** Opens a session with nothing started in it. `opened` is called before any more input is parsed. */
export function openSession(client: Client, opened: (error: Error | undefined, channel: SessionChannel) => void): void {
  client._protocol.session(client._chanMgr.add(opened), MAX_WINDOW, PACKET_SIZE);
}

/**
 * Sends a channel request. ssh2's own methods wait a round trip between requests, give up a session when the server
 * refuses agent forwarding, and send no signal once input has ended.
 */
export function request(
  { _protocol: protocol }: Client,
  channel: SessionChannel,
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
  // During a key exchange ssh2 queues bare payloads, with no room for a header.
  packet.set(payload, packet.length === payload.length ? 0 : writer.allocStart);
  sendPacket(protocol, writer.finalize(packet));
}
