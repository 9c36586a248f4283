import { memoizeLast } from '../../text/memoize.js';
import { CommandReader } from '../syntax/complete.js';
import { startsShell } from '../syntax/launcher.js';

/**
 * hive guesses these from a command's text, to choose how to send it. A wrong guess costs time, or a detail such as
 * `PIPESTATUS`.
 */
export interface Traits {
  /** The command is one short, whole line with no control character, so a terminal passes it on as it is. */
  readonly isTypable: boolean;
  /** A line of hive's can follow it without becoming part of it, or being printed or put in the history. */
  readonly allowsTrailer: boolean;
  /** The command may replace the prompt, its hooks or the traps, or change an option that they need. */
  readonly changesPrompt: boolean;
  /** The command has several parts, so the shell may go on to another when the present program ends. */
  readonly isCompound: boolean;
  readonly changesTerminal: boolean;
  readonly startsShell: boolean;
  /** The program that the command starts takes the present shell's place, as after `exec`. */
  readonly replacesShell: boolean;
  readonly leavesShell: boolean;
  /** The line would end another program at that program's prompt, as `quit()` or `\q` does. */
  readonly leavesProgram: boolean;
  readonly startsJob: boolean;
  /** The command is `fc` or one of its kin, which would find itself if hive put it in the history first. */
  readonly readsHistory: boolean;
  readonly mayPageUnderSudo: boolean;
  /** The command redirects sudo's input. With `use_pty`, sudo then puts a second CR before each LF. */
  readonly redirectsSudo: boolean;
  /** The command defines a function with this name, which in some shell would replace a built-in that the gate needs. */
  readonly shadows: string | undefined;
  /** The command turns on `set -x`. */
  readonly traces: boolean;
  /** The command sends bash's trace to another descriptor than stderr, where hive cannot silence its own code. */
  readonly movesTrace: boolean;
  readonly setsDebugTrap: boolean;
  /** The command gives the shell itself another standard input, as `exec </dev/null` does. */
  readonly redirectsInput: boolean;
}

/** This leaves room for the key and the probe in the 1,024 bytes that a terminal takes as one line on macOS. */
const LONGEST_TYPED_BYTES = 800;
const CONTROL = /[\x00-\x08\x0a-\x1f\x7f]/;
const HAS_COMMAND = /^[ \t]*[^\s#]/;
const CHANGES_PROMPT =
  /(?:^|[\s;&|({])(?:\.|source|eval|trap|(?:un)?setopt|shopt|emulate)\s|\b(?:PS[012]|PROMPT|precmd|preexec)|\bset\b.*-o +(?:vi|emacs)/;
const SHOWS_INPUT = /\bset\s[^;&|\n]{0,80}?(?:(?<=\s)-[a-z]*v|verbose|-o +history)/;
/** `|| exit` does not match. It ends the shell only on a failure, and the lines after it were written for that shell. */
const LEAVES_SHELL =
  /(?:^|[;\n]|&&)\s*(?:(?:builtin|command) +)?\\?(?:exit|logout|bye)(?: +[^\s;&|()]+)?[\s;]*(?:#.*)?$/;
const SHADOWS = /(?:^|[\s;&|({])(builtin|command|return|\[|:)(?: *\( *\)|(?<=\bfunction \S{1,7})\s+\{)/;
/** Some of the patterns can backtrack, so they search only this many characters at each end of a command. */
const SEARCHED = 4096;

export const traitsOf = memoizeLast((command): Traits => {
  const reader = new CommandReader();
  const isComplete = command.split('\n').reduce((_, line) => reader.push(line), true);
  const ends = command.length > 2 * SEARCHED ? `${command.slice(0, SEARCHED)}\n${command.slice(-SEARCHED)}` : command;
  const allowsTrailer = isComplete && !SHOWS_INPUT.test(ends);
  const usesSudo = /\bsudo\b/.test(ends);
  return {
    isTypable:
      allowsTrailer &&
      Buffer.byteLength(command) <= LONGEST_TYPED_BYTES &&
      HAS_COMMAND.test(command) &&
      !CONTROL.test(command),
    allowsTrailer,
    changesPrompt: CHANGES_PROMPT.test(ends),
    isCompound: /[;&|\n]/.test(command),
    changesTerminal: /\b(?:stty|reset|tset)\b/.test(ends),
    startsShell: startsShell(command),
    replacesShell: /(?:^|[;\n]|&&)\s*exec\s+[^\s\d<>]/.test(ends),
    leavesShell: LEAVES_SHELL.test(ends),
    leavesProgram: /exit|quit|log ?(?:out|off)|bye|^\s*\W?q\b/i.test(ends),
    startsJob: /(?<![&<>|])&(?![&>])|\bbg\b/.test(ends),
    readsHistory: /^\s*(?:fc|r|hist)(?:\s|$)/.test(ends),
    mayPageUnderSudo: usesSudo && /\b(?:git|man|psql)\b|ctl\b/.test(ends),
    redirectsSudo: usesSudo && /(?<!\|)\|(?!\|)[^;\n]*\bsudo\b|<(?!\()/.test(ends),
    shadows: SHADOWS.exec(ends)?.[1],
    traces: /(?:^|[;\n]|&&)\s*set +-(?:[a-z]*x|o +xtrace)/.test(ends),
    movesTrace: /\bBASH_XTRACEFD=[^\s2]/.test(ends),
    setsDebugTrap: /(?:^|[;\n]|&&)\s*trap +(?!- )[^\n]{1,200} DEBUG\b/.test(ends),
    redirectsInput: /(?:^|[;\n]|&&)\s*exec(?: +\d?>\S+){0,4} +0?<(?! *\/dev\/tty)/.test(ends),
  };
});
