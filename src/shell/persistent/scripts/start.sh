# shellcheck shell=sh disable=SC1001,SC2016,SC2034,SC2154,SC3028
# This is the last part of the set-up. Marks of kind 8 tell hive about this shell.

_hive_state=ended _hive_exit=0 _hive_last='' _hive_run='' _hive_mode=0 _hive_idle='' _hive_shown=1 _hive_one=1
_hive_refusing='' _hive_stuck='' _hive_attached='' _hive_looping='' _hive_prints_to_input='' _hive_none=''
_hive_loop=$_hive_own_loop _hive_on_terminal='' _hive_waiter=_hive_wait
[ ! -t 0 ] || _hive_on_terminal=1

# Marks go to the terminal even after `exec >FILE`. Where the profile sends all output through a pipe, they must
# follow it there to keep their place, and descriptor 9 is that pipe.
if [ -n "$_hive_piped" ]; then
  _hive_print() {
    if [ -t 0 ] && [ ! -p /dev/fd/9 ] && [ ! -S /dev/fd/9 ]; then _hive_put "$1" >&0; else _hive_put "$1" >&9; fi
  }
elif _hive_put . >&0; then
  _hive_prints_to_input=1
  _hive_print() { _hive_put "$1" >&0 || { _hive_reopen && _hive_put "$1" >&0; }; }
else
  _hive_print() { _hive_put "$1" >/dev/tty; }
fi

_hive_stty='stty'
for _hive_l in /bin/stty /usr/bin/stty; do
  case $- in *r*) ;; *) [ -x "$_hive_l" ] && _hive_stty=$_hive_l ;; esac
done
# uutils' stty before 0.9 refuses `tabs`, and then changes nothing. The last word only repeats one that stands before it.
for _hive_tabs in tabs tab0 -echo; do
  _hive_repair && \break
  [ "$_hive_tabs" != -echo ] || _hive_mark 8 0 no-stty
done

# A prompt that runs commands is a hook too.
case ${PS1-} in *_hive_one*) _hive_site_prompt='' ;; *'$('* | *'`'*) _hive_site_prompt=$PS1 ;; *) _hive_site_prompt='' ;; esac

# The prompt is a mark, for when the shell falls out of the gate. It is silent once after the gate has let a line
# through. It is made of references, so that `echo "$PS1"` or a shell that inherits it prints no mark.
_hive_mark_prompt='${_hive_one:+${_hive_shown:+$_hive_open.4.$_hive_id.$?.$_hive_close}${_hive_one#${_hive_shown:=1}}}${_hive_none-$ }'
_hive_mark_prompt2='${_hive_one:+$_hive_open.7.$_hive_id..$_hive_close}${_hive_none-> }'
_hive_start
_hive_prompt=$_hive_mark_prompt _hive_prompt2=$_hive_mark_prompt2
_hive_arm
if [ -n "$_hive_loop" ] && [ -z "$_hive_piped" ]; then
  _hive_mark_prompt='${_hive_one:+'$_hive_holding'}${_hive_none-$ }'
  _hive_prompt=$_hive_mark_prompt
  _hive_arm
fi
[ "${PS1-}" = "$_hive_prompt" ] || [ -z "$_hive_loop" ] || _hive_mark 8 0 foreign-prompt

_hive_mark 8 "${EUID:-$("command" id -u)}" "user=$("command" id -un || _hive_put "${USER-}")"
_hive_mark 8 0 "home=${HOME-}"
[ ! -d "${HOME-}/.local/state/hive/jobs" ] || _hive_mark 8 0 jobs

# At a time limit, this trap makes the shell drop the rest of its line. SIGURG is ignored by default, so it is harmless should
# another program have replaced the shell. ksh93 can be left with SIGINT blocked, and then needs the break.
# Before bash 5, `trap - INT` inside a trap makes SIGINT fatal, so there a user's own trap on it stays.
if [ "${_hive_version:-500}" -lt 500 ]; then _hive_l=''; else _hive_l='\trap - INT; '; fi
\trap "$_hive_l"'\command kill -INT $$; ${KSH_VERSION:+break 999}' URG
