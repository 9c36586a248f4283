// The names under which a table's columns are exported.
import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';

/** These change how a shell or its programs run, or tell them who and where they are. */
const RESERVED = new Set(
  `PATH CDPATH FPATH MANPATH HOME SHELL USER USERNAME LOGNAME UID EUID GID EGID GROUPS PPID PWD OLDPWD IFS ENV TERM LANG
  LANGUAGE TMPDIR TMOUT MAIL MAILPATH PAGER LINES COLUMNS RANDOM SECONDS LINENO OPTIND SHLVL SHELLOPTS POSIXLY_CORRECT
  GLOBIGNORE ZDOTDIR PS0 PS1 PS2 PS3 PS4 PROMPT PROMPT_COMMAND RPROMPT BASH BASHOPTS HISTFILE HISTSIZE HISTFILESIZE
  HISTCONTROL HISTIGNORE SSH_AUTH_SOCK SSH_CLIENT SSH_CONNECTION SSH_TTY`.split(/\s+/),
);
const RESERVED_START = /^(?:LD|DYLD|LC|BASH|ZSH|SUDO)_/;
/** zsh ties `path` to `PATH`, and gives the others a meaning of its own. */
const RESERVED_BY_ZSH = /^(?:(?:cd|f|man|mail|module_)?path|argv|fignore|histchars|prompt|psvar)$/i;

/** `Rack Name` and `rack-name` are both the key `rack_name`. */
export function keyOf(heading: string): string {
  return plainName(heading).toLowerCase();
}

/** A column is exported as its heading is written and in lower case: `Rack Name` gives `Rack_Name` and `rack_name`. */
export function variableNamesOf(heading: string): string[] {
  const name = plainName(heading);
  const quoted = `the heading "${excerpt(heading, 60)}"`;
  if (!/^[A-Za-z]\w*$/.test(name))
    throw new UsageError(`${quoted} cannot name a variable; start it with a letter, and use only A to Z and digits`);
  if (/^hive_/i.test(name)) throw new UsageError(`${quoted} would replace one of hive's variables; rename the column`);
  if (RESERVED.has(name) || RESERVED_START.test(name))
    throw new UsageError(`${quoted} would replace the hosts' own $${name}; rename the column`);
  if (RESERVED_BY_ZSH.test(name))
    throw new UsageError(`${quoted} would replace zsh's own $${name.toLowerCase()}; rename the column`);
  return [...new Set([name, name.toLowerCase()])];
}

function plainName(heading: string): string {
  const words = heading.normalize('NFKD').replace(/\p{M}/gu, '');
  return words.replace(/[^\p{L}\p{N}_]+/gu, '_').replace(/^_+|_+$/g, '');
}
