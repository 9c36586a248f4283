import { closeSync, constants, openSync, readFileSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../../text/errors.js';
import { spawnPipedSync } from '../local/piped.js';
import type { SshConsole, SshStart } from './console.js';

/** ssh runs this for each question, and takes its output for the answer. */
const ASKPASS = `#!/bin/sh
[ "$SSH_ASKPASS_PROMPT" != none ] || exit 0
cd "\${0%/*}" && exec 3<>answer || exit
printf '\\n%s' "$1" >>asked
IFS= read -r line <&3
printf '%s\\n' "$line"
`;
/** The job in braces ends ssh and its proxies once hive's end of stdin closes, even if hive was killed. */
const START = `mkfifo "$1/answer" || exit
exec 3<&0 2>>"$0"
{ read -r _ <&3; kill -HUP 0; } &
shift
exec ssh "$@" </dev/null 3<&-`;

/** Runs ssh with no terminal, where it asks through SSH_ASKPASS. An answer passes through a FIFO, and no file. */
export function startWithAskpass({ args, env, folder, stderr }: SshStart): SshConsole {
  const [askpass, asked] = [join(folder, 'askpass'), join(folder, 'asked')];
  writeFileSync(askpass, ASKPASS, { mode: 0o700 });
  writeFileSync(asked, '', { mode: 0o600 });
  // Before version 8.4, ssh uses SSH_ASKPASS only where DISPLAY is set.
  const asking = { SSH_ASKPASS: askpass, SSH_ASKPASS_REQUIRE: 'force', DISPLAY: env.DISPLAY || 'none' };
  const ssh = spawnPipedSync('/bin/sh', ['-c', START, stderr, folder, ...args], { env: { ...env, ...asking } });
  let seen = 0;
  return {
    ended: ssh.exited,
    read() {
      const fresh = readFileSync(asked).subarray(seen);
      seen += fresh.length;
      return fresh.toString();
    },
    answer(line) {
      let fifo: number | undefined;
      try {
        fifo = openSync(join(folder, 'answer'), constants.O_WRONLY | constants.O_NONBLOCK);
        writeSync(fifo, `${line}\n`);
      } catch (error) {
        // Nobody reads the FIFO if ssh has just ended, which `ended` then reports.
        if (codeOf(error) !== 'ENXIO' && codeOf(error) !== 'EPIPE') throw error;
      } finally {
        if (fifo !== undefined) closeSync(fifo);
      }
    },
    async stop() {
      ssh.close();
      await ssh.exited;
    },
  };
}
