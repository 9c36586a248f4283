import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join } from 'node:path';
import { compileFunction } from 'node:vm';
import type * as Ssh2 from 'ssh2';
import { uint32, writeFields } from '../wire-format.js';

// All that hive uses of ssh2 beyond its documented interface is declared here. package.json pins its version.

/** From this release on, Node aborts when it collects a cipher of ssh2's native add-on (mscdex/ssh2#1511). */
const FIRST_CRASHING_NODE = 24;
/**
 * ssh2 refuses a packet of over 35,000 bytes. After a write to a terminal without echo, sshd sends a dummy packet as
 * large as the write, which only the channel's window of 2 MiB bounds.
 */
const PACKET_LIMIT = ['const MAX_PACKET_SIZE = 35000;', 'const MAX_PACKET_SIZE = 4 * 1024 * 1024;'] as const;

const nodeRequire = createRequire(import.meta.url);
const LIB = dirname(nodeRequire.resolve('ssh2'));
const modules = new Map<string, { exports: unknown }>();

function sourceOf(path: string): string {
  const source = readFileSync(path, 'utf8');
  if (basename(path) !== 'crypto.js') return source;
  if (!source.includes(PACKET_LIMIT[0])) throw new Error(`${path} is not of the version of ssh2 that hive asks for`);
  return source.replace(...PACKET_LIMIT);
}

function requireFrom(folder: string, id: string): unknown {
  // ssh2 falls back on node:crypto when the add-on exports nothing.
  if (id.endsWith('.node') && Number.parseInt(process.versions.node, 10) >= FIRST_CRASHING_NODE) return undefined;
  if (!id.startsWith('.')) return createRequire(join(LIB, 'index.js'))(id);
  const path = join(folder, id);
  if (!id.endsWith('.js')) return nodeRequire(path);
  let module = modules.get(path);
  if (!module) {
    module = { exports: {} };
    modules.set(path, module);
    const run = compileFunction(sourceOf(path), ['module', 'exports', 'require', '__dirname'], { filename: path });
    run(module, module.exports, (next: string) => requireFrom(dirname(path), next), dirname(path));
  }
  return module.exports;
}

/** Loads a file of hive's own copy of ssh2. A program that also uses ssh2 itself gets it unchanged. */
export function loadSsh2<Exports>(file: string): Exports {
  return requireFrom(LIB, `./${file}`) as Exports;
}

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

export interface Sftp extends Ssh2.SFTPWrapper {
  readonly _maxReadLen: number;
  readonly _maxWriteLen: number;
  /** The server's extensions, with their versions. */
  readonly _extensions: Partial<Record<string, string>>;
  /** OpenSSH's copy-data request. A length of 0 copies to the end. */
  ext_copy_data(from: Buffer, start: 0, length: 0, to: Buffer, at: 0, done: (error?: Error) => void): void;
}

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
