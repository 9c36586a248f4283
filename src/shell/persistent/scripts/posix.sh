# shellcheck shell=sh disable=SC1001,SC2016,SC2034,SC2154
# dash and BusyBox ash. They have no prompt hook, so they run hive's own loop.

_hive_put() { \command printf %s "$1"; }

_hive_assign() { \command eval "$1=\$2"; }

_hive_hooks() { :; }

_hive_expand_prompt() { \command eval ": <<_hive_$_hive_n$_hive_site_prompt${_hive_n}_hive_"; }

# ash adds each line to its history file as it is typed. dash has no history.
_hive_remember() {
  case ${_hive_is_ash:+${HISTFILE-}} in ?*) (\command umask 077 && _hive_put "$_hive_c$_hive_n" >>"$HISTFILE") ;; esac
}

_hive_start() {
  if \command -v let; then _hive_is_ash=1; fi
}

# ash takes a signal at its prompt for the end of its input. dash has no idle limit.
_hive_arm() {
  _hive_idle=${_hive_is_ash:+${TMOUT-}}
  _hive_has_prompt || _hive_assign PS1 "$_hive_prompt"
  [ "${PS2-}" = "$_hive_prompt2" ] || _hive_assign PS2 "$_hive_prompt2"
  case $_hive_attached in 1)
    "command" "$_hive_stty" echo
    \set +o ignoreeof
    ;;
  *) \set -o ignoreeof ;;
  esac
}
