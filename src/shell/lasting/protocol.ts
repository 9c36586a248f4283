// Everything that hive types into a shell. docs/architecture.md explains the exchange.
//
// The shell runs a loop that reads lines, acts on those that carry its key, and drops the rest. So a password or an
// answer that no command took can never run. Its variables:
//   _hive_c  the command             _hive_i  its id                  _hive_x  its exit code, where that is not $?
//   _hive_g  it has all arrived      _hive_e  failed reads in a row   _hive_l  the line that was read
//   _hive_r  repair the terminal's modes when the command ends        _hive_h  the light loop has handed that line over
//   _hive_j  in the light loop: its first command, and then each line's id
//   _hive_o, _z  a mark's two ends   _hive_p  the prompt              _hive_t  the way to the terminal after `exec >log`
import { CTRL_U } from '../../text/control-key.js';
import { IS_NOT_POSIX, quote } from '../../text/quote.js';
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
  /** `set -x` is on. */
  readonly traces: boolean;
  /** Keeps `eval` itself from failing, which would end the shell under `set -e`, or run an ERR trap a second time. */
  readonly shieldsEval: boolean;
  readonly remember: boolean;
  readonly reportJobs: boolean;
  readonly startsJob: boolean;
  readonly repairBefore: boolean;
  readonly repairAfter: boolean;
  readonly echo: boolean;
  /** Afterwards, take `lightCommand`s until some other line comes. */
  readonly thenLight: boolean;
}

/** Ignored by default, so it is harmless should the shell have been replaced by another program. */
export const ABORT_SIGNAL = 'URG';

const REPAIR = '"$_hive_stty" sane -echo -istrip -ixon -tostop tabs';
const ECHO_ON = '"$_hive_stty" echo';
/**
 * A command may end by itself just as Ctrl-Z is typed, and the current job is then a running one of the user's. The
 * file is for dash, which lists no jobs in a subshell.
 */
const KILL_STOPPED_JOB = `_hive_l=$(command mktemp) && LC_ALL=C jobs %+ >|"$_hive_l"
  command grep -q '^[^A-Za-z]*[Rr]unning' "$_hive_l" || { kill -KILL %+ && wait %+; }
  jobs >&2; command rm -f "$_hive_l"`;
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

/** Each line is a comment, should it reach the shell's own prompt. `:;` fills the second word, which `read` may split off. */
function keyed(key: string, lines: readonly string[]): string {
  return lines.map((line) => `#${key}: :; ${line}\n`).join('');
}

/** One line that sh, zsh, fish and csh can all parse. A POSIX shell answers, then waits for `setUp`. */
export function greeting(token: string, id: number): string {
  const mark = (code: number, fields: string): string =>
    `\\printf "\\036%s.${code}.${id}.%s.%s\\037" ${token} "${fields}" ${token}`;
  const startPosixShell = `${mark(MARK_CODES.switching, '.')}; command -v bash >/dev/null && exec bash --norc; ENV= exec sh -i`;
  const plainRead = `[ -z "\${KSH_VERSION-}" ] || ${KSH_EDITOR_OFF}`;
  const hello = mark(MARK_CODES.hello, `$$.${DIALECT_NAME}`);
  const receive = `while [ -z "$_hive_g" ] && LC_ALL=C IFS= \\read -r _hive_l; do ${actOnLine(keyOf(token, id))}; done`;
  return ` ${IS_NOT_POSIX} && exec sh -c '${startPosixShell}'; eval '_hive_g= _hive_c= _hive_loop=; ${plainRead}; ${hello}; ${receive}; eval "$_hive_c"'; eval "$_hive_loop"\n`;
}

