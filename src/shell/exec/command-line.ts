// This file builds the command lines that go to a login shell of any kind: POSIX, fish or csh.
import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';
import { EVAL, EXEC, FORGET_FUNCTIONS, IS_NOT_POSIX, quote, quoteForAnyShell } from '../../text/quote.js';
import KILL from './kill.sh';
import type { ShellFamily } from './marks.js';
import READ_VARIABLES from './read-variables.sh';
import SIGNALS from './signals.sh';
import SUDO_ROOT from './sudo-root.sh';
import SUDO_USER from './sudo-user.sh';
import TELL_ROOT from './tell-root.sh';

export type Environment = Readonly<Record<string, string>>;
export type Order = 'interrupt' | 'stop';

export interface Invocation {
  readonly line: string;
  /** Returns the text that the line waits for on standard input before it starts the command. */
  readonly variables?: (shell: ShellFamily) => string;
}

/** These hold no secret, so they may stand in the command line, which saves a round trip. */
const PUBLIC_VARIABLES = new Set(['HIVE_HOST', 'HIVE_INDEX', 'HIVE_COUNT']);
/** This command succeeds in fish and fails in csh, which keeps both of the quoted backslashes. */
const IS_FISH = String.raw`"[" '\\' = \\ "]"`;
/** Sets `$hive_do` to the word that runs a built-in in this POSIX shell, and passes over a user's function of that name. */
const CHOOSE_WORD = 'case ${BASH_VERSION-}${ZSH_VERSION-} in ?*) hive_do=builtin;; *) hive_do=command;; esac;';
const DO = '"$hive_do"';
/** This allows for a slow link and a coarse clock when a process's age is compared with the command's. */
const AGE_SLACK_SECONDS = 30;

/** Sets `env`, reports the shell's pid after `token`, and runs `command` in the login shell. */
export function asUser(command: string, env: Environment, token: string): Invocation {
  checkVariables(env);
  if (!Object.keys(env).every((name) => PUBLIC_VARIABLES.has(name))) return withPrivateVariables(command, env, token);
  // The echo fails once the channel is closed, so a command that was given up during a slow login never starts.
  const posix = `${CHOOSE_WORD}${exportsOf(env)}${DO} echo ${token}:$$ >&2 || ${DO} exit; ${DO} unset hive_do`;
  // fish has csh's setenv, but the two share no name for their pid.
  const other = `${settingsOf(env)}/bin/sh -c 'echo ${token}:$PPID >&2' || exec false`;
  return { line: afterPrefix(posix, other, command) };
}

function withPrivateVariables(command: string, env: Environment, token: string): Invocation {
  // The pid goes to stdout here: the command waits for hive's answer, and a profile may have redirected stderr.
  const read = (suffix: string): string =>
    oneLine(
      `${CHOOSE_WORD} hive_token=${token}; ${DO} echo ${token}:$$${suffix} || ${DO} exit; ${READ_VARIABLES} ${EVAL} "$hive_line" || ${DO} exit`,
    );
  const posix = `${read('')}; ${DO} unset hive_do hive_token hive_line hive_newline`;
  const fish =
    `builtin echo ${token}:$fish_pid:fish && read -l hive_line && string match -q ': ${token};*' -- $hive_line || exec false;` +
    'eval $hive_line || exec false';
  // csh cannot read a value with a newline, so sh does, and then starts csh again.
  const other = `${IS_FISH} && ${EVAL} ${quoteForAnyShell(fish)} || ${inSh(read(':csh'))}`;
  const variables = (shell: ShellFamily): string => {
    if (shell === 'fish') return `: ${token};${fishExportsOf(env).replaceAll('\n', String.raw`'\n'`)}\n`;
    const restart = shell === 'csh' ? `exec "$SHELL" -c ${quoteOnOneLine(command)}` : '';
    return variablesLine(exportsOf(env) + restart, token);
  };
  return { line: afterPrefix(posix, other, command), variables };
}

/** Runs `command` as root, in the user's own shell. The command stays an argument, so that sudo's log shows it. */
export function asRoot(command: string, env: Environment, token: string): Required<Invocation> {
  checkVariables(env);
  const root = oneLine(`${SIGNALS} read_variables() { ${READ_VARIABLES} }; ${SUDO_ROOT}`);
  const escaped = command.replaceAll('\\', '\\\\').replaceAll('\n', '\\n');
  const line = inSh(`${TELL_ROOT} ${SUDO_USER}`, token, root, escaped);
  // The newline ends whatever sudo has left unread.
  return { line, variables: () => `\n${variablesLine(exportsOf(env), token)}` };
}

/** Carries out `order` from another channel. A stop goes on even if that channel closes. */
export function killCommand(order: Order, target: { pid: number; ageSeconds: number; sudoToken?: string }): string {
  const { pid, ageSeconds, sudoToken = '' } = target;
  const leastAge = Math.floor(ageSeconds) - AGE_SLACK_SECONDS;
  return inSh(`${SIGNALS} ${TELL_ROOT} ${KILL}`, order, String(pid), String(leastAge), sudoToken);
}

/**
 * The command stands unquoted on a line of its own, so that it replaces the shell as it does under ssh. Otherwise `pkill -f NAME` would
 * find NAME in the arguments of its own parent, and a syntax error would quote the prefix.
 */
function afterPrefix(posix: string, other: string, command: string): string {
  return `${IS_NOT_POSIX} && ${EVAL} ${quoteForAnyShell(other)} || ${EVAL} ${quoteForAnyShell(posix)}\n${command}`;
}

function inSh(script: string, ...words: string[]): string {
  return `${EXEC} /bin/sh -c ${[oneLine(`${FORGET_FUNCTIONS} ${script}`), 'sh', ...words].map(quoteForAnyShell).join(' ')}`;
}

/** Joins a script's lines, since csh cannot quote a newline. */
function oneLine(script: string): string {
  return script.replaceAll('\n', ' ');
}

function variablesLine(assignments: string, token: string): string {
  const newline = String.raw`hive_newline=$(${DO} printf '\n.'); hive_newline=${'$'}{hive_newline%.};`;
  return `: ${token};${assignments.includes('$hive_newline') ? newline : ''}${assignments}\n`;
}

function quoteOnOneLine(text: string): string {
  return quote(text).replaceAll('\n', () => `'"$hive_newline"'`);
}

/** A shell may keep a name for itself, as zsh does `status`. The command must not run without that variable. */
function exportsOf(env: Environment): string {
  return Object.entries(env)
    .map(([name, value]) => `${DO} export ${name}=${quoteOnOneLine(value)}||${DO} exit;`)
    .join('');
}

/** The status of fish's `setenv` does not tell whether it worked, but that of `set` does. */
function fishExportsOf(env: Environment): string {
  return Object.entries(env)
    .map(([name, value]) => `set -gx ${name} ${quoteForAnyShell(value)}||exec false;`)
    .join('');
}

function settingsOf(env: Environment): string {
  return Object.entries(env)
    .map(([name, value]) => `set""env ${name} ${quoteForAnyShell(value)};`)
    .join('');
}

function checkVariables(env: Environment): void {
  for (const [name, value] of Object.entries(env)) {
    if (!/^[A-Za-z_]\w*$/.test(name)) {
      throw new UsageError(`cannot export "${excerpt(name)}": use letters, digits and _, with no digit first`);
    }
    if (value.includes('\0')) throw new UsageError(`cannot export ${name}: its value holds a NUL character`);
  }
}
