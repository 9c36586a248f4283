// Everything that hive types into a shell. docs/architecture.md explains the exchange.
//
// The shell runs a loop that reads lines, acts on those that carry its key, and drops the rest. So a password or an
// answer that no command took can never run. Its variables:
//   _hive_c  the command         _hive_i  its id             _hive_s  the $? that it starts with
//   _hive_g  it has all arrived  _hive_l  the line just read _hive_f  repair the terminal when it ends
import { IS_NOT_POSIX, quote } from '../text/quote.js';
import { DIALECT_NAME, type Dialect, KSH_EDITOR_OFF } from './dialects.js';
import { MARK_CODES } from './marks.js';
import { assignInPieces } from './pieces.js';

/** One shell that runs hive's loop: the login shell, or one that hive followed the user into. */
export interface Level {
  /** Differs between levels, so that a line meant for a root shell that has just ended cannot run in the outer one. */
  readonly key: string;
  readonly dialect: Dialect;
  readonly pid: number;
}

export interface CommandOptions {
  /** What `$?` must be at the start. */
  readonly lastExit: number;
  readonly remember: boolean;
  readonly repairBefore: boolean;
  readonly repairAfter: boolean;
  readonly echo: boolean;
}

export const KILL_LINE = '\x15';
/** Ignored by default, so it is harmless should the shell have been replaced by another program. */
export const ABORT_SIGNAL = 'URG';

const PAGERS = ['PAGER', 'GIT_PAGER', 'MANPAGER', 'SYSTEMD_PAGER', 'PSQL_PAGER', 'BAT_PAGER', 'GH_PAGER', 'AWS_PAGER'];
/** A read also fails for a stray Ctrl-D or a signal. This many in a row mean that the terminal is gone. */
const FAILED_READS = 50;

export function keyOf(token: string, id: number): string {
  return `${token}.${id}`;
}

/** The quotes keep this text from matching itself when a greeting is typed twice. */
function actOnLine(key: string): string {
  return `case $_hive_l in *${key}":"*) eval "\${_hive_l#*${key}":"}";; esac`;
}

/** Each line is a comment, should it reach the shell's own prompt. */
function keyed(key: string, lines: readonly string[]): string {
  return lines.map((line) => `#${key}:${line}\n`).join('');
}

/** One line that sh, zsh, fish and csh can all parse. A POSIX shell answers, then waits for `setUp`. */
export function greeting(token: string, id: number): string {
  const mark = (code: number, fields: string): string =>
    `\\printf "\\036%s.${code}.${id}.%s.%s\\037" ${token} "${fields}" ${token}`;
  const startPosixShell = `${mark(MARK_CODES.switching, '.')}; command -v bash >/dev/null && exec bash --norc; ENV= exec sh -i`;
  const plainRead = `[ -z "\${KSH_VERSION-}" ] || ${KSH_EDITOR_OFF}`;
  const hello = mark(MARK_CODES.hello, `$$.${DIALECT_NAME}`);
  const receive = `while [ -z "$_hive_g" ] && LC_ALL=C IFS= \\read -r _hive_l; do ${actOnLine(keyOf(token, id))}; done`;
  return ` ${IS_NOT_POSIX} && exec sh -c '${startPosixShell}'; eval '_hive_g= _hive_c= _hive_loop=; ${plainRead}; ${hello}; ${receive}; eval "$_hive_c"'; eval "$_hive_loop"\r`;
}

