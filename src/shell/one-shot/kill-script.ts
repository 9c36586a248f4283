import { inSh } from './command-line.js';

export type Order = 'interrupt' | 'stop';

/** Between TERM and KILL. Whole seconds are all that every `sleep` takes. */
export const GRACE_SECONDS = 1;
/** Allows for a slow link and a coarse clock when a process's age is compared with the command's. */
const AGE_SLACK_SECONDS = 30;

/**
 * Defines a function for each `Order`, acting on the command whose first process is `$leader`. `strays` lists those
 * of its descendants that a signal to the group would miss, such as the children of `timeout`.
 */
export const ORDER_FUNCTIONS = `
  strays() {
    ps -A -o pid= -o ppid= -o pgid= | awk -v leader="$leader" -v known="$leader $*" '
      { parent[$1] = $2; group[$1] = $3; if ($3 == leader || index(" " known " ", " " $1 " ")) ours[$1] = 1 }
      END {
        do { more = 0; for (p in parent) if (!(p in ours) && (parent[p] in ours)) { ours[p] = 1; more = 1 } } while (more);
        for (p in ours) if (group[p] != leader) printf "%s ", p
      }';
  };
  interrupt() { kill -INT -$leader || kill -INT $(strays); };
  stop() {
    trap '' HUP TERM;
    found=$(strays);
    kill -TERM $found -$leader;
    (sleep ${GRACE_SECONDS}; found=$(strays $found); (kill -KILL $found -$leader); :) </dev/null >/dev/null 2>&1 &
  };`;

/** Where a command under sudo takes its orders. The second place is for a host whose /tmp is full or read-only. */
export function orderPipes(token: string): string {
  return `/tmp/.${token} /dev/.${token}`;
}

export interface Target {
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
