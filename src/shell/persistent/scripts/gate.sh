# shellcheck shell=sh disable=SC1001,SC2016,SC2034,SC2154,SC3028
# The gate: between two commands, it reads the terminal and acts only on lines that carry this shell's key. So a
# password that no command took can never run. docs/shell-protocol.md explains the exchange.
#
# A backslash keeps an alias from replacing a word. bash and zsh also let a function replace any built-in, so there hive
# sends `\command` as `\builtin`, and puts `\builtin` before `\set`, `\unset`, `\trap`, `\eval` and `"command"`.
# The file of each family of shells adds _hive_put, _hive_assign, _hive_remember, _hive_hooks and _hive_arm.
#
# _hive_state is running, kept (the exit code is stored), ended (hive knows it), or waiting (in the gate).

# $1 the kind of mark, $2 a number, $3 a text.
_hive_mark() { _hive_print "$_hive_open.$1.$_hive_id.${2-}.${3-}$_hive_close"; }

_hive_status() { return "$_hive_exit"; }

_hive_repair() { "command" "$_hive_stty" sane -echo -istrip -ixon -tostop "$_hive_tabs"; }

# The gate reads and prints on descriptor 0, so it undoes a command such as `exec </dev/null`. Where it cannot, the
# shell logs out, as it would under ssh. `exec` must stand alone: after `builtin`, bash would undo the redirection.
_hive_reopen() {
  if (\exec 0<>/dev/tty); then \exec 0<>/dev/tty; elif [ ! -t 0 ]; then _hive_log_out; fi
}

# Between commands, `set -a` would export hive's variables, `-v` would print its code, and `-e` could end the shell.
# $1 is `$-`. Under bash's nocasematch, `case` would take -E for -e.
_hive_hide_options() {
  \set +aev
  [ "${1#*a}" = "$1" ] || _hive_options=a$_hive_options
  [ "${1#*e}" = "$1" ] || _hive_options=e$_hive_options
  [ "${1#*v}" = "$1" ] || _hive_options=v$_hive_options
}

# A last letter `o` stands for zsh's errreturn, which has no letter of its own.
_hive_restore_options() {
  case $_hive_options in ?*)
    \set -- "$_hive_options"
    _hive_options=
    case $1 in *o) \set "-$1" errreturn ;; *) \set "-$1" ;; esac
    ;;
  esac
}

# $1 and $2 are the command's $? and $_. If the gate was waiting, a signal has ended it, and may have cost it a line.
_hive_keep() {
  case $- in *[aev]*) _hive_hide_options "$-" ;; esac
  case $_hive_state in
  running) ;;
  waiting) _hive_refusing=1 ;;
  *) return 0 ;;
  esac
  _hive_state=kept _hive_exit=$1 _hive_last=$2
}

# Runs before the site's hooks, so that what they print is in no result. They get the command's $?.
_hive_end() {
  _hive_keep "$1" "$2"
  case $_hive_state$_hive_attached in kept)
    _hive_state=ended
    _hive_mark 3 "$_hive_exit"
    ;;
  esac
  return "$_hive_exit"
}

# The mark may list several modes, and hive uses the first. The sample and the newline show how the terminal treats output.
_hive_ready() {
  case $_hive_options in *[av]*) _hive_l=1 ;; *) _hive_l='' ;; esac
  _hive_print "$_hive_open.5.$_hive_id.$_hive_exit.${_hive_refusing:+3}${_hive_looping:+0}$_hive_l$_hive_mode.${_hive_idle%%[!0-9]*}.$_hive_sample.${PWD-}$_hive_close$_hive_n"
}

# Makes the gate accept no command until the next resync.
_hive_refuse() {
  case $_hive_state in waiting)
    _hive_refusing=1
    _hive_ready
    ;;
  esac
}

# Succeeds if PS1 is hive's prompt. While a person is attached, PS1 may hold more, such as a virtualenv's name.
_hive_has_prompt() {
  case $_hive_attached.${PS1-} in ".$_hive_prompt" | 1.*"$_hive_prompt"*) ;; *) return 1 ;; esac
}

