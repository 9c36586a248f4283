import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { excerpt } from '../text/clean.js';
import { causeOf, HiveError, UsageError } from '../text/errors.js';
import type { Connection } from '../transport/transport.js';
import { checkPort } from './connect.js';
import { readSocksRequest } from './socks.js';
import type { RemoteTunnel, RemoteTunnelOptions, SocksTunnelOptions, Tunnel, TunnelOptions } from './tunnel-types.js';

const SOCKET_OPTIONS = { allowHalfOpen: true, noDelay: true };
/** How long a client that was refused may take to read why, and hang up. */
const LINGER_MS = 1000;
const BROKE = 'a tunnelled connection broke';

/** @internal */
export function openLocalTunnel(connection: Connection, options: TunnelOptions): Promise<Tunnel> {
  const host = checkHost(options.remoteHost || 'localhost', 'remoteHost');
  const port = checkPort(options.remotePort, 'remotePort');
  return listenLocally(connection, options, () => connection.openTunnel(host, port));
}

/** @internal */
export function openSocksTunnel(connection: Connection, options: SocksTunnelOptions): Promise<Tunnel> {
  return listenLocally(connection, options, async (socket) => {
    const request = await readSocksRequest(socket);
    if (!request) return undefined;
    try {
      const remote = await connection.openTunnel(checkHost(request.host, 'a SOCKS request'), request.port);
      request.reply(true);
      return remote;
    } catch (error) {
      request.reply(false);
      throw error;
    }
  });
}

/** @internal */
export async function openRemoteTunnel(connection: Connection, options: RemoteTunnelOptions): Promise<RemoteTunnel> {
  const remoteHost = checkHost(options.remoteHost || 'localhost', 'remoteHost');
  const remotePort = portOrAny(options.remotePort, 'remotePort');
  const host = checkHost(options.localHost || 'localhost', 'localHost');
  const port = checkPort(options.localPort, 'localPort');
  const open = new Set<Socket>();
  const listener = await connection.listen(remoteHost, remotePort, (remote) => {
    const socket = connect({ host, port, ...SOCKET_OPTIONS });
    let event = `cannot connect to ${host}:${port}`;
    const fail = (cause: unknown): void => {
      socket.destroy();
      options.onError?.(failureOf(cause, event));
    };
    open.add(socket);
    socket.on('error', fail).on('close', () => open.delete(socket));
    socket.once('connect', () => {
      event = BROKE;
    });
    join(connection, socket, remote.on('error', fail));
  });
  let closing: Promise<void> | undefined;
  let markClosed: () => void;
  const closed = new Promise<void>((resolve) => {
    markClosed = resolve;
  });
  const close = (): Promise<void> => {
    closing ??= listener.close().then(markClosed);
    for (const socket of open) socket.destroy();
    return closing;
  };
  return { remotePort: listener.port, closed, close, [Symbol.asyncDispose]: close };
}

/** `openRemote` gives the other end for a client, or undefined if the client wants none. */
async function listenLocally(
  connection: Connection,
  options: SocksTunnelOptions,
  openRemote: (socket: Socket) => Promise<Duplex | undefined>,
): Promise<Tunnel> {
  const { onError } = options;
  // Node would take an empty address to mean every interface.
  const localHost = checkHost(options.localHost || '127.0.0.1', 'localHost');
  const localPort = portOrAny(options.localPort, 'localPort');
  const open = new Set<Socket>();
  const carry = async (socket: Socket): Promise<void> => {
    const fail = (cause: unknown): void => {
      socket.destroy();
      onError?.(failureOf(cause, BROKE));
    };
    open.add(socket);
    socket.on('error', fail).on('close', () => open.delete(socket));
    try {
      const remote = await openRemote(socket);
      if (remote) join(connection, socket, remote.on('error', fail));
      else socket.destroy();
    } catch (error) {
      // Closing with input unread would reset the connection, and the client might never see a SOCKS refusal.
      if (socket.bytesWritten === 0) socket.destroy();
      else
        socket
          .setTimeout(LINGER_MS, () => socket.destroy())
          .resume()
          .end();
      onError?.(failureOf(error, BROKE));
    }
  };

  const server = createServer(SOCKET_OPTIONS, (socket) => void carry(socket));
  try {
    await once(server.listen(localPort, localHost), 'listening');
  } catch (cause) {
    throw failureOf(cause, `cannot listen on ${localHost}:${localPort}`);
  }
  server.on('error', (cause) => onError?.(failureOf(cause, 'cannot accept a connection')));
  const closed = new Promise<void>((resolve) => server.once('close', resolve));
  const close = (): Promise<void> => {
    if (server.listening) server.close();
    for (const socket of open) socket.destroy();
    return closed;
  };
  return { localPort: (server.address() as AddressInfo).port, closed, close, [Symbol.asyncDispose]: close };
}

/** Carries data both ways. Either direction may end before the other. Meanwhile a silent host is waited for. */
function join(connection: Connection, socket: Socket, remote: Duplex): void {
  const release = socket.destroyed ? undefined : connection.holdOpen?.();
  if (release) socket.on('close', release);
  remote.on('close', () => socket.destroySoon());
  // After a clean end, what the socket sent last may still be on its way.
  const hangUp = (): void => void (socket.readableEnded && socket.writableFinished ? remote.end() : remote.destroy());
  if (socket.destroyed) hangUp();
  else socket.on('close', hangUp).pipe(remote).pipe(socket);
}

function failureOf(cause: unknown, event: string): HiveError {
  if (cause instanceof HiveError) return cause;
  // A name with several addresses fails once for each.
  return new HiveError(`${event}: ${causeOf(cause instanceof AggregateError ? cause.errors[0] : cause)}`, { cause });
}

function portOrAny(port: number | undefined, what: string): number {
  return (port ?? 0) === 0 ? 0 : checkPort(port, what);
}

/** sshd ends the whole connection over a name with a NUL in it. */
function checkHost(host: string, what: string): string {
  if (typeof host === 'string' && /^[^\s\p{Cc}]+$/u.test(host)) return host;
  throw new UsageError(`${what} needs a host's name or address, not "${excerpt(String(host), 60)}"`);
}
