# shellcheck shell=bash disable=SC1001,SC2016,SC2034,SC2154,SC2059,SC2119,SC2120
# bash runs the gate as its last prompt hook. Where PROMPT_COMMAND is read-only, it runs hive's own loop.

_hive_version=$((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1]))

_hive_put() { \builtin printf %s "$1"; }

# `local` fails for a read-only variable in every version, whereas `printf -v` succeeds before bash 5.
_hive_is_writable() { \builtin local "$1"; }

_hive_assign() { _hive_is_writable "$1" && \builtin eval "$1=\$2"; }

# Calls the function $1, in the C locale if the user's is one such as Shift-JIS. There, bash misreads the quoting of its
# own patterns, and takes a line's end for part of a character. The sample is two characters in UTF-8, and six bytes.
_hive_in_bytes() {
  case ${#_hive_utf8_sample} in 2 | 6) ;; *) _hive_is_writable LC_ALL && \builtin local LC_ALL && LC_ALL=C ;; esac
  "$1"
}
_hive_utf8_sample=$'\346\227\245\346\234\254'

_hive_wait_in_bytes() { _hive_in_bytes _hive_wait; }

# A command that reads the history gets no entry, or `fc` would find itself.
# Before bash 4.4, the first `history -s` after a line from the prompt replaces that line, so it must wait for hive's own.
_hive_remember() {
  [[ -o history && $1 != *f* ]] || return
  if ((_hive_version >= 404)) || [[ -n $_hive_looping ]]; then \builtin history -s -- "$_hive_c"; else _hive_entry=$_hive_c; fi
}

# Takes the line that bash has just read at its prompt out of the history. In hive's loop no further line comes from the
# prompt, so an old bash needs its first `history -s` here.
_hive_forget_line() {
  if [[ -n $_hive_entry ]]; then
    \builtin history -s -- "$_hive_entry"
    _hive_entry=''
  elif ((_hive_version < 404)) && [[ -n $_hive_loop ]]; then
    \builtin history -s _hive_spare
    _hive_l=$(\builtin history 1)
    _hive_l=${_hive_l#"${_hive_l%%[0-9]*}"}
    [[ $_hive_l != *_hive_spare ]] || \builtin history -d "${_hive_l%%[!0-9]*}"
  else
    \builtin history -p ''
  fi
}

_hive_expand_prompt() { : "${_hive_site_prompt@P}"; }

# A program that a prompt hook runs, hive's stty too, stays in the table of jobs until it is reported. So the free job
# numbers are noted before the hooks run: `jobs -x` replaces the others by process ids.
_hive_note_jobs() { \builtin jobs -x _hive_set_free_jobs %1 %2 %3 %4 %5 %6 %7 %8 %9 %10 %11 %12 %13 %14 %15 %16; }

_hive_set_free_jobs() { _hive_free_jobs=("$@"); }

_hive_before_hooks() {
  case $- in *u*) _hive_note_jobs ;; *) [[ -z ${!-} ]] || _hive_note_jobs ;; esac
  _hive_jobs_noted=1
  _hive_end "$1" "$2"
}

# bash would otherwise say which jobs have ended after the next command has begun. The user sees only the last list.
_hive_report_jobs() {
  case $- in *u*) ;; *) [[ -n ${!-} ]] || return 0 ;; esac
  \builtin jobs "${_hive_free_jobs[@]}"
  \builtin jobs -rn
  \builtin jobs -n >&0
}

# $1 is the id of the command in _hive_c, which bash itself reads from the next line.
_hive_direct() { _hive_accept "$1" 2 && _hive_restore_options; }

# This is the gate's usual case in the fewest steps, since each costs bash dearly just after a fork: the last command has
# changed nothing that matters, and the next one is direct. All else is left to the gate itself.
_hive_short_gate() {
  if [ "$_hive_state${!-}${TMOUT-}${PS0-}${PS1-}${PS2-}${PROMPT_COMMAND[*]-}$SHELLOPTS" = "$_hive_usual" ]; then
    _hive_state=waiting _hive_exit=$1 _hive_last=$2
    \builtin printf "$_hive_ready_format" "$_hive_id" "$1" "${PWD-}" >&0 || _hive_ready
    IFS=$_hive_us \builtin read -r _hive_l _hive_j _hive_c _hive_k
    if [ "$_hive_k" = "$_hive_probe" ]; then
      _hive_id=$_hive_j _hive_state=running _hive_shown=''
      \builtin printf "$_hive_begin_format" "$_hive_j" "$_hive_c" "$_hive_j" >&0
    else
      _hive_l+=$_hive_j$_hive_c$_hive_k
      _hive_wait_in_bytes || :
    fi
  else
    _hive_gate "$1" "$2" || :
  fi
}