# Fails if the shell is to go to its own prompt rather than run a command.
_hive_gate() {
  _hive_keep "$1" "$2"
  _hive_hooks
  case $_hive_site_prompt in ?*) (_hive_expand_prompt) ;; esac
  _hive_arm
  case $_hive_attached in 1)
    _hive_state=running
    _hive_has_prompt || _hive_mark 4 "$_hive_exit"
    _hive_restore_options
    return 1
    ;;
  esac
  _hive_state=waiting _hive_failures=0
  _hive_ready
  _hive_l=''
  "$_hive_waiter"
}

# Acts on the line in _hive_l and on further ones, until one of them ends the wait.
_hive_wait() {
  while :; do
    case $_hive_l in
    '' | "$_hive_probe") ;;
    "#$_hive_key:"*)
      _hive_failures=0
      case $_hive_refusing in '') \command eval "${_hive_l#*:}" ;; esac
      ;;
    "#$_hive_us"*"$_hive_us$_hive_probe")
      _hive_failures=0 _hive_l=${_hive_l#??}
      _hive_c=${_hive_l#*"$_hive_us"}
      _hive_c=${_hive_c%"$_hive_us"*}
      case $_hive_refusing in '') _hive_direct "${_hive_l%%"$_hive_us"*}" ;; esac
      ;;
    *"$_hive_key="*) _hive_resync "${_hive_l##*=}" && _hive_ready ;;
    # The terminal has changed the probe, and would change the command too.
    *"$_hive_key?"* | *'()*+,-./'*) _hive_repair; _hive_refuse ;;
    esac
    case $_hive_state in waiting) ;; running) return 0 ;; *) return 1 ;; esac
    case $_hive_idle$_hive_stuck in '' | 0) _hive_read ;; *) _hive_read_with_care ;; esac || _hive_read_failed
  done
}

_hive_read() { \command read -r "$@" _hive_l; }

_hive_clock() {
  _hive_now=${SECONDS:-$("command" date +%s)}
  _hive_now=${_hive_now%%[!0-9]*}
}

_hive_read_with_care() {
  case $_hive_stuck in 1) _hive_read </dev/tty; return ;; esac
  case $_hive_idle in *[!0-9]*) _hive_read; return ;; esac
  _hive_clock
  _hive_since=$_hive_now
  _hive_read -t "$_hive_idle" && return
  _hive_clock
  _hive_now=$((_hive_now - _hive_since))
  [ "${_hive_now%.}" -lt "$_hive_idle" ] || _hive_log_out
  return 1
}

# A shell with stopped jobs ignores the first exit.
_hive_log_out() {
  \command exit
  \command exit
}

# One failure is a stray Ctrl-D or a signal. Several mean that the shell's input has been redirected, or that a program
# has left the terminal non-blocking, and very many that it is gone. Under zsh's forcefloat, a sum ends in a dot.
_hive_read_failed() {
  _hive_l='' _hive_failures=$((_hive_failures + 1))
  case ${_hive_failures%.} in
  3)
    if [ -t 0 ] || [ -z "$_hive_on_terminal" ]; then _hive_stuck=1; else _hive_reopen; fi
    _hive_repair
    _hive_refuse
    ;;
  50) _hive_log_out ;;
  esac
}

# $1 is `id.kill.`. Only the shell's own prompt can make a terminal block again, so a stuck gate goes there.
_hive_resync() {
  [ "${1%%.*}" -ge "$_hive_id" ] || return 1
  _hive_id=${1%%.*} _hive_refusing='' _hive_attached='' _hive_failures=0
  _hive_prompt=$_hive_mark_prompt _hive_prompt2=$_hive_mark_prompt2
  [ "$_hive_on_accept" != _hive_write_prompt ] || _hive_write_prompt "$_hive_id"
  case $1 in *.1.*) _hive_kill_job ;; esac
  _hive_repair
  case $_hive_stuck in 1)
    _hive_stuck='' _hive_state=ended _hive_shown=1
    return 1
    ;;
  esac
}

# Carries out a resync whose line has reached the shell's own prompt rather than the gate. $1 is the key.
_hive_resume() {
  [ "$1" = "$_hive_key" ] || return 0
  _hive_keep 0 ''
  _hive_state=ended
  _hive_resync "$2"
  _hive_arm
}

