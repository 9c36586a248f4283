import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import type { Duplex } from 'node:stream';
import { HiveError } from '../../text/errors.js';
import { settlesWithin } from '../../time/waits.js';
import { makeSshFolder, removeSshFolder } from '../config/ssh-command.js';
import { LISTEN_REFUSED } from '../connection/remote-ports.js';
import type { Listener } from '../transport.js';
import { fieldReader, uint32, writeFields } from '../wire-format.js';

// Messages of OpenSSH's PROTOCOL.mux.
export const HELLO = 1;
export const VERSION = 4;
const OPEN_FORWARD = 0x10000006;
const CLOSE_FORWARD = 0x10000007;
const OK = 0x80000001;
const ALLOCATED_PORT = 0x80000007;
const REMOTE_FORWARD = 2;
/** In the place of a port, this (-2) says that the address is the path of a Unix socket. */
const UNIX_SOCKET = 0xfffffffe;
/** The master answers a cancellation without asking the server, so it needs little time. */
const CANCEL_MS = 1000;

/**
 * Remote ports through a ControlMaster. On the connection that carries hive's channels, a master relays neither the
 * server's answer to such a request nor a cancellation. So a second connection asks as `ssh -O forward` does, and the
 * master delivers each visitor to a Unix socket in a private folder.
 */
export class MasterPorts {
  readonly #control: Socket;
  readonly #awaited = new Map<number, (reply: Buffer | undefined) => void>();
  readonly #listeners = new Set<Listener>();
  #nextId = 0;

  /** It connects at once, since the socket of hive's own master loses its name after the login. */
  constructor(path: string) {
    const control = connect(path);
    this.#control = control;
    const onMessage = (message: Buffer): void => {
      if (message.length < 8 || message.readUInt32BE() === HELLO) return;
      const id = message.readUInt32BE(4);
      this.#awaited.get(id)?.(message);
      this.#awaited.delete(id);
    };
    control.on('data', fieldReader(onMessage)).on('error', () => control.destroy());
    control.on('close', () => {
      for (const answer of this.#awaited.values()) answer(undefined);
    });
    control.write(writeFields(Buffer.concat([HELLO, VERSION].map(uint32))));
  }

  async listen(hostname: string, wanted: number, accept: (stream: Duplex) => void): Promise<Listener> {
    const folder = makeSshFolder();
    const path = join(folder, 'tunnel');
    const server = createServer({ allowHalfOpen: true }, accept);
    const release = (): void => {
      server.close();
      removeSshFolder(folder);
    };
    const forward = [
      uint32(REMOTE_FORWARD),
      writeFields(hostname),
      uint32(wanted),
      writeFields(path),
      uint32(UNIX_SOCKET),
    ];
    try {
      await once(server.listen(path), 'listening');
      server.on('error', release);
      const reply = await this.#ask(OPEN_FORWARD, forward);
      if (!reply) throw new HiveError('ssh has ended');
      const type = reply.readUInt32BE();
      if (type !== OK && type !== ALLOCATED_PORT) throw new HiveError(LISTEN_REFUSED);
      let cancelled: Promise<void> | undefined;
      const listener: Listener = {
        port: type === OK ? wanted : reply.readUInt32BE(8),
        close: () => {
          release();
          cancelled ??= this.#ask(CLOSE_FORWARD, forward).then(() => void this.#listeners.delete(listener));
          return cancelled;
        },
      };
      this.#listeners.add(listener);
      return listener;
    } catch (error) {
      release();
      throw error;
    }
  }

  /** A master that is the user's own outlives hive, and would keep the ports open. */
  async close(): Promise<void> {
    await settlesWithin(Promise.all(Array.from(this.#listeners, (listener) => listener.close())), CANCEL_MS);
    this.#control.destroy();
  }

  /** Resolves to undefined if the master has gone. */
  #ask(type: number, fields: readonly Buffer[]): Promise<Buffer | undefined> {
    if (this.#control.destroyed) return Promise.resolve(undefined);
    const id = this.#nextId++;
    this.#control.write(writeFields(Buffer.concat([uint32(type), uint32(id), ...fields])));
    return new Promise((answer) => this.#awaited.set(id, answer));
  }
}
