import { inSh } from './command-line.js';

export type Order = 'interrupt' | 'stop';

/** Between TERM and KILL. Whole seconds are all that every `sleep` takes. */
export const GRACE_SECONDS = 1;
/** Allows for a slow link and a coarse clock when a process's age is compared with the command's. */
const AGE_SLACK_SECONDS = 30;

/**
 * Defines a function for each `Order`, acting on the command whose first process is `$leader`. `family` lists its
 * group and their descendants, who may have left it as `timeout` does. Parents come first, or a shell would outlive
 * its child for long enough to start the next command. With no `ps` the list is empty and the group has to do. A new
 * process sends the KILL, because under sudo the caller is one of the family.
 */
export const ORDER_FUNCTIONS = `
  family() {
    ps -A -o pid= -o ppid= -o pgid= | awk -v leader="$leader" -v known=" $leader $* " '
      function visit(p) {
        if (p in seen) return;
        seen[p] = 1;
        if (parent[p] in parent) visit(parent[p]);
        if (p in ours || parent[p] in ours) { ours[p] = 1; printf "%s ", p }
      }
      { parent[$1] = $2; if ($3 == leader || index(known, " " $1 " ")) ours[$1] = 1 }
      END { for (pid in parent) visit(pid) }';
  };
  interrupt() { kill -INT -$leader || kill -INT $(family); };
  stop() {
    trap '' HUP TERM;
    found=$(family);
    kill -TERM \${found:--$leader};
    (sleep ${GRACE_SECONDS}; /bin/sh -c 'kill -KILL "$@"' sh $(family $found) -$leader; :) </dev/null >/dev/null 2>&1 &
  };`;

/** Where a command under sudo takes its orders. The second place is for a host whose /tmp is full or read-only. */
export function orderPipes(token: string): string {
  return `/tmp/.${token} /dev/.${token}`;
}

interface Target {
  readonly pid: number;
  readonly ageSeconds: number;
  /** Set for a command under sudo, which the user has no right to signal. */
  readonly sudoToken?: string;
}

/** A command line that carries out `order` from another channel. A stop goes on even if that channel closes. */
export function killCommand(order: Order, { pid, ageSeconds, sudoToken }: Target): string {
  const throughPipe = sudoToken
    ? `for pipe in ${orderPipes(sudoToken)}; do [ -p $pipe ] && [ ! -h $pipe ] && echo ${order} 1<>$pipe && exit; done;`
    : '';
  // A detached child can hold the channel open long after the pid went to a stranger, who is then too young.
  const unlessReused = `
    ps -o etime= -p $leader | awk -F '[-:]' '
      { if ($NF + 60 * $(NF - 1) + (NF > 2) * 3600 * $(NF - 2) + (NF > 3) * 86400 * $1 < ${Math.floor(ageSeconds) - AGE_SLACK_SECONDS}) exit 9 }';
    [ $? = 9 ] && exit 1;`;
  const guard = ageSeconds > AGE_SLACK_SECONDS ? unlessReused : '';
  return inSh(`leader=${pid}; ${throughPipe} ${guard} ${ORDER_FUNCTIONS} ${order}`);
}
