# shellcheck shell=sh disable=SC2012,SC2034,SC2046,SC2086,SC2154,SC3067
# Runs first in a shell that the user has started, as with `sudo -i`. Jobs belong to the user who logged in, so that a
# later hive finds them. But a shell of some third user's, or on another machine, keeps to its own folder.

# The arguments are the login shell's process, its home, and its folder for jobs.
use_login_folder() {
  hive_pid=$$
  while [ "$hive_pid" != "$1" ]; do
    [ "${hive_pid:-0}" -gt 1 ] || return
    find_parent
  done
  if [ "$(id -u)" = 0 ]; then
    # NFS may not let root write there.
    [ -w "$2" ] || return
    hive_owner=$(ls -ldnL "$2" | awk '{ print $3 ":" $4 }')
    export hive_owner
  else
    [ -O "$2" ] || return
  fi
  hive_home=$2 hive_root=$3
  say login-folder
} 2>/dev/null

find_parent() {
  if read -r hive_stat <"/proc/$hive_pid/stat"; then set -- ${hive_stat##*\) }; else set -- - $(ps -o ppid= -p "$hive_pid"); fi
  hive_pid=${2-}
}

# Gives the user the folders that root has had to make above the job's.
give_folders() {
  hive_file=$hive_folder
  while case $hive_file in "$hive_home"/* | "$hive_root"*) true ;; *) false ;; esac; do
    [ ! -O "$hive_file" ] || chown -h "$hive_owner" "$hive_file"
    hive_file=${hive_file%/*}
  done
}

# Gives the user the job's files, and a way to stop it. The pipe is opened for writing first, or opening it would block.
# shellcheck disable=SC2094
give_job() {
  mkfifo "$hive_job/orders" && chown -hR "$hive_owner" "$hive_job" || return
  watch_orders $$ 5<>"$hive_job/orders" 4<"$hive_job/orders" 5>&-
}
