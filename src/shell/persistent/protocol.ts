// This file builds every line that hive types into a shell. docs/shell-protocol.md explains the exchange.
import { CTRL_U } from '../../text/control-key.js';
import { IS_NOT_POSIX, quote } from '../../text/quote.js';
import { codeOf } from './marks.js';
import { assignInPieces } from './pieces.js';
import bash from './scripts/bash.sh';
import gate from './scripts/gate.sh';
import ksh from './scripts/ksh.sh';
import posix from './scripts/posix.sh';
import start from './scripts/start.sh';
import sudo from './scripts/sudo.sh';
import zsh from './scripts/zsh.sh';
import type { Traits } from './traits.js';

/** What differs between families of shells. */
interface Dialect {
  readonly name: string;
  readonly script: string;
  /** This word runs a built-in, and passes over a function of the same name. */
  readonly builtin: string;
  /** Built-ins that hive's code calls by name. A function that takes the place of one breaks the gate. */
  readonly needs: readonly string[];
  /** This code runs first in the set-up, because a DEBUG trap would print into all that follows. */
  readonly stopTraps: string;
  /** Returns the prompt for an attached person. It holds `mark`, which takes no room, then the host and the directory. */
  readablePrompt(mark: string): string;
}

const POSIX: Dialect = {
  name: 'sh',
  script: posix,
  builtin: '\\command',
  needs: ['command'],
  stopTraps: '_hive_debug=',
  readablePrompt: (mark) => `${mark}$HIVE_HOST:$PWD$ `,
};

const DIALECTS: Readonly<Record<string, Dialect>> = {
  k: { ...POSIX, name: 'ksh', script: `${posix}\n${ksh}`, needs: ['builtin', 'command'] },
  b: {
    name: 'bash',
    script: bash,
    builtin: '\\builtin',
    needs: ['builtin', 'return', '[', ':'],
    stopTraps: '_hive_debug=$(\\builtin trap -p DEBUG); \\builtin trap - DEBUG',
    readablePrompt: (mark) => `\\[${mark}\\]$HIVE_HOST:\\w\\$ `,
  },
  z: {
    name: 'zsh',
    script: zsh,
    builtin: '\\builtin',
    needs: ['builtin', 'return', '[', ':'],
    stopTraps: '_hive_debug=; [[ $(\\builtin trap) != *DEBUG* ]] || _hive_debug=1; \\builtin trap - DEBUG',
    readablePrompt: (mark) => `%{${mark}%}$HIVE_HOST:%~%# `,
  },
};

export interface CommandOptions {
  /** The shell itself reads the command at its prompt. Otherwise hive wraps it in `eval`. */
  readonly direct: boolean;
  /** The shell runs hive's loop, and reads no line at its prompt. */
  readonly inLoop: boolean;
  /** Shell code that runs in the gate first. */
  readonly steps: readonly string[];
  /** A wrapped command starts with this as `$?`. `letters` is the third argument of `_hive_wrap` in gate.sh. */
  readonly lastExit: number;
  readonly letters: string;
}

/** This is a printf format. Each ready mark holds its text, and so shows whether the terminal changes letters or tabs. */
const SAMPLE = 'a\\t';
const PRINTABLE = String.fromCharCode(...Array.from({ length: 94 }, (_, index) => 0x21 + index));
/** These redirections silence hive's own code. Its marks still go out, on descriptor 0 or 9. */
const QUIETLY = '9>&1 >/dev/null 2>/dev/null';
const KSH_PLAIN_READ =
  '\\set +o emacs +o vi +o gmacs; (LC_ALL=C) 2>&- && _hive_read() { LC_ALL=C \\command read -r _hive_l; }';
/** This matches the calls in hive's code that a function could take in bash and zsh. gate.sh explains the spellings. */
const BUILT_IN_CALL = /\\command |\\(set|unset|trap|eval|break) |"(command)" /g;
const DIALECT_NAME = '${BASH_VERSION:+b}${ZSH_VERSION:+z}${KSH_VERSION:+k}';
/** The gate's code in pieces, for each kind of shell that has been met. */
const CODE_LINES = new Map<string, readonly string[]>();

/** Returns one line that sh, zsh, fish and csh can all parse. A POSIX shell answers it, then waits for its set-up. */
export function greeting(token: string, id: number): string {
  const key = keyOf(token, id);
  const mark = (code: number, fields: string): string =>
    `printf "\\036%s.${code}.${id}.%s.%s\\037" ${token} "${fields}" ${token}`;
  const startPosixShell = `${mark(codeOf('switching'), '.')}; command -v bash >/dev/null && exec bash --norc; ENV= exec sh -i`;
  const receive = [
    'case $- in *a*) \\set +a; _hive_options=a;; *) _hive_options=;; esac',
    '[ "${-#*e}" = "$-" ] || { \\set +e; _hive_options=e$_hive_options; }',
    '_hive_g= _hive_c= _hive_loop= _hive_piped=p _hive_w=${ZSH_VERSION:+builtin}${BASH_VERSION:+builtin}',
    '_hive_read() { "$_hive_w" read -r _hive_l; }',
    `[ -z "\${KSH_VERSION-}" ] || { ${KSH_PLAIN_READ}; }`,
    '[ -t 0 ] && [ -t 1 ] && _hive_piped=',
    `"\${_hive_w:=command}" ${mark(codeOf('hello'), `$$.${DIALECT_NAME}.$_hive_piped.$-`)}`,
    // The quotes keep this text from matching itself when a greeting is typed twice.
    `while [ -z "$_hive_g" ] && _hive_read; do case $_hive_l in *${key}":"*) \\eval "\${_hive_l#*${key}":"}";; esac; done`,
    '\\eval "$_hive_c"',
  ];
  return ` ${IS_NOT_POSIX} && exec sh -c '${startPosixShell}'; "eval" '${receive.join('; ')}'; _hive_greeted; "eval" "$_hive_loop"\n`;
}

