import { quoteForAnyShell } from '../../text/quote.js';

/**
 * Runs as `sh -c RUNNER TOKEN SHELL`. It greets on both streams, and only then reads the command: by that time we know
 * that a shell is there, that no terminal is in the way, and that the first shell has stopped reading ahead.
 * It outlives the command to report the exit code, and its own stderr is shut so that it adds no "Killed".
 */
const RUNNER = [
  'if [ -t 0 ] || [ -t 1 ] || [ -t 2 ]; then echo "$0:terminal"; exit 1; fi',
  'echo "$0:stderr" >&2',
  'echo "$0:ready $$"',
  'IFS= read -r hive_line || exit 1',
  'hive_line=$(printf %b. "$hive_line")',
  'hive_shell=${1#-}',
  'case ${hive_shell##*/} in *sh) ;; *) hive_shell=sh ;; esac',
  'command -v "$hive_shell" >/dev/null || hive_shell=sh',
  'exec 3>&2 2>/dev/null',
  'trap : INT TERM',
  '(exec "$hive_shell" -c "${hive_line%.}" 2>&3 3>&-)',
  'echo "$0:exit $?" >&3',
].join('; ');

export function bootstrapLine(token: string, shellVariable: string): string {
  // The leading space keeps the line out of most histories.
  return ` exec sh -c ${quoteForAnyShell(RUNNER)} ${token} "$${shellVariable}"\n`;
}

/** One line of ASCII that `printf %b` turns back into the command. */
export function commandLine(command: string): string {
  const bytes = Buffer.from(command).toString('latin1');
  return `${bytes.replace(/[^ -~]|\\/g, (byte) => `\\0${byte.charCodeAt(0).toString(8).padStart(3, '0')}`)}\n`;
}

/**
 * A script that signals a runner's command from a second channel. That channel may reach another machine, so it acts
 * only on a process that carries the token. Where the runner leads no process group, it goes by descent.
 */
export function signalLine(token: string, pid: number, signal: string): string {
  const script = [
    `{ cat /proc/${pid}/cmdline || ps -ww -o args= -p ${pid}; } | grep -q ${token} || exit`,
    `kill -s ${signal} -- -${pid} && exit`,
    'tree() { echo $1; for child in $(cat /proc/$1/task/*/children || pgrep -P $1); do tree $child; done; }',
    `kill -s ${signal} $(tree ${pid})`,
  ].join('; ');
  return ` exec sh -c ${quoteForAnyShell(script)}\n`;
}
