# shellcheck shell=sh disable=SC1001,SC2016,SC2034,SC2154
# This file serves dash, BusyBox ash and FreeBSD's sh. They have no prompt hook, so they run hive's own loop.

_hive_put() { \command printf %s "$1"; }

_hive_assign() { \command eval "$1=\$2"; }

_hive_hooks() { :; }

_hive_expand_prompt() { \command eval ": <<_hive_$_hive_n$_hive_site_prompt${_hive_n}_hive_"; }

# ash adds each line to its history file as it is typed. dash has no history.
_hive_remember() {
  case ${_hive_is_ash:+${HISTFILE-}} in ?*) (\command umask 077 && _hive_put "$_hive_c$_hive_n" >>"$HISTFILE") ;; esac
}

# FreeBSD's sh does not expand PS1, so its prompt is written out anew for each id, which is $1. The mark cannot hold the
# exit code, and gives that of an interrupt. The shell prints its two backslashes as one, and hive takes no mark that has
# both, so `echo "$PS1"` ends no command. `unset` keeps PS1 from being exported.
_hive_write_prompt() {
  case $_hive_attached in
  1) _hive_prompt="$_hive_open.4.$1.0.\\\\$_hive_close${HIVE_HOST-}:\\w\\\$ " ;;
  *) _hive_prompt="$_hive_open.4.$1.130.\\\\$_hive_close" ;;
  esac
  \command unset PS1 && PS1=$_hive_prompt
}

# ash has `let`, and FreeBSD's sh has `setvar` as well. Of any other shell, only a prompt can show whether it expands PS1.
# So the greeting's line ends without entering the loop, and hive has typed a further line, which calls the next function.
_hive_start() {
  _hive_is_ash='' _hive_expands=''
  if \command -v let && \command -v setvar; then
    _hive_on_accept=_hive_write_prompt _hive_site_prompt=''
  elif \command -v let; then
    _hive_is_ash=1
  elif _hive_l=${PS1-} && [ -n "$_hive_on_terminal" ] && [ "${-#*i}" != "$-" ] && _hive_assign PS1 "$_hive_l"; then
    _hive_own_prompt=$_hive_l
    _hive_loop='PS1=\${_hive_expands:=1}'
  fi
}

# Where PS1 is not expanded, the shell keeps its own prompt, and hive knows that by its looks.
_hive_check_prompt() {
  _hive_loop=$_hive_own_loop
  case $_hive_expands in '')
    PS1=$_hive_own_prompt _hive_site_prompt='' _hive_keeps_prompt=1
    _hive_mark 8 0 foreign-prompt
    ;;
  esac
}

# ash takes a signal at its prompt for the end of its input. dash has no idle limit.
_hive_arm() {
  _hive_idle=${_hive_is_ash:+${TMOUT-}}
  [ -z "$_hive_on_accept" ] || _hive_write_prompt "$_hive_id"
  _hive_has_prompt || [ -n "${_hive_keeps_prompt-}" ] || _hive_assign PS1 "$_hive_prompt"
  [ "${PS2-}" = "$_hive_prompt2" ] || _hive_assign PS2 "$_hive_prompt2"
  case $_hive_attached in 1)
    "command" "$_hive_stty" echo
    \set +o ignoreeof
    ;;
  *) \set -o ignoreeof ;;
  esac
}
