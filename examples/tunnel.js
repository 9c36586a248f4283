// Keeps a tunnel up, as `ssh -L LOCAL_PORT:localhost:REMOTE_PORT HOST` would if it logged in again after each loss.
//   node tunnel.js HOST LOCAL_PORT REMOTE_PORT
import { setTimeout as delay } from 'node:timers/promises';
import { LoginError, login } from 'hive-shell';

const [host, localPort, remotePort] = process.argv.slice(2);
const ports = { localPort: Number(localPort), remotePort: Number(remotePort) };

// Sending a wrong password again and again would lock the account.
const REFUSED = /: .*(denied|password|passphrase|authenticat|host key)/i;

for (let pauseMs = 500; ; pauseMs = Math.min(2 * pauseMs, 60_000)) {
  try {
    // Keepalives find a connection that has died in silence.
    const shell = await login(host, { sshOptions: { ServerAliveInterval: 5 } });
    const tunnel = await shell.forward({ ...ports, onError: ({ message }) => console.error(message) });
    console.log(`up on port ${tunnel.localPort}`);
    pauseMs = 500;
    await tunnel.closed;
    await shell.close();
    console.log('down');
  } catch (error) {
    console.error(error.message);
    // A wrong argument or a port in use will not mend itself.
    if (!(error instanceof LoginError) || REFUSED.test(error.message)) process.exit(1);
  }
  await delay(pauseMs);
}
