import { memoizeLast } from '../../text/memoize.js';
import { CommandReader } from '../syntax/complete.js';
import { startsShell } from '../syntax/launcher.js';

/** What a command's text tells about the care that it needs. A wrong guess costs time, or a detail such as `PIPESTATUS`. */
export interface Traits {
  /** One short, whole line with no control character, which a terminal passes on as it is. */
  readonly isTypable: boolean;
  /** A line of hive's can follow it without becoming part of it, or being printed or put in the history. */
  readonly allowsTrailer: boolean;
  /** It may replace the prompt, its hooks or the traps. */
  readonly changesPrompt: boolean;
  /** More may follow the program that is running. */
  readonly isCompound: boolean;
  readonly changesTerminal: boolean;
  readonly startsShell: boolean;
  /** What it starts takes the present shell's place. */
  readonly replacesShell: boolean;
  readonly leavesShell: boolean;
  /** As `quit()` or `\q` would, at another program's prompt. */
  readonly leavesProgram: boolean;
  readonly startsJob: boolean;
  /** `fc` and `r` would find themselves in the history. */
  readonly readsHistory: boolean;
  readonly mayPageUnderSudo: boolean;
  /** With `use_pty`, sudo then puts a second CR before each LF. */
  readonly redirectsSudo: boolean;
  /** The name of a function that it defines, if the gate cannot pass over one of that name in some shell. */
  readonly shadows: string | undefined;
  /** It turns on `set -x`. */
  readonly traces: boolean;
  readonly setsDebugTrap: boolean;
  /** It gives the shell itself another standard input, as `exec </dev/null` does. */
  readonly redirectsInput: boolean;
}

/** Leaves room for the key and the probe in the 1,024 bytes that a terminal takes as one line on macOS. */
const LONGEST_TYPED_BYTES = 800;
const CONTROL = /[\x00-\x08\x0a-\x1f\x7f]/;
const HAS_COMMAND = /^[ \t]*[^\s#]/;
const CHANGES_PROMPT =
  /(?:^|[\s;&|({])(?:\.|source|eval|trap|(?:un)?setopt|shopt|emulate)\s|\b(?:PS[012]|PROMPT|precmd|preexec)|\bset\b.*-o +(?:vi|emacs)/;
const SHOWS_INPUT = /\bset\s[^;&|\n]{0,80}?(?:(?<=\s)-[a-z]*v|verbose|-o +history)/;
/** Not `|| exit`, which gives up: the lines after it were written for the shell that it ends. */
const LEAVES_SHELL =
  /(?:^|[;\n]|&&)\s*(?:(?:builtin|command) +)?\\?(?:exit|logout|bye)(?: +[^\s;&|()]+)?[\s;]*(?:#.*)?$/;
const SHADOWS = /(?:^|[\s;&|({])(builtin|command|return|\[|:)(?: *\( *\)|(?<=\bfunction \S{1,7})\s+\{)/;
/** Patterns that can backtrack look at no more than this. */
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
    setsDebugTrap: /(?:^|[;\n]|&&)\s*trap +(?!- )[^\n]{1,200} DEBUG\b/.test(ends),
    redirectsInput: /(?:^|[;\n]|&&)\s*exec(?: +\d?>\S+){0,4} +0?<(?! *\/dev\/tty)/.test(ends),
  };
});