/** Defines the loop, which the greeting then enters. The shell answers with the end mark of `id`. */
export function setUp(token: string, level: Level, id: number, env: Readonly<Record<string, string>>): string {
  const { dialect, key } = level;
  const variables = Object.entries({ ...Object.fromEntries(PAGERS.map((name) => [name, 'cat'])), ...env });
  const script = `{ ${dialect.setUp}
    ${exportAll(dialect, variables)}
    unset MAILCHECK
    _hive_i=${id} _hive_x=0 _hive_e=0 _hive_h= _hive_p='${promptMark()}$ '; (PS1=) || _hive_p=$PS1
    _hive_o=$(\\printf '\\036${token} .${token}\\037'); _hive_z=\${_hive_o#* } _hive_o=\${_hive_o% *}
    _hive_stty=$(PATH=$PATH:/bin:/usr/bin command -v stty)
    case $_hive_stty in /*) ;; *) _hive_stty=stty;; esac
    _hive_repair() { ${REPAIR} || :; }
    _hive_sane() { LC_ALL=C exec ${REPAIR}; }
    _hive_kill() { ${KILL_STOPPED_JOB}; }
    _hive_return() { return "$1"; }
    _hive_begin() { ${printMark(dialect, MARK_CODES.begin, '.')}; return "$1"; }
    _hive_prepare() { _hive_x= _hive_r= _hive_h= _hive_e=0; ${dialect.keepPrompt}; :; }
    _hive_failed() {
      [ "$?" -gt 128 -a "\${TMOUT:-0}" != 0 -o "$((_hive_e += 1))" -gt ${FAILED_READS} ] && exit
      _hive_l=
    }
    _hive_take() { _hive_g= _hive_h=; ${actOnLine(key)}; [ -n "$_hive_g" ]; }
    trap 'trap - INT; kill -INT $$; ${dialect.afterAbort ?? ''}' ${ABORT_SIGNAL}
    _hive_repair; _hive_prepare
    for _hive_t in '>&0' '>/dev/tty' ''; do [ -t 0 ] && eval "${dialect.print} . $_hive_t" && break; done
    } 2>/dev/null || :
    _hive_loop=${writingToTerminal(mainLoop(level))} _hive_light=${writingToTerminal(lightLoop(level))}`;
  const newline = `_hive_n=$(\\printf '\\nx'); _hive_n=\${_hive_n%x}`;
  return keyed(key, [dialect.stopTraps ?? ':', newline, ...assignInPieces(script.replace(/^ +/gm, ''), '_hive_g=1')]);
}

export function exportLine({ key, dialect }: Level, variables: Readonly<Record<string, string>>): string {
  return keyed(key, [exportAll(dialect, Object.entries(variables)).replaceAll('\n', ';')]);
}

/** A variable that a profile has made read-only is left alone. Some shells give up the whole script over one. */
function exportAll({ builtin }: Dialect, variables: readonly (readonly [string, string])[]): string {
  const probe = (names: readonly string[]): string => `(${names.map((name) => `${name}=`).join(' ')})`;
  const exports = variables.map(
    ([name, value]) => `{ $_hive_l || ${probe([name])}; } && ${builtin} export ${name}=${quote(value)}`,
  );
  return `_hive_l=false; ${probe(variables.map(([name]) => name))} && _hive_l=true\n${exports.join('\n')}`;
}

/** A word that joins two pieces of shell text around the redirection to the terminal. */
function writingToTerminal([before, after]: readonly [string, string]): string {
  return `${quote(before)}"$_hive_t"${quote(after)}`;
}

/** Prints the end mark, reads the lines that `command` has made until they are whole, and runs the command. */
function mainLoop({ dialect }: Level): [string, string] {
  // Backticks, because bash would parse a `$( )` at each command even where it does not run it.
  const end = printMark(dialect, MARK_CODES.end, '$_hive_x.$-.${PWD-}${_hive_r:+`_hive_sane`}');
  const read = `IFS= ${dialect.read} -r _hive_l || _hive_failed`;
  return [
    `while { _hive_x=\${_hive_x:-$?}; ${dialect.beforeRead ?? ':'}
      case $_hive_h in '') ${end}; ${read};; esac
      until _hive_take; do ${read}; done; } `,
    ` 2>/dev/null; do ${dialect.eval} "$_hive_c"; done`,
  ];
}

