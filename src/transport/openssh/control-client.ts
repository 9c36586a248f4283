import { connect, type Socket } from 'node:net';
import { causeOf, LoginError } from '../../text/errors.js';
import { type Client, newClient } from '../connection/ssh2-internals.js';
import { uint32, writeFields } from '../wire-format.js';

// Messages of OpenSSH's PROTOCOL.mux.
const HELLO = 1;
const VERSION = 4;
const ASK_FOR_PROXY = 0x1000000f;
const PROXY_GRANTED = 0x8000000f;
/** A length, and the count of padding bytes, which is always 0 here. */
const HEADER = 5;

/** Turns chunks into the length-prefixed messages that they hold. */
function framer(deliver: (message: Buffer) => void): (chunk: Buffer) => void {
  let rest: Buffer = Buffer.alloc(0);
  return (chunk) => {
    rest = rest.length === 0 ? chunk : Buffer.concat([rest, chunk]);
    while (rest.length >= 4 && rest.length >= 4 + rest.readUInt32BE()) {
      const message = rest.subarray(4, 4 + rest.readUInt32BE());
      rest = rest.subarray(4 + message.length);
      deliver(message);
    }
  };
}

function clientOver(link: Socket): Client {
  const client = newClient();
  client.connect({ sock: link, username: '', readyTimeout: 0 });
  const protocol = client._protocol;
  protocol.start = () => undefined;
  protocol.parse = framer((packet) => protocol._onPayload(packet.subarray(1)));
  protocol._cipher = {
    allocPacket(size) {
      const packet = Buffer.allocUnsafe(HEADER + size);
      packet.writeUInt32BE(size + 1);
      packet[4] = 0;
      return packet;
    },
    encrypt: (packet) => void (link.writable && link.write(packet)),
    free: () => undefined,
  };
  // ssh does not say who the server is. This makes ssh2's SFTP client behave as OpenSSH's does with any server.
  protocol._remoteIdentRaw = Buffer.from('SSH-2.0-OpenSSH_9');
  return client;
}

/**
 * Attaches to a ControlMaster as `ssh -O proxy` does. The master then relays SSH's own channel messages, so exit
 * statuses, signals, resizing, SFTP and tunnels work just as with ssh2, and need no further process.
 */
export function attachToMaster(path: string): Promise<{ client: Client; link: Socket }> {
  return new Promise((resolve, reject) => {
    const link = connect(path);
    const fail = (why: string): void => {
      link.destroy();
      reject(new LoginError(`cannot use the connection that ssh made: ${why}`));
    };
    const onError = (error: Error): void => fail(causeOf(error));
    const onClose = (): void => fail('ssh ended');
    const onData = framer((message) => {
      if (message.readUInt32BE() === HELLO) return;
      if (message.readUInt32BE() !== PROXY_GRANTED) return fail('hive needs OpenSSH 7.4 or later');
      link.off('data', onData).off('error', onError).off('close', onClose);
      resolve({ client: clientOver(link), link });
    });
    link.on('data', onData).on('error', onError).on('close', onClose);
    const messages = [
      [HELLO, VERSION],
      [ASK_FOR_PROXY, 0],
    ];
    link.write(writeFields(...messages.map((words) => Buffer.concat(words.map(uint32)))));
  });
}