# The end hook has stored the command's $? and $_, which the site's hooks have since changed. If it found nothing to take
# care of, the short gate can start from those.
_hive_gate_after_hooks() {
  case $_hive_state$_hive_refusing$_hive_options in
  ended) _hive_state=running; "$_hive_first_gate" "$_hive_exit" "$_hive_last" ;;
  *) "$_hive_first_gate" "$1" "$2" ;;
  esac
}

# Until a job has been started, `${!-}` is an error under `set -u` in the older versions of bash.
_hive_old_short_gate() {
  ((_hive_version != 402)) || _hive_append_history
  case $- in *u*) _hive_gate "$1" "$2" || : ;; *) _hive_short_gate "$1" "$2" ;; esac
}

# The line editor cannot be switched from inside a hook.
_hive_enter() {
  _hive_looping='' _hive_shown=''
  [[ -o history ]] && _hive_forget_line
  # Turned on inside `eval`, the line editor would become the input of that `eval`, unless it is on already.
  [[ -n $_hive_loop ]] || case $_hive_run in
  *'-o vi'* | *'-o emacs'*) \set -o "$_hive_editor" ;;
  *) \set +o emacs +o vi ;;
  esac
  _hive_mark 6
}

_hive_leave() {
  _hive_end "$1" "$2"
  [[ -z $_hive_attached ]] || \set -o "$_hive_editor"
  _hive_save_at_exit
  \builtin shopt -s promptvars interactive_comments
  _hive_arm
}

# In the loop, there is no prompt to run the site's hooks.
_hive_hooks() {
  [[ -n $_hive_jobs_noted ]] || _hive_note_jobs
  _hive_jobs_noted=''
  [[ -n $_hive_looping ]] || return 0
  _hive_end 0 ''
  ((_hive_version != 402)) || _hive_append_history
  \unset "_hive_end_$$" "_hive_gate_$$"
  for _hive_l in ${PROMPT_COMMAND[@]+"${PROMPT_COMMAND[@]}"}; do
    _hive_status
    \builtin eval "$_hive_l"
  done
}