# A command may end by itself just as Ctrl-Z is typed, and the current job is then a running one of the user's. The
# file is for dash, which lists no jobs in a subshell.
_hive_kill_job() {
  _hive_l=$("command" mktemp) && LC_ALL=C \command jobs %+ >|"$_hive_l"
  if ! "command" grep -q '^[^A-Za-z]*[Rr]unning' "$_hive_l" && \command jobs %+; then
    if \command kill -KILL %+; then \command wait %+; else _hive_mark 8 0 unkilled; fi
  fi
  \command jobs
  "command" rm -f "$_hive_l"
}

# A family of shells may name a function here, which then gets each command's id before the command is accepted.
_hive_on_accept=''

# $1 is the command's id. bash can keep a line that it had read when a signal came, and hand it over after the resync.
# $2 is the mark that follows the command's text, which is printed for the site's recording of the session.
_hive_accept() {
  [ "$1" -gt "$_hive_id" ] || return 1
  case $_hive_on_accept in ?*) "$_hive_on_accept" "$1" ;; esac
  _hive_id=$1 _hive_state=running _hive_run='' _hive_shown=$_hive_looping
  _hive_print "$_hive_open.6.$1..$_hive_close$_hive_c$_hive_break$_hive_open.$2.$1..$_hive_close"
}

# Makes _hive_run, the text for `eval`. $1 is the id, and $2 what $? must be at the start. The letters of $3 ask for:
# h an entry in the history (with f, for a command that reads the history), e echo,
# k and u a last line that keeps $? and $_ (with u, the earlier $_).
# That last line also keeps `eval` from failing, which would end the shell under `set -e` or run an ERR trap twice.
_hive_wrap() {
  _hive_accept "$1" 6 || return
  _hive_exit=$2
  _hive_run='{ _hive_begin "$_hive_last"; } 9>&1 >/dev/null 2>/dev/null && { : "$_hive_last"; } >/dev/null 2>/dev/null; '$_hive_c
  case $_hive_options$3 in
  *v*) ;;
  *k*) _hive_run=$_hive_run$_hive_n$_hive_n'{ _hive_keep "$?" "$_"; } 2>/dev/null' ;;
  *u*) _hive_run=$_hive_run$_hive_n$_hive_n'{ _hive_keep "$?" "$_hive_last"; } 2>/dev/null' ;;
  esac
  case $3 in *h*) _hive_remember "$3" ;; esac
  case $3 in *e*) "command" "$_hive_stty" echo ;; esac
}

_hive_begin() {
  _hive_c='' _hive_run='' _hive_l=''
  _hive_mark 2
  _hive_restore_options
  return "$_hive_exit"
}

# Starts each line that hive types at the shell's own prompt.
_hive_enter() { _hive_looping=''; }

# A shell that has no usable prompt hook runs this loop in the place of its own.
_hive_own_loop='_hive_looping=1 _hive_shown=1
while { _hive_gate "$?" "$_"; } 9>&1 >/dev/null 2>/dev/null; do \command eval "$_hive_run"; done'

# An interrupt, and in mksh most errors, throw the shell out of that loop. Its prompt then runs this, which drops input
# as the gate does. Only the shell itself can act on the resync that ends the wait, so hive is told to repeat it.
# Outside the loop it only prints the prompt's mark, which as a part of PS1 would follow `exec 2>FILE` into the file.
_hive_hold() {
  case $- in *[aev]*) _hive_hide_options "$-" ;; esac
  _hive_mark 4 "$1"
  while [ -n "$_hive_looping" ] && _hive_read; do
    case $_hive_l in *"$_hive_key="*)
      _hive_l=${_hive_l##*=}
      _hive_mark 8 "${_hive_l%%.*}" held
      return
      ;;
    esac
  done
}
_hive_holding='$({ _hive_hold "$?"; } 2>&-)'

# $1 is the prompt for a person.
_hive_attach() { _hive_attached=1 _hive_prompt=$1 _hive_prompt2='> '; }

# $1 is a name, and $2 its value. A variable that a profile has made read-only is left alone.
# shellcheck disable=SC2163
_hive_unset() { \command unset -v "$1"; }
_hive_export() { _hive_assign "$1" "$2" && \command export "$1"; }
