// An SSH server for more hosts than a small machine has terminals, or room for sshd's processes. Each login gets a real
// shell, but on pipes: of a terminal's work, only the translation of line ends is imitated.
//   node light-sshd.js HOST_KEY USER_PUBLIC_KEY HOSTS      prints its port
import { spawn } from 'node:child_process';
import cluster from 'node:cluster';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import ssh2 from 'ssh2';

/** Starting a program takes longer, the larger the process that starts it. */
const HOSTS_A_PROCESS = 1000;
const [hostKeyFile, userKeyFile, hostCount] = process.argv.slice(2);
const userKey = ssh2.utils.parseKey(readFileSync(userKeyFile));

const translated = (chunk, from, to) => Buffer.from(chunk.toString('latin1').replaceAll(from, to), 'latin1');

function serveShell(channel) {
  const shell = spawn('/bin/sh', ['-c', 'exec /bin/sh -i +m 2>&1'], {
    stdio: ['pipe', 'pipe', 'ignore'],
    env: { ...process.env, SHELL: '/bin/sh' },
    detached: true,
  });
  channel.on('data', (chunk) => shell.stdin.write(translated(chunk, '\r', '\n')));
  channel.on('close', () => shell.kill('SIGHUP'));
  shell.stdout.on('data', (chunk) => channel.write(translated(chunk, '\n', '\r\n')));
  shell.stdin.on('error', () => channel.close());
  shell.on('close', () => channel.close());
}

function serveClient(client) {
  client.on('error', () => client.end());
  client.on('authentication', (request) => {
    const { method, key, blob, signature, hashAlgo } = request;
    const isKnown = method === 'publickey' && key.data.equals(userKey.getPublicSSH());
    if (isKnown && (!signature || userKey.verify(blob, signature, hashAlgo) === true)) request.accept();
    else request.reject(['publickey']);
  });
  client.on('session', (acceptSession) => {
    acceptSession()
      .on('pty', (accept) => accept?.())
      .on('window-change', (accept) => accept?.())
      .on('shell', (accept) => serveShell(accept()));
  });
}

if (cluster.isPrimary) {
  let starting = Math.ceil(hostCount / HOSTS_A_PROCESS);
  cluster.on('listening', (_, { port }) => --starting === 0 && console.log(port));
  for (let count = starting; count > 0; count--) cluster.fork();
} else {
  const ssh = new ssh2.Server({ hostKeys: [readFileSync(hostKeyFile)] }, serveClient);
  createServer({ noDelay: true }, (socket) => ssh.injectSocket(socket)).listen(0, '127.0.0.1');
}
