/** The shell text that differs between families of POSIX shells. */
export interface Dialect {
  /** Runs first: a DEBUG trap would print into all that follows. */
  readonly stopTraps?: string;
  /** Runs once. It must get past variables that a profile has made read-only. */
  readonly setUp: string;
  /** Prints its argument as it is. */
  readonly print: string;
  /** Goes before a built-in, to pass over a function of the same name. */
  readonly builtin: string;
  readonly read: string;
  /** An `eval` whose errors end the command alone. */
  readonly eval: string;
  /** Sets the prompt to `$_hive_p`, and turns off whatever would redraw it. It runs before every command, as a sourced profile may undo it. */
  readonly keepPrompt: string;
  /** Runs when a command has ended. */
  readonly beforeRead?: string;
  /** Says which jobs have ended, where the shell would otherwise do so in the middle of the next command. */
  readonly reportJobs?: string;
  /** Frees the numbers of jobs that have ended, as a prompt would have. */
  readonly forgetJobs?: string;
  /** Runs if the shell goes on although it has sent itself SIGINT. */
  readonly afterAbort?: string;
  readonly editorOn: string;
  /** Adds `$_hive_c` to the history. */
  readonly remember: string;
  /** A prompt for people: `mark`, taking no room, then the host and the directory. */
  readablePrompt(mark: string): string;
}

/** A needless assignment would end the loop, where a profile has made the prompt read-only. */
const SET_PROMPT = 'case ${PS1-} in "$_hive_p") ;; *) command eval \'PS1=$_hive_p\';; esac';

const POSIX: Dialect = {
  // These shells cannot leave single lines out of their history.
  setUp: '(HISTFILE=) && HISTFILE=/dev/null',
  print: 'command printf %s',
  builtin: 'command',
  read: 'command read',
  eval: 'command eval',
  // ash takes a signal at its prompt for the end of its input.
  keepPrompt: `${SET_PROMPT}; set -o ignoreeof`,
  editorOn: 'set +o ignoreeof',
  forgetJobs: 'jobs >/dev/null',
  remember: ':',
  readablePrompt: (mark) => `${mark}$HIVE_HOST:$PWD$ `,
};

const ASH: Dialect = { ...POSIX, readablePrompt: (mark) => `\\[${mark}\\]$HIVE_HOST:\\w\\$ ` };

/** ksh's `read` goes through a line editor unless these are off and the locale is C. */
export const KSH_EDITOR_OFF = 'set +o emacs +o vi +o gmacs';

const KSH: Dialect = {
  ...POSIX,
  // printf is not built into mksh.
  print: 'command print -nr --',
  read: 'LC_ALL=C command read',
  keepPrompt: SET_PROMPT,
  beforeRead: KSH_EDITOR_OFF,
  // An interrupt at the wrong moment in a loop of built-ins leaves ksh93 with SIGINT blocked.
  afterAbort: 'break 999',
  editorOn: 'set -o emacs',
};

const BASH: Dialect = {
  stopTraps: 'trap - DEBUG',
  setUp: `shopt -s promptvars interactive_comments; set +H
    bind 'set enable-bracketed-paste off'
    _hive_l=$(HISTTIMEFORMAT= builtin history 1)
    [[ $_hive_l == *_hive_l* ]] && builtin history -d $((\${_hive_l%%[!0-9 ]*}))
    [[ \${HISTCONTROL-} == *ignore[sb]* ]] || declare HISTCONTROL=\${HISTCONTROL:+$HISTCONTROL:}ignorespace`,
  print: 'builtin printf %s',
  builtin: 'builtin',
  read: 'builtin read',
  eval: 'builtin eval',
  keepPrompt: `${SET_PROMPT}; unset PROMPT_COMMAND`,
  reportJobs: 'builtin jobs -rn >/dev/null;builtin jobs -n',
  editorOn: ':',
  remember: 'builtin history -s -- "$_hive_c"',
  readablePrompt: (mark) => `\\[${mark}\\]$HIVE_HOST:\\w\\$ `,
};

const ZSH: Dialect = {
  stopTraps: 'trap - DEBUG',
  // The loop takes zsh's first three job numbers, so `%1` is made to mean the user's first job, as it does elsewhere.
  setUp: `unsetopt banghist correct correctall; setopt interactivecomments histignorespace
    HISTORY_IGNORE="(\${HISTORY_IGNORE:+$HISTORY_IGNORE|}*_hive_l*)"
    [[ -n \${HISTFILE-} && $(tail -n 50 $HISTFILE) == *_hive_l* ]] && fc -AI
    if [[ -n \${HISTFILE-} ]]; then fc -p $HISTFILE $HISTSIZE $SAVEHIST
    elif (HISTFILE=); then _hive_l=$HISTSIZE; fc -p; HISTSIZE=$_hive_l; fi
    for _hive_l in kill wait fg bg disown; (( $+functions[$_hive_l] )) || functions[$_hive_l]='local i
      for i in {1..$#}; [[ \${argv[i]-} == %[1-3] && -z \${jobstates[\${argv[i]#%}]-} ]] && argv[i]=%$((\${argv[i]#%} + 3))
      builtin '$_hive_l' "$@"'`,
  print: 'builtin print -nr --',
  builtin: 'builtin',
  read: 'builtin read',
  eval: 'eval',
  // Suspending a job forks the loop that started it. That copy must not go on to read commands.
  beforeRead: '(( ZSH_SUBSHELL )) && exit "$_hive_x"',
  keepPrompt: `eval 'PS1=$_hive_p'; setopt promptsubst nopromptcr nopromptsp nonotify nozle; precmd_functions=() preexec_functions=() RPS1= RPROMPT=
    unfunction -m precmd preexec`,
  forgetJobs: 'jobs >/dev/null',
  editorOn: 'setopt zle promptcr promptsp',
  remember: 'builtin print -sr -- "$_hive_c"',
  readablePrompt: (mark) => `%{${mark}%}$HIVE_HOST:%~%# `,
};

/** Expands to the name that `dialectNamed` takes. */
export const DIALECT_NAME = '${BASH_VERSION:+b}${ZSH_VERSION:+z}${KSH_VERSION:+k}${BB_ASH_VERSION:+a}';

export function dialectNamed(name: string): Dialect {
  return { b: BASH, z: ZSH, k: KSH, a: ASH }[name.charAt(0)] ?? POSIX;
}