/**
 * For commands that leave the terminal, the prompt and the shell's options alone, and so need nothing done around
 * them. It hands the first line of any other kind to the main loop.
 */
function lightLoop({ dialect, key }: Level): [string, string] {
  return [
    `${dialect.eval} "$_hive_j"; while ${printMark(dialect, MARK_CODES.lightEnd, '$?.$-.${PWD-}')} `,
    `; until IFS=' ' ${dialect.read} -r _hive_l _hive_j _hive_c; do _hive_failed; done
      case $_hive_l in ?${key}@$_hive_i) _hive_i=$_hive_j _hive_e=0;; *) ! :;; esac
    do ${dialect.remember}; ${dialect.eval} "$_hive_c"; done
    _hive_l="$_hive_l $_hive_j $_hive_c" _hive_h=1`,
  ];
}

function printMark({ print }: Dialect, code: number, fields: string): string {
  return `${print} "$_hive_o.${code}.$_hive_i.${fields}$_hive_z"`;
}

/** Made of references, so that `echo "$PS1"` or a shell that inherits it prints no mark. */
function promptMark(): string {
  return `\${_hive_o-}.${MARK_CODES.prompt}.\${_hive_i-}.$?.\${_hive_z-}`;
}

/** For a shell in the light loop, where it has the id `previousId`. It has no begin mark. */
export function lightCommand({ key }: Level, previousId: number, id: number, text: string): string {
  return `#${key}@${previousId} ${id} ${text}\n`;
}

export function command({ dialect, key }: Level, id: number, text: string, chores: CommandOptions): string {
  const { lastExit, traces } = chores;
  const restore = `_hive_return ${lastExit} && :`;
  // The trace of `eval` itself must come before the begin mark.
  const prefix = traces ? `{ _hive_begin ${lastExit} && :; } 2>/dev/null; ` : lastExit === 0 ? '' : `${restore}; `;
  const suffix = chores.shieldsEval ? `$_hive_n$_hive_n'{ _hive_x=$?; } 2>/dev/null'` : '';
  const steps = [
    `_hive_i=${id} _hive_g=1;_hive_prepare`,
    chores.repairBefore && '_hive_repair',
    chores.repairAfter && '_hive_r=1',
    chores.startsJob && dialect.forgetJobs,
    chores.reportJobs && dialect.reportJobs,
    chores.echo && ECHO_ON,
    chores.remember && dialect.remember,
    (prefix || suffix) && `_hive_c=${quote(prefix)}$_hive_c${suffix}`,
    chores.thenLight && '_hive_j=$_hive_c _hive_c=$_hive_light',
    !traces && '_hive_begin 0',
  ];
  return keyed(key, assignInPieces(text, unlessOvertaken(id, steps.filter(Boolean).join(';'))));
}

/** bash can keep a line that it had read when a signal came, and act on it later. By then it counts as not run. */
function unlessOvertaken(id: number, action: string): string {
  return `[ "$_hive_i" -lt ${id} ]&&{ ${action};}`;
}

/** Brings the end mark of `id`, whether the shell is in the loop or at its own prompt. */
export function settle(level: Level, id: number, killStoppedJob: boolean): string {
  const kill = killStoppedJob ? '_hive_kill || :; ' : '';
  const prepare = `{ ${kill}_hive_i=${id}; _hive_prepare; _hive_repair; } 2>/dev/null`;
  const inLoop = keyed(level.key, [unlessOvertaken(id, `${prepare}; _hive_c=: _hive_g=1`)]);
  // In raw mode, control keys are mere text, and stand in front of the line as a command that is not found.
  return `${CTRL_U} : 2>/dev/null || :; ${prepare}; eval "$_hive_loop" ${inLoop}`;
}

/** A command that leaves the loop for a prompt that a person can use. */
export function leaveLoop({ dialect }: Level): string {
  return `${ECHO_ON}; ${dialect.editorOn}; PS1=${quote(dialect.readablePrompt(promptMark()))}; break`;
}
