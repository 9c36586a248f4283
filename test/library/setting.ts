import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, onTestFinished, vi } from 'vitest';
import { furnish } from '../support/hive.js';
import { type ServerOptions, signalAll, startSshd, type TestServer } from '../support/sshd.js';

/** One server for a suite. This process looks for its inventory in that server's empty home. */
export function useServer(options?: ServerOptions): () => TestServer {
  let server: TestServer;
  beforeAll(async () => {
    server = await startSshd(options);
    furnish(server.home);
    vi.stubEnv('HIVE_HOSTS', '');
    vi.stubEnv('XDG_CONFIG_HOME', server.home);
  });
  afterAll(() => server.stop());
  return () => server;
}

/** Makes the server's present connections fall silent, until the test ends. */
export function freeze(server: TestServer): void {
  const sessions = server.sessions();
  signalAll(sessions, 'SIGSTOP');
  onTestFinished(() => signalAll(sessions, 'SIGKILL'));
}

/** The port of a service that shouts back what it is sent. */
export async function startEcho(): Promise<number> {
  const service = createServer({ allowHalfOpen: true }, (socket) => {
    socket.on('data', (data) => socket.write(data.toString().toUpperCase()));
    socket.on('end', () => socket.end()).on('error', () => socket.destroy());
  });
  await once(service.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void service.close());
  return (service.address() as AddressInfo).port;
}

export function exchange(port: number, message: string): Promise<string> {
  return text(connect(port, '127.0.0.1').end(message));
}