/**
 * A newline costs twelve bytes to type, so the scripts' lines are joined wherever that is plainly safe. One stays after
 * each function: bash then parses them one by one, and its heap, which every fork copies, stays small.
 */
function inFewLines(script: string): string {
  return script.replace(/(?:([{(]|\b(?:in|then|else|do)|;;)|([)}]))?\n/g, (_, opener?: string, closer?: string) =>
    opener ? `${opener} ` : closer ? `${closer}\n` : '; ',
  );
}

function keyOf(token: string, id: number): string {
  return `${token}.${id}`;
}

/**
 * Builds the lines for one shell that has answered a greeting: the login shell, or one that hive followed the user
 * into.
 */
export class Protocol {
  /**
   * Each shell has its own key, so that a line meant for a root shell that has just ended cannot run in the outer one.
   */
  readonly #key: string;
  readonly #dialect: Dialect;
  readonly #isPiped: boolean;
  readonly #isRestricted: boolean;
  /**
   * The probe is typed with each command. If it arrives changed, the terminal would change the command too, and the
   * gate refuses it.
   */
  readonly #probe: string;

  /** `description` is from the shell's answer to greeting `id`. */
  constructor(
    readonly token: string,
    id: number,
    description: string,
  ) {
    const [name = '', piped, flags = ''] = description.split('.');
    this.#key = keyOf(token, id);
    this.#dialect = DIALECTS[name.charAt(0)] ?? POSIX;
    this.#isPiped = piped !== '';
    this.#isRestricted = flags.includes('r');
    this.#probe = `#${PRINTABLE}éx\x7f${this.#key}?\r`;
  }