# Puts hive's two hooks around the site's. From bash 5.1 on, the gate is an element of its own, which an assignment
# does not replace. But an array cannot be exported.
_hive_install_hooks() {
  # Under `set -k`, `local` would not get an argument that holds a value.
  \builtin local hooks before hook others
  hooks=${PROMPT_COMMAND-} before=${PROMPT_COMMAND[*]-} others=()
  hooks=${hooks#"$_hive_end_hook$_hive_n"}
  hooks=${hooks%"$_hive_n$_hive_gate_hook"}
  hooks=${hooks//"$_hive_end_hook"/:}
  hooks=${hooks//"$_hive_gate_hook"/:}
  _hive_assign PROMPT_COMMAND "$hooks" || return
  if ((_hive_version >= 501)) && [[ ${PROMPT_COMMAND@a} != x ]]; then
    # A slice of a plain variable would be a part of its text.
    PROMPT_COMMAND[0]=$hooks
    for hook in "${PROMPT_COMMAND[@]:1}"; do
      [[ -z $hook || $hook == "$_hive_gate_hook" ]] || others+=("$hook")
    done
    [[ -z $hooks${others[*]-} ]] || hooks=$_hive_end_hook$_hive_n$hooks
    PROMPT_COMMAND=("$hooks" "${others[@]}" "$_hive_gate_hook")
  else
    _hive_assign PROMPT_COMMAND "${hooks:+$_hive_end_hook$_hive_n}$hooks$_hive_n$_hive_gate_hook"
  fi
  [[ ${PROMPT_COMMAND[0]} != "$_hive_end_hook"* ]] || _hive_assign "_hive_gate_$$" _hive_gate_after_hooks
  # Until the next prompt, a new hook may still come after the gate.
  [[ ${PROMPT_COMMAND[*]} == "$before" ]] || _hive_mode=1 _hive_armed=''
}

# Mode 2 says that bash will print nothing of its own between the gate and the command.
_hive_arm() {
  _hive_idle=${TMOUT-}
  [ "$_hive_prompt${PS1-}${PS2-}${PS0-}${PROMPT_COMMAND[*]-}$SHELLOPTS" = "$_hive_armed" ] && return
  \set +H
  \builtin shopt -s promptvars interactive_comments
  _hive_mode=2 _hive_armed=1 _hive_usual=''
  _hive_has_prompt || _hive_assign PS1 "$_hive_prompt" || _hive_mode=1
  _hive_assign PS2 "$_hive_prompt2"
  [[ -n ${PS0-} || -o emacs || -o vi ]] && _hive_mode=1
  [[ -z $_hive_attached ]] || "command" "$_hive_stty" echo
  [[ -n $_hive_loop ]] || _hive_in_bytes _hive_install_hooks || _hive_loop=$_hive_own_loop _hive_mode=1
  _hive_armed=${_hive_armed:+$_hive_prompt${PS1-}${PS2-}${PS0-}${PROMPT_COMMAND[*]-}$SHELLOPTS}
  [[ $_hive_mode$_hive_prints_to_input$_hive_attached$_hive_site_prompt == 21 ]] || return 0
  _hive_assign IFS "${IFS-$' \t\n'}" || return 0
  _hive_usual=running$PS1${PS2-}${PROMPT_COMMAND[*]}$SHELLOPTS
}

# bash 4.2 forgets which lines are new when it is hung up on in `read`, so there this follows every command.
_hive_append_history() { [[ ! -o history || -z ${HISTFILE-} ]] || \builtin history -a; }

# bash does not save its history when it is hung up on inside a hook. A second hang-up would cut this short.
_hive_save() {
  \builtin trap '' HUP
  _hive_append_history
  return "$1"
}

_hive_save_at_exit() {
  \builtin eval "\\set -- $(\builtin trap -p EXIT)"
  [[ ${3-} == *_hive_save* ]] || \builtin trap -- '{ _hive_save "$?" && : "$_hive_last"; } 2>&-'"$_hive_n${3-}" EXIT
}

# A profile's DEBUG trap goes on to see the user's commands. It does not see hive's, and prints into no result.
_hive_restore_debug_trap() {
  \builtin eval "_hive_debug=($_hive_debug)"
  [[ -z ${_hive_debug[2]-} ]] || \builtin trap -- 'case $BASH_COMMAND in _hive_* | *\"\$_hive_* | *\"\$\{_hive_*) ;; *) { '"${_hive_debug[2]}$_hive_n"'} >/dev/null 2>/dev/null ;; esac' DEBUG
}

# The hooks call through variables, so that they do nothing in a shell that inherits them.
_hive_start() {
  _hive_armed='' _hive_entry='' _hive_editor=emacs _hive_on_accept=_hive_report_jobs _hive_jobs_noted='' _hive_waiter=_hive_wait_in_bytes
  [[ -o vi ]] && _hive_editor='vi'
  [[ $- == *i* && -t 0 ]] && _hive_loop=''
  _hive_assign "_hive_end_$$" _hive_before_hooks
  _hive_first_gate=_hive_short_gate
  ((_hive_version >= 501)) || _hive_first_gate=_hive_old_short_gate
  _hive_assign "_hive_gate_$$" "$_hive_first_gate"
  _hive_ready_format=$_hive_open.5.%s.%s.2..$_hive_sample.%s$_hive_close$_hive_n
  _hive_begin_format=$_hive_open.6.%s..$_hive_close%s$_hive_break$_hive_open.2.%s..$_hive_close
  _hive_end_hook='{ "${_hive_end_'$$'-:}" "$?" "$_" && : "${_hive_last-}"; } 9>&1 >/dev/null 2>/dev/null'
  _hive_gate_hook='{ "${_hive_gate_'$$'-:}" "$?" "$_"; } 9>&1 >/dev/null 2>/dev/null'
  _hive_assign HISTIGNORE "${HISTIGNORE:+$HISTIGNORE:}* _hive_enter ||*"
  _hive_assign PROMPT_COMMAND "${PROMPT_COMMAND-}" || [[ -z ${PROMPT_COMMAND-} ]] || _hive_mark 8 0 foreign-prompt
  if [[ -n $_hive_site_prompt ]] && ((_hive_version < 404)); then
    _hive_site_prompt=''
    _hive_mark 8 0 lost-prompt
  fi
  \builtin bind 'set enable-bracketed-paste off'
  \unset MAILCHECK
  _hive_save_at_exit
  _hive_restore_debug_trap
}
