# shellcheck shell=ksh disable=SC1001,SC2016,SC2034,SC2154,SC2119,SC2120
# This file serves ksh and mksh, and is sent after posix.sh.

# printf is not built into mksh.
_hive_put() { \command print -nr -- "$1"; }

_hive_remember() { \command print -sr -- "$_hive_c"; }

# `read` goes through a line editor unless the locale is C and the editing modes are off.
if (LC_ALL=C); then _hive_read() { LC_ALL=C \command read -r "$@" _hive_l; }; fi

_hive_arm() {
  _hive_idle=${TMOUT-}
  _hive_has_prompt || _hive_assign PS1 "$_hive_prompt"
  [ "${PS2-}" = "$_hive_prompt2" ] || _hive_assign PS2 "$_hive_prompt2"
  case $_hive_attached in 1)
    "command" "$_hive_stty" echo
    \set -o emacs
    ;;
  *) \set +o emacs +o vi +o gmacs ;;
  esac
}

# ksh hangs if its prompt reads the terminal, but it need not: it empties the terminal's input itself when a signal has ended a program.
_hive_holding='$({ _hive_mark 4 "$?"; } 2>&-)'

# mksh gives `command eval` variables and arguments of its own.
case $KSH_VERSION in *MIRBSD*)
  _hive_assign() { (\eval "$1=") && \eval "$1=\$2"; }
  _hive_holding='${ { _hive_hold "$?"; } 2>&-;}'
  _hive_start() {
    _hive_loop=${_hive_loop/command eval/builtin eval}
    (PS1='') && \typeset -g +x PS1
  }
  ;;
esac