  /** Defines the gate, which the shell then enters. It answers with the ready mark of `id`. */
  setUp(id: number): string {
    // Control characters cannot be typed, so one printf makes them all.
    const constants = {
      open: `\\036${this.token}`,
      close: `.${this.token}\\037`,
      us: '\\037',
      n: '\\n',
      // CR and VT start a new line on a terminal. Unlike LF, they do not make bash split its output into two writes.
      break: '\\r\\013',
      sample: SAMPLE,
      probe: '\\303\\251',
    };
    const lines = this.#keyed([
      this.#dialect.stopTraps,
      `_hive_c=$("$_hive_w" printf '${Object.values(constants).join(',')},') _hive_key=${this.#key} _hive_id=${id}`,
      Object.keys(constants)
        .map((name) => `_hive_${name}=\${_hive_c%%,*}; _hive_c=\${_hive_c#*,}`)
        .join('; '),
      `_hive_probe=${quote(`#${PRINTABLE}`)}$_hive_probe$_hive_key'?'`,
      ...this.#codeLines(),
    ]);
    // See `_hive_start` in posix.sh. A shell that is in the gate by then drops this line.
    const checkPrompt = this.#adapt(` { _hive_check_prompt; } ${QUIETLY}; \\command eval "$_hive_loop"\n`);
    return this.#dialect === POSIX ? lines + checkPrompt : lines;
  }

  /** `checksTerminal` is false where hive could not repair it anyway. */
  command(id: number, text: string, options: CommandOptions, checksTerminal: boolean): string {
    // The probe ends this line, where it also shows that the line has ended.
    const direct = options.direct && `#\x1f${id}\x1f${text}\x1f${this.#probe}${text}\n`;
    if (direct && options.steps.length === 0) return direct;
    const run = this.#adapt('\\command eval "$_hive_c"');
    const steps = options.steps.flatMap((step) => assignInPieces(step, run));
    const before = (checksTerminal ? this.#probe : '') + this.#keyed(steps);
    if (direct) return before + direct;
    const wrap = this.#keyed(assignInPieces(text, `_hive_wrap ${id} ${options.lastExit} -${options.letters}`));
    if (options.inLoop) return before + wrap;
    const leave = `{ _hive_leave "$?" "$_" || : "$_hive_last"; } ${QUIETLY}`;
    return `${before}${wrap}${this.#atPrompt('', `\\command eval "$_hive_run"; ${leave}; `)}\n`;
  }

  /** zsh can drop the rest of a line at an interrupt and yet give the exit code of the last part that ran. */
  get hidesInterrupts(): boolean {
    return this.#dialect.name === 'zsh';
  }

  /** Returns a warning if a command with these traits will upset the gate in this shell. */
  warningFor({ shadows, traces, movesTrace, setsDebugTrap, redirectsInput }: Traits): string | undefined {
    if (shadows && this.#dialect.needs.includes(shadows))
      return `a function named "${shadows}" breaks hive's code in this shell; :reconnect gives a new one`;
    if (traces && this.#dialect.name === 'ksh') return "until set +x, ksh traces hive's own code into results too";
    if (movesTrace && this.#dialect.name === 'bash') return "under set -x, that descriptor gets hive's own code too";
    if (setsDebugTrap && this.#dialect.name !== 'bash')
      return "a DEBUG trap runs for hive's own code too in this shell";
    if (redirectsInput) return "hive needs the shell's input, and sets it back to the terminal after this line";
    return undefined;
  }

  /** Gives a warning if the shell will not take one of these variables. */
  warningForVariables({ status }: EnvChanges): string | undefined {
    if (status === undefined || this.#dialect.name !== 'zsh') return undefined;
    return 'zsh keeps $status for the last exit code, so that value is not set; give it another name';
  }

  /** This step keeps programs under sudo from paging, until the step `_hive_unwrap_sudo` undoes it. */
  get sudoStep(): string {
    return this.#adapt(sudo);
  }

  #codeLines(): readonly string[] {
    const kind = `${this.#dialect.name} ${this.#isPiped} ${this.#isRestricted}`;
    let lines = CODE_LINES.get(kind);
    if (!lines) {
      const greeted = `_hive_greeted() { { _hive_enter || :; } ${QUIETLY}; }`;
      const code = inFewLines([greeted, gate, this.#dialect.script, start].join('\n'));
      const run = this.#adapt(`{ \\eval "$_hive_b"; _hive_b= _hive_c=; } ${QUIETLY}`);
      lines = assignInPieces(this.#adapt(code), `_hive_g=1 _hive_b=$_hive_c; _hive_c=${quote(run)}`);
      CODE_LINES.set(kind, lines);
    }
    return lines;
  }

  /** Returns a line that makes the shell send the ready mark of `id`, whether it is in the gate or at its own prompt. */
  resync(id: number, killStoppedJob: boolean): string {
    const request = `${id}.${killStoppedJob ? 1 : 0}.`;
    // In raw mode, control keys are mere text, and stand in front of the line as a command that is not found.
    const discard = this.#adapt(`${CTRL_U} : 2>/dev/null || :;`);
    return `${discard}${this.#atPrompt(` _hive_resume ${this.#key} ${request} || : "$_hive_last";`, '')} #${this.#key}=${request}\n`;
  }

  /**
   * As `resync`, for a shell whose prompt is no mark. dash may still have to run its trap for a time limit, which ends
   * the next line that it reads, so a line that does nothing comes first.
   */
  recall(id: number): string {
    return `${CTRL_U} : _hive_enter || :\n${this.resync(id, false)}`;
  }

  /** Returns a command that leaves the gate for a prompt that a person can use. */
  attachCommand(): string {
    const mark = `\${_hive_open-}.${codeOf('prompt')}.\${_hive_id-}.$?.\${_hive_close-}`;
    return `_hive_attach ${quote(this.#dialect.readablePrompt(mark))}`;
  }

  /**
   * Builds a line for the shell's own prompt. The line ends in the gate, and leaves `$?` and `$_` as the last command
   * did.
   */
  #atPrompt(quietPart: string, loudPart: string): string {
    const enter = `{${quietPart} _hive_enter || : "$_hive_last"; } ${QUIETLY}`;
    const restore = '{ _hive_status "$_hive_last"; } 2>/dev/null && { : "$_hive_last"; } 2>/dev/null';
    return this.#adapt(` ${enter}; ${loudPart}\\command eval "$_hive_loop"; ${restore}`);
  }

  /**
   * Puts the key before each line. Each starts with `#`, so that it does nothing at the shell's own prompt, and ends
   * with one, since `read` may trim blanks at its end.
   */
  #keyed(lines: readonly string[]): string {
    return lines.map((line) => `#${this.#key}:${line} #\n`).join('');
  }

  /** Fits hive's own code to this shell. A restricted shell may close a descriptor, but not open a file. */
  #adapt(code: string): string {
    const fitted = this.#dialect.builtin === POSIX.builtin ? code : code.replace(BUILT_IN_CALL, '\\builtin $1$2 ');
    const routed = this.#isPiped ? fitted : fitted.replaceAll('9>&1 ', '');
    return this.#isRestricted ? routed.replaceAll('>/dev/null', '>&-') : routed;
  }
}

/** Variables to export. One that is undefined is to be removed. */
export type EnvChanges = Readonly<Record<string, string | undefined>>;

/**
 * Returns a step that sets these variables. It is sent with a command, because the set-up is still echoed into session
 * recordings.
 */
export function exportStep(variables: EnvChanges): string {
  return Object.entries(variables)
    .map(([name, value]) => (value === undefined ? `_hive_unset ${name}` : `_hive_export ${name} ${quote(value)}`))
    .join('; ');
}
