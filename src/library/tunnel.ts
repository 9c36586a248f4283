import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { causeOf, HiveError } from '../text/errors.js';
import { checkPort } from './connect.js';

export interface TunnelOptions {
  /** Where the connections go, as the remote host sees it (`localhost`). */
  readonly remoteHost?: string;
  readonly remotePort: number;
  /** Where to listen (`127.0.0.1`). */
  readonly localHost?: string;
  /** By default, any free port. */
  readonly localPort?: number;
  /** Told of a connection that failed, and was closed for it. The tunnel stays. */
  readonly onError?: (error: HiveError) => void;
  /** Cancels the opening. An open tunnel is ended with `close`. */
  readonly signal?: AbortSignal;
}

/** A local port that leads through a host, as with `ssh -L`. */
export interface Tunnel extends AsyncDisposable {
  /** The port that was asked for, or the free one that was found. */
  readonly localPort: number;
  /** Resolves when the tunnel has been closed, or its host lost. */
  readonly closed: Promise<void>;
  /** Stops listening, and cuts the connections that are open. */
  close(): Promise<void>;
}

/** @internal */
export async function openTunnel(
  connect: (host: string, port: number) => Promise<Duplex>,
  options: TunnelOptions,
): Promise<Tunnel> {
  const { remoteHost = 'localhost', localHost = '127.0.0.1', onError } = options;
  const remotePort = checkPort(options.remotePort, 'remotePort');
  const localPort = (options.localPort ?? 0) === 0 ? 0 : checkPort(options.localPort, 'localPort');
  const open = new Set<Duplex>();
  const carry = async (socket: Socket): Promise<void> => {
    const fail = (cause: unknown): void => {
      socket.destroy();
      onError?.(
        cause instanceof HiveError
          ? cause
          : new HiveError(`a tunnelled connection broke: ${causeOf(cause)}`, { cause }),
      );
    };
    open.add(socket);
    socket.on('error', fail).on('close', () => open.delete(socket));
    try {
      const remote = await connect(remoteHost, remotePort);
      remote.on('error', fail).on('close', () => socket.destroySoon());
      // After a clean end, what the client sent last may still be on its way.
      const hangUp = (): void =>
        void (socket.readableEnded && socket.writableFinished ? remote.end() : remote.destroy());
      if (socket.destroyed) hangUp();
      else socket.on('close', hangUp).pipe(remote).pipe(socket);
    } catch (error) {
      fail(error);
    }
  };

  const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => void carry(socket));
  try {
    await once(server.listen(localPort, localHost), 'listening');
  } catch (cause) {
    throw new HiveError(`cannot listen on ${localHost}:${localPort}: ${causeOf(cause)}`, { cause });
  }
  server.on('error', (cause) => onError?.(new HiveError(`cannot accept a connection: ${causeOf(cause)}`, { cause })));
  const closed = new Promise<void>((resolve) => server.once('close', resolve));
  const close = (): Promise<void> => {
    if (server.listening) server.close();
    for (const socket of open) socket.destroy();
    return closed;
  };
  return { localPort: (server.address() as AddressInfo).port, closed, close, [Symbol.asyncDispose]: close };
}
