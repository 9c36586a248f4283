// The least that any ssh2 client must do to run lines in open shells. It checks no host key, knows no exit code and
// survives nothing. It needs a login shell of the sh family.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { createInterface } from 'node:readline';
import pLimit from 'p-limit';
import ssh2 from 'ssh2';

const [port, identity, hostCount] = process.argv.slice(2);
const LOGINS_AT_ONCE = 64;
const PROMPT = '\x1e';
const SET_UP = `stty -echo; set +o emacs; unsetopt zle promptcr; unset PROMPT_COMMAND; PS1=$(printf '\\036')`;
const account = { username: userInfo().username, privateKey: readFileSync(identity) };

async function logIn(host) {
  const client = new ssh2.Client();
  await once(client.connect({ ...account, host: '127.0.0.1', port: Number(port), readyTimeout: 0 }), 'ready');
  client.setNoDelay(true);
  const shell = await new Promise((resolve, reject) =>
    client.shell({ term: 'dumb' }, (error, channel) => (error ? reject(error) : resolve(channel))),
  );
  let output = '';
  let answer;
  shell.on('data', (chunk) => {
    output += chunk;
    if (output.endsWith(PROMPT)) answer({ host, stdout: output.slice(0, -1).replaceAll('\r', '') });
  });
  const run = (line) =>
    new Promise((resolve) => {
      output = '';
      answer = resolve;
      shell.write(`${line}\n`);
    });
  await run(SET_UP);
  return run;
}

const hosts = Array.from({ length: Number(hostCount) }, (_, index) => `h${index + 1}`);
const shells = await pLimit(LOGINS_AT_ONCE).map(hosts, logIn);
for await (const line of createInterface(process.stdin)) {
  const records = await Promise.all(shells.map((run) => run(line)));
  process.stdout.write(records.map((record) => `${JSON.stringify(record)}\n`).join(''));
}
process.exit();
