// Serves a local file to a host that cannot reach this machine, for as long as one command runs there with its $URL.
//   node serve.js web01 app.tar 'curl -s "$URL" | tar -x'
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { login } from 'hive-shell';

const [host, file, command] = process.argv.slice(2);
const content = await readFile(file);
const server = createServer((_, response) => response.end(content)).unref();
await once(server.listen(0, '127.0.0.1'), 'listening');

const shell = await login(host);
try {
  const { remotePort } = await shell.forwardRemote({ localHost: '127.0.0.1', localPort: server.address().port });
  await shell.run(`export URL=http://127.0.0.1:${remotePort}/`);
  const { stdout, exit } = await shell.run(command);
  process.stdout.write(stdout);
  process.exitCode = exit ?? 1;
} finally {
  await shell.close();
}
