// What a kept session and its clients say to each other. The server runs each call, and the client lends it its streams.
import type { Socket } from 'node:net';
import type { TerminalSize } from '../transport/transport.js';

/**
 * Raise it when a message changes. A new message that is sent only to a client that has offered to take it is no such
 * change. The framing, `status`, `close`, `greeting` and `exit` must never change, so that any
 * release can list and close any other's sessions.
 */
export const PROTOCOL = 1;

export type StreamName = 'stdout' | 'stderr';

export interface StreamFacts {
  readonly isTTY?: boolean;
  readonly columns?: number;
}

export interface CallRequest {
  readonly type: 'call';
  readonly protocol: number;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly pid: number;
  /** Clients of earlier releases send no umask. */
  readonly umask?: number;
  readonly isOnTerminal: boolean;
  readonly canAsk: boolean;
  /** The client takes `edit`. Those of earlier releases do not. */
  readonly canEdit?: boolean;
  readonly stdout: StreamFacts;
  /** The client leaves this out where its stderr leads to the same place as its stdout. */
  readonly stderr?: StreamFacts;
}

export type ClientMessage =
  /** A client starts with one of these three. */
  | CallRequest
  | { readonly type: 'status' | 'close' }
  /** Answers `read`. An empty body means that the input has ended. */
  | { readonly type: 'stdin' }
  /** Answers `write`, once the client's own write has ended. */
  | { readonly type: 'written'; readonly stream: StreamName; readonly error?: { code?: string; message: string } }
  | { readonly type: 'signal'; readonly signal: NodeJS.Signals }
  | { readonly type: 'answer'; readonly id: number; readonly text?: string }
  /** Answers `edit`, once the editor has ended. */
  | { readonly type: 'edited'; readonly failure?: string }
  | { readonly type: 'size'; readonly size: TerminalSize }
  | { readonly type: 'keys' | 'resume' | 'hangup' };

export interface Greeting {
  readonly type: 'greeting';
  readonly protocol: number;
  readonly version: string;
  readonly pid: number;
  /** The session's hosts as a folded set. The server sends them only in answer to `status`. */
  readonly hosts?: string;
}

export type ServerMessage =
  /** The server starts with this, before it runs anything. */
  | Greeting
  | { readonly type: 'exit'; readonly status: number }
  | { readonly type: 'write'; readonly stream: StreamName }
  | { readonly type: 'read' }
  | {
      readonly type: 'ask';
      readonly id: number;
      readonly prompt: string;
      readonly secret: boolean;
      readonly details?: readonly string[];
    }
  | { readonly type: 'withdraw'; readonly id: number }
  | { readonly type: 'edit'; readonly path: string }
  | { readonly type: 'raw'; readonly on: boolean }
  | { readonly type: 'take-terminal' | 'draw' | 'suspend' };

/** Each message starts with two 32-bit lengths: that of its JSON, and that of the body after it. */
const HEAD_BYTES = 8;
const NO_BODY: Buffer = Buffer.alloc(0);

export function send(socket: Socket, message: ClientMessage | ServerMessage, body = NO_BODY): void {
  if (!socket.writable) return;
  const json = Buffer.from(JSON.stringify(message));
  const head = Buffer.allocUnsafe(HEAD_BYTES);
  head.writeUInt32BE(json.length, 0);
  head.writeUInt32BE(body.length, 4);
  socket.cork();
  socket.write(Buffer.concat([head, json]));
  if (body.length > 0) socket.write(body);
  socket.uncork();
}

/** The connection ends with an error if a message is malformed or longer than `mostBytes`, or if `handle` throws. */
export function receive<Message>(
  socket: Socket,
  mostBytes: number,
  handle: (message: Message, body: Buffer) => void,
): void {
  let chunks: Buffer[] = [];
  let size = 0;
  let wanted = HEAD_BYTES;
  const takeMessages = (): void => {
    let data = chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
    for (wanted = HEAD_BYTES; data.length >= HEAD_BYTES && !socket.destroyed; wanted = HEAD_BYTES) {
      const bodyAt = HEAD_BYTES + data.readUInt32BE(0);
      wanted = bodyAt + data.readUInt32BE(4);
      if (wanted > mostBytes) throw new Error('a message is too long');
      if (data.length < wanted) break;
      handle(JSON.parse(data.toString('utf8', HEAD_BYTES, bodyAt)), data.subarray(bodyAt, wanted));
      data = data.subarray(wanted);
    }
    chunks = data.length > 0 ? [data] : [];
    size = data.length;
  };
  socket.on('data', (chunk: Buffer) => {
    chunks.push(chunk);
    size += chunk.length;
    try {
      if (size >= wanted) takeMessages();
    } catch (error) {
      socket.destroy(error as Error);
    }
  });
}
