import { type Environment, inSh, LOGIN_SHELL, oneLine, payload, RUN_PAYLOAD, reportPid } from './command-line.js';
import { ORDER_FUNCTIONS, orderPipes } from './kill-script.js';
import { ASKS, READY } from './marks.js';

/** A command line that runs `command` as root, in the user's own shell. */
export function underSudo(command: string, env: Environment, token: string): string {
  const asUser = `
    ${reportPid(token)};
    command -v sudo >/dev/null || { echo 'sudo: not installed on this host, or not on the PATH' >&2; exit 127; };
    exec sudo -S -p "$1${ASKS}" -- /bin/sh -c "$2" sh "$3" "$4" ${LOGIN_SHELL} $$`;
  return inSh(asUser, token, oneLine(asRoot(token)), ...payload(command, env));
}

function asRoot(token: string): string {
  // Input is thrown away up to a line with the token, so no part of a password can reach the command.
  const awaitGo = `
    echo ${token}"${READY}" >&4;
    line=; until [ "$line" = ${token} ]; do read -r line || exit; done;`;
  // Only root can signal the command, and a second sudo would want the password again. So a watcher takes orders from
  // a named pipe. This shell holds the pipe open, and the watcher tidies up when it has gone, in whatever way.
  const watch = `
    for pipe in ${orderPipes(token)}; do
      mkfifo -m 600 $pipe || continue;
      exec 3<>$pipe 5<$pipe;
      chown "$SUDO_UID" $pipe;
      (
        trap '' HUP TERM; leader=$4; ${ORDER_FUNCTIONS}
        while read -r order; do case $order in interrupt) interrupt;; stop) rm -f $pipe; stop;; esac; done;
        rm -f $pipe
      ) <&5 >/dev/null 3>&- 4>&- &
      break;
    done;`;
  // This shell's own stderr is put aside, or it would add "Terminated" to the command's.
  return `
    exec 4>&2 2>/dev/null;
    ${watch}
    ${awaitGo}
    trap : INT TERM;
    (exec 2>&4 3>&- 4>&- 5<&-; ${RUN_PAYLOAD});
    exit`;
}
