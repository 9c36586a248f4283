# shellcheck shell=bash disable=SC1001,SC2016,SC2034,SC2154,SC2296,SC2317
# zsh runs the gate as its precmd function. zsh skips the remaining hooks when one has an error, so the gate calls the
# site's hooks itself, and hides their list until the command has been read. This file keeps to bash's syntax.

# localoptions would undo each option that a function here sets.
\builtin unsetopt localoptions

_hive_put() { \builtin print -nr -- "$1"; }

_hive_assign() { [[ ${(tP)1-} != *readonly* ]] && \builtin typeset -g "$1=$2"; }

_hive_expand_prompt() { : "${(e)_hive_site_prompt}"; }

# $1 is a hook, which gets the other arguments and the last command's $?.
_hive_call() {
  [[ $1 == _hive_precmd || -z ${functions[$1]+set} ]] || \builtin eval '{ _hive_status && :; "$@" || : } always { TRY_BLOCK_ERROR=0 }'
}

_hive_hooks() {
  _hive_show_hooks
  _hive_end 0 ''
  _hive_call _hive_site_precmd
  [[ -z $_hive_locked ]] || return 0
  for _hive_l in "${precmd_functions[@]}"; do _hive_call "$_hive_l"; done
}

_hive_show_hooks() {
  case $_hive_hidden in 1)
    precmd_functions=("${_hive_precmds[@]}") preexec_functions=("${_hive_preexecs[@]}") _hive_hidden=''
    { \builtin enable -f preexec || :; } 2>/dev/null
    ;;
  esac
}

# The preexec hooks must not see hive's line for a wrapped command: _hive_enter gives them the command instead.
_hive_hide_hooks() {
  _hive_precmds=("${precmd_functions[@]}") _hive_preexecs=("${preexec_functions[@]}") _hive_hidden=1
  precmd_functions=()
  if [[ -n $_hive_run ]]; then
    preexec_functions=()
    \builtin disable -f preexec || :
  else
    preexec_functions+=(_hive_preexec)
  fi
}

# Under errreturn, each of the gate's functions would end at its first test that fails.
_hive_hide_errreturn() {
  \builtin unsetopt errreturn
  _hive_options+=o
}
[[ ! -o errreturn ]] || _hive_hide_errreturn

_hive_precmd() {
  { _hive_prompt_hook "$?" "$_" || :; } 9>&1 >/dev/null 2>/dev/null
}

# The trap, which ends with this function, keeps an interrupt from ending the gate.
_hive_prompt_hook() {
  [[ ! -o errreturn ]] || _hive_hide_errreturn
  _hive_keep "$1" "$2"
  \builtin setopt localtraps
  \builtin trap _hive_refuse INT
  \builtin unsetopt localtraps
  _hive_gate "$1" "$2"
  [[ -n $_hive_locked ]] || _hive_hide_hooks
}

# $1 is the id of the command in _hive_c, which zsh itself reads from the next line. It begins after the preexec hooks.
_hive_direct() { _hive_accept "$1" 6; }

_hive_preexec() {
  {
    _hive_show_hooks
    [[ $_hive_state$_hive_attached != running ]] || { _hive_mark 2; _hive_restore_options; }
  } 9>&1 >/dev/null 2>/dev/null || :
}

_hive_remember() { [[ $1 == *f* ]] || _hive_entry=$_hive_c; }

_hive_enter() {
  _hive_shown=''
  _hive_show_hooks
  if [[ -n $_hive_entry ]]; then
    [[ -o histignorespace && $_hive_entry == ' '* ]] || \builtin print -sr -- "$_hive_entry"
    for _hive_l in preexec "${preexec_functions[@]}"; do
      _hive_call "$_hive_l" "$_hive_entry" "$_hive_entry" "$_hive_entry"
    done
    _hive_entry=''
  fi
  _hive_mark 6
}

_hive_leave() {
  [[ ! -o errreturn ]] || _hive_hide_errreturn
  _hive_end "$1" "$2"
  _hive_arm
}

# The `!` keeps an ERR trap from running.
# shellcheck disable=SC2251
_hive_is_users_line() { ! [[ $1 == *' _hive_enter ||'* ]]; }

# The gate is the last of precmd_functions too, for when a command has replaced precmd.
_hive_arm() {
  _hive_idle=${TMOUT-} _hive_mode=2 _hive_locked=''
  [[ -z ${functions[TRAPALRM]+set} ]] || _hive_idle=''
  \builtin setopt promptsubst interactivecomments nobanghist nocorrect nocorrectall nozle nopromptcr nopromptsp
  if [[ -n $_hive_attached ]]; then
    \builtin setopt zle promptcr promptsp
    _hive_assign RPS1 ''
    "command" "$_hive_stty" echo
  fi
  _hive_has_prompt || _hive_assign PS1 "$_hive_prompt" || _hive_mode=1
  _hive_assign PS2 "$_hive_prompt2"
  if [[ ${functions[precmd]-} != *_hive_prompt_hook* ]]; then
    functions[_hive_site_precmd]=${functions[precmd]-:}
    functions[precmd]=${functions[_hive_precmd]}
  fi
  if [[ ${(t)precmd_functions}${(t)preexec_functions} == *readonly* ]]; then
    _hive_locked=1 _hive_mode=1
  else
    precmd_functions=("${(@)precmd_functions[@]:#_hive_precmd}" _hive_precmd)
  fi
}

# The greeting is already in the history, so the shell gets a new list, read from a file that lacks it.
_hive_start() {
  _hive_loop='' _hive_hidden='' _hive_entry=''
  # `print` reports that a descriptor cannot be written to only if it is named with -u.
  [[ -z $_hive_prints_to_input ]] || _hive_print() {
    \builtin print -nru0 -- "$1" || { _hive_reopen && \builtin print -nru0 -- "$1"; }
  }
  \builtin typeset -ga precmd_functions preexec_functions zshaddhistory_functions
  [[ -o promptsubst ]] || _hive_site_prompt=''
  [[ -z $_hive_debug ]] || _hive_mark 8 0 lost-trap
  [[ ${(t)precmd_functions}${(t)preexec_functions} != *readonly* ]] || _hive_mark 8 0 late-hooks
  _hive_assign MAILCHECK 0
  \builtin eval 'zshaddhistory_functions+=(_hive_is_users_line)'
  _hive_assign HISTORY_IGNORE "(${HISTORY_IGNORE:+$HISTORY_IGNORE|}*_hive_l*)"
  if [[ -n ${HISTFILE-} ]]; then
    [[ $("command" tail -n 50 "$HISTFILE") != *_hive_l* ]] || \builtin fc -AI
    \builtin eval '\builtin fc -p "$HISTFILE" "$HISTSIZE" "$SAVEHIST"'
  elif _hive_l=$HISTSIZE && (HISTFILE=''); then
    \builtin fc -p
    HISTSIZE=$_hive_l
  fi
}
