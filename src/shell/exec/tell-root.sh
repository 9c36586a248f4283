# shellcheck shell=sh disable=SC2154
# Passes the order in $1 to the watcher that sudo-root.sh started. Fails where there is none.
tell_root() {
  for pipe in "/tmp/.$hive_token" "/dev/.$hive_token"; do
    [ -p "$pipe" ] && [ ! -h "$pipe" ] && echo "$1" 1<>"$pipe" && return;
  done;
};
