import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';
import { IS_NOT_POSIX, quote, quoteForAnyShell } from '../../text/quote.js';

export type Environment = Readonly<Record<string, string>>;

/** Has a login shell of any kind run `script` in sh. For csh's sake the script loses its line breaks. */
export function inSh(script: string, ...words: string[]): string {
  return `exec /bin/sh -c ${[oneLine(script), 'sh', ...words].map(quoteForAnyShell).join(' ')}`;
}

export function oneLine(script: string): string {
  return script.trim().replace(/\n\s*/g, ' ');
}

/** Fails once the channel is closed, so that a command which was given up during a slow login never starts. */
export function reportPid(token: string): string {
  return `echo ${token}:$$ >&2 || exit`;
}

/** Runs the `payload` in `$1` and `$2` with the shell in `$3`. */
export const RUN_PAYLOAD = 'set -- "$(printf %b "$1")" "$(printf %b "$2")" "$3"; eval "$1"; exec "$3" -c "$2"';
export const LOGIN_SHELL = '"${SHELL:-/bin/sh}"';

/** The variables and the command as two words for `printf %b`, since csh cannot quote a newline. */
export function payload(command: string, env: Environment): string[] {
  return [exportsOf(env), command].map((text) => text.replaceAll('\\', '\\\\').replaceAll('\n', '\\n'));
}

/** `command`, after a line that exports `env` and reports the shell's pid. */
export function withPrefix(command: string, env: Environment, token: string): string {
  if (Object.values(env).some((value) => value.includes('\n'))) {
    return inSh(`${reportPid(token)}; set -- "$@" ${LOGIN_SHELL}; ${RUN_PAYLOAD}`, ...payload(command, env));
  }
  const posix = `${exportsOf(env)}${reportPid(token)}`;
  // fish has csh's setenv, but the two share no name for their pid.
  const settings = Object.entries(env).map(([name, value]) => `setenv ${name} ${quoteForAnyShell(value)};`);
  const other = `${settings.join('')}/bin/sh -c 'echo ${token}:$PPID >&2' || exec false`;
  // Unquoted on a line of its own, the command replaces the shell as it does under ssh. Otherwise `pkill -f NAME`
  // would find NAME in the arguments of its own parent, and a syntax error would quote the prefix.
  return `${IS_NOT_POSIX} && eval ${quoteForAnyShell(other)} || eval ${quoteForAnyShell(posix)}\n${command}`;
}

export function checkSendable(command: string, env: Environment): void {
  if (command.includes('\0')) throw new UsageError('cannot run the command: it holds a NUL character');
  for (const [name, value] of Object.entries(env)) {
    if (!/^[A-Za-z_]\w*$/.test(name)) {
      throw new UsageError(`cannot export "${excerpt(name)}": use letters, digits and _, with no digit first`);
    }
    if (value.includes('\0')) throw new UsageError(`cannot export ${name}: its value holds a NUL character`);
  }
}

function exportsOf(env: Environment): string {
  return Object.entries(env)
    .map(([name, value]) => `export ${name}=${quote(value)};`)
    .join('');
}