/** Defines the loop, which the greeting then enters. The shell answers with the end mark of `id`. */
export function setUp(token: string, level: Level, id: number, env: Readonly<Record<string, string>>): string {
  const { dialect, key } = level;
  const { builtin } = dialect;
  const print = `${builtin} ${dialect.print}`;
  const mark = (code: number, fields: string): string => `_hive_say "$_hive_o.${code}.$_hive_i.${fields}$_hive_z"`;
  // Marks must reach the terminal after `exec >log` too. ksh will not write to standard input.
  const defineSay = `for _hive_l in '>&0' '>/dev/tty' ''; do [ -t 0 ] && eval "${print} . $_hive_l" && break; done
    eval '_hive_say() { ${print} "$1" '"$_hive_l; }"`;
  // Under `set -x` the loop's own trace must come before the begin mark. Under `set -e`, `a && b` must not end the shell.
  const beginInside = `_hive_c='{ _hive_begin && :; } 2>/dev/null'$_hive_n$_hive_c
    case $- in *e*) _hive_c=$_hive_c$_hive_n$_hive_n'{ _hive_x=$?; } 2>/dev/null';; esac`;
  const variables = { ...Object.fromEntries(PAGERS.map((name) => [name, 'cat'])), ...env };
  const script = `{ ${dialect.setUp}
    ${Object.entries(variables)
      .map(([name, value]) => `${builtin} export ${name}=${quote(value)}`)
      .join('\n')}
    unset MAILCHECK
    _hive_i=${id} _hive_f= _hive_stty=$(PATH=$PATH:/bin:/usr/bin command -v stty)
    ${defineSay}
    _hive_o=$(\\printf '\\036${token} .${token}\\037'); _hive_z=\${_hive_o#* } _hive_o=\${_hive_o% *}
    _hive_modes='sane -echo -ixon -tostop tabs'
    case $_hive_stty in /*) ;; *) _hive_stty='command stty';; esac
    eval "$_hive_stty $_hive_modes"
    trap 'trap - INT; kill -INT $$' ${ABORT_SIGNAL}
    } 2>/dev/null
    _hive_repair() { eval "$_hive_stty $_hive_modes" || :; _hive_f=; }
    _hive_return() { return $_hive_s; }
    _hive_begin() { ${mark(MARK_CODES.begin, '.')}; return $_hive_s; }
    _hive_next() {
      _hive_s=\${_hive_x:-$?} _hive_x= _hive_c= _hive_g= _hive_e=0
      ${dialect.keepPrompt}
      PS1='${promptMark()}$ '
      case $_hive_f in 1) _hive_repair;; esac
      ${mark(MARK_CODES.end, '$_hive_s.${PWD-}')}
      until case $_hive_g in '') ! :;; esac; do
        if IFS= ${dialect.read} -r _hive_l; then _hive_e=0; ${actOnLine(key)}
        elif [ $? -gt 128 -a "\${TMOUT:-0}" != 0 -o $((_hive_e += 1)) -gt ${FAILED_READS} ]; then exit; fi
      done
      case $- in *[ex]*) ${beginInside};; *) _hive_begin; return 0;; esac
    }
    _hive_loop='while { _hive_next; } 2>/dev/null; do _hive_return && :; ${dialect.eval} "$_hive_c"; done'`.replace(
    /^ +/gm,
    '',
  );
  return keyed(key, [':', `_hive_n=$(\\printf '\\nx'); _hive_n=\${_hive_n%x}`, ...assignInPieces(script, '_hive_g=1')]);
}

/** Made of references, so that `echo "$PS1"` or a shell that inherits it prints no mark. */
function promptMark(): string {
  return `\${_hive_o-}.${MARK_CODES.prompt}.\${_hive_i-}.$?.\${_hive_z-}`;
}

export function command(level: Level, id: number, text: string, options: CommandOptions): string {
  let last = '';
  if (options.repairBefore) last += '_hive_repair;';
  if (options.echo) last += 'eval "$_hive_stty echo"||:;';
  if (options.remember) last += `${level.dialect.remember};`;
  last += `_hive_i=${id} _hive_s=${options.lastExit}${options.repairAfter ? ' _hive_f=1' : ''} _hive_g=1`;
  return keyed(level.key, assignInPieces(text, unlessOvertaken(id, last)));
}

/** bash can keep a line that it had read when a signal came, and act on it later. By then it counts as not run. */
function unlessOvertaken(id: number, action: string): string {
  return `[ $_hive_i -lt ${id} ]&&{ ${action};}`;
}

/** Brings the end mark of `id`, whether the shell is in the loop or at its own prompt. */
export function settle(level: Level, id: number, killStoppedJob: boolean): string {
  const prepare = `${killStoppedJob ? '{ kill -KILL %+ && wait %+; jobs; } >/dev/null 2>&1;' : ''}_hive_i=${id} _hive_f=1`;
  return `${KILL_LINE} ${prepare}; eval "$_hive_loop" ${keyed(level.key, [unlessOvertaken(id, `${prepare} _hive_c=: _hive_g=1`)])}`;
}

/** A command that leaves the loop for a prompt that a person can use. */
export function leaveLoop({ dialect }: Level): string {
  return `eval "$_hive_stty echo"; ${dialect.editorOn}; PS1=${quote(dialect.readablePrompt(promptMark()))}; break`;
}
