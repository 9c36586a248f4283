# shellcheck shell=sh disable=SC1001,SC2016,SC2034,SC2154
# Runs before a command that may start a pager under sudo.

# sudo drops PAGER and its kin, and refuses many users who ask to keep them. But no program pages into a pipe.
_hive_sudo() {
  case " $* " in
  *[\ -]edit[\ -]* | *" debug "* | *" gdb "*) ;;
  *[\ /]git\ log\ * | *[\ /]git\ *\ log\ * | *[\ /]git*\ diff\ * | *[\ /]git*\ show\ * | *[\ /]git*\ blame\ * | \
    *[\ /]git*\ branch\ * | *[\ /]git*\ grep\ * | *[\ /]git*\ reflog\ * | *[\ /]git*\ shortlog\ * | \
    *[\ /]git*\ help\ * | *[\ /]git*\ list\ * | *[\ /]git*\ --list\ * | *[\ /]git*\ -l\ * | *[\ /]git*\ tag\  | \
    *[\ /]man\ * | *[\ /]psql*\ -[clf]* | *[\ /]systemctl\ * | *[\ /]journalctl\ * | *[\ /]loginctl\ * | \
    *[\ /]networkctl\ * | *[\ /]resolvectl\ * | *[\ /]timedatectl\ * | *[\ /]coredumpctl\ * | *[\ /]busctl\ *)
    if [ -t 1 ]; then
      { _hive_sudo_piped "$@"; } 4>&1
      return
    fi
    ;;
  esac
  "command" sudo "$@"
}

_hive_sudo_piped() (
  \command exit "$({ {
    if "command" sudo "$@" 3>&- 4>&-; then _hive_put 0 >&3; else _hive_put "$?" >&3; fi
  } | "command" cat >&4; } 3>&1)"
)

# Stands in for sudo during one command, unless the user has a function of that name.
_hive_wrap_sudo() {
  case $("command" -v sudo) in
  /*) \command eval 'sudo() { _hive_sudo "$@"; }' ;;
  alias*) \command eval 'function sudo { _hive_sudo "$@"; }' ;;
  *) return ;;
  esac
  _hive_has_sudo=1
}

_hive_unwrap_sudo() {
  case $_hive_has_sudo in 1) \unset -f sudo ;; esac
}

_hive_has_sudo=''
_hive_wrap_sudo
