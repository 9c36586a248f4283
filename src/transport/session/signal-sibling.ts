import { HiveError } from '../../text/errors.js';
import { quoteForAnyShell } from '../../text/quote.js';
import { setDeadline } from '../deadline.js';
import type { RemoteChannel } from './remote-channel.js';

/**
 * sshd starts each session of a connection as a process group, from one process that serves that connection alone. So
 * the script does nothing unless its parent is such a process, and has exactly one other child that leads a group.
 */
const SCRIPT = [
  'case $(ps -o args= -p $PPID) in sshd*": "*@*) ;; *) exit 1 ;; esac',
  'set -- "$1" $(ps -A -o pid= -o ppid= -o pgid= | awk -v p=$PPID -v me=$$ \'$2 == p && $1 == $3 && $1 - me { print $1 }\')',
  'test $# = 2 && kill -s "$1" -- "-$2"',
].join('; ');

/** The script needs a round trip and a few programs; this only ends a hang. */
const LIMIT_MS = 5000;

/**
 * Signals the only command that runs on a connection, from a second one. OpenSSH refuses signal requests before
 * version 7.9, and for root before 9.8. Resolves to whether it worked.
 */
export async function signalSiblingCommand(
  exec: (command: string) => Promise<RemoteChannel>,
  signal: string,
): Promise<boolean> {
  try {
    const helper = await exec(`exec sh -c ${quoteForAnyShell(SCRIPT)} sh ${signal}`);
    helper.stdin.end();
    helper.stdout.resume();
    helper.stderr.resume();
    const ending = await helper.ended.finally(setDeadline(LIMIT_MS, () => helper.close()));
    return ending.kind === 'exit' && ending.code === 0;
  } catch (error) {
    if (error instanceof HiveError) return false;
    throw error;
  }
}
