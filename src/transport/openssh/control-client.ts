import { statSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { causeOf, HiveError, LoginError } from '../../text/errors.js';
import { type LoggedInClient, SshConnection } from '../connection/ssh-connection.js';
import { startPlainClient } from '../connection/ssh2-internals.js';
import type { Login } from '../login/login.js';
import { fieldReader, uint32, writeFields } from '../wire-format.js';
import { HELLO, MasterPorts, VERSION } from './master-ports.js';

// Messages of OpenSSH's PROTOCOL.mux.
const ASK_FOR_PROXY = 0x1000000f;
const PROXY_GRANTED = 0x8000000f;

/**
 * Attaches to a ControlMaster as `ssh -O proxy` does. The master then relays SSH's own channel messages, so exit
 * statuses, signals, resizing, SFTP and tunnels work just as with ssh2, and need no further process.
 */
export function attachToMaster(login: Login, path: string): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = connect(path);
    const fail = (error: LoginError): void => {
      socket.destroy();
      reject(error);
    };
    const refuse = (why: string): void => fail(new LoginError(`cannot use the connection that ssh made: ${why}`));
    const onError = (error: Error): void => refuse(causeOf(error));
    const onClose = (): void => refuse('ssh ended');
    const forget = login.onEnd(fail);
    const onData = fieldReader((message) => {
      const type = message.length < 4 ? undefined : message.readUInt32BE();
      if (type === HELLO) return;
      if (type !== PROXY_GRANTED) return refuse('hive needs OpenSSH 7.4 or later');
      forget();
      resolve(socket.off('data', onData).off('error', onError).off('close', onClose));
    });
    socket.on('data', onData).on('error', onError).on('close', onClose);
    const messages = [
      [HELLO, VERSION],
      [ASK_FOR_PROXY, 0],
    ];
    socket.write(writeFields(...messages.map((words) => Buffer.concat(words.map(uint32)))));
  });
}

/** The connection that a master relays on `socket`. `path` is where that master listens. */
export function connectionOver(
  socket: Socket,
  path: string,
  { settings, timeoutMs, wantsRemoteTunnels }: Login,
  master: Omit<LoggedInClient, 'client' | 'stream'>,
): SshConnection {
  const ports = wantsRemoteTunnels ? new MasterPorts(path) : undefined;
  const listen: LoggedInClient['listen'] = (...request) =>
    ports?.listen(...request) ?? Promise.reject(new HiveError('this login was not made for remote tunnels'));
  const release = ports ? () => ports.close().then(() => master.release()) : () => master.release();
  const loggedIn = { ...master, listen, release, client: startPlainClient(socket), stream: socket, isRelayed: true };
  return new SshConnection(loggedIn, settings, timeoutMs);
}

/** The connection of a ControlMaster that the user has running, or undefined if that one does not answer. */
export async function borrowMaster(login: Login, path: string): Promise<SshConnection | undefined> {
  // The host key is not checked again, so whoever owns the socket decides where commands go.
  if (statSync(path, { throwIfNoEntry: false })?.uid !== process.getuid?.()) {
    login.explain(`not using the ControlMaster at ${path}: it is another user's`);
    return undefined;
  }
  login.setStage(`waiting for the ControlMaster at ${path}`);
  const socket = await login.during(attachToMaster(login, path).catch((error: Error) => login.explain(error.message)));
  return socket
    ? connectionOver(socket, path, login, leftRunning(socket, login.settings.forwardedAgent !== undefined))
    : undefined;
}

/** It says no goodbye: the master would pass that on, and lose its connection. */
function leftRunning(socket: Socket, forwardsAgent: boolean): Omit<LoggedInClient, 'client' | 'stream'> {
  return {
    forwardsAgent: () => forwardsAgent,
    peer: {},
    isShared: true,
    whyClosed: () => 'the ControlMaster has ended',
    release: async () => void socket.destroy(),
  };
}
