# shellcheck shell=sh disable=SC2016,SC2034,SC2086,SC2154
# Stops a job and its children.

# Prints the number, state, parent, group and session of every process. A container may have no ps.
list_processes() {
  if [ -r /proc/self/stat ]; then cat /proc/[0-9]*/stat | sed 's/ (.*) / /'
  else ps -A -o pid= -o stat= -o ppid= -o pgid=
  fi
}

# Sets hive_family to the processes in the group or session of $1, those that it held before, and their descendants.
# Parents come first, or a shell would outlive its child for long enough to start its next command.
find_family() {
  hive_family=$(list_processes | awk -v leader="$1" -v self=$$ -v known=" $hive_family " '
    function visit(p) {
      if (p in seen) return
      seen[p] = 1
      if (parent[p] in parent) visit(parent[p])
      if (p == self || parent[p] in spared) spared[p] = 1
      else if (p in ours || parent[p] in ours) { ours[p] = 1; printf "%s ", p }
    }
    $2 !~ /^Z/ { parent[$1] = $3; if ($4 == leader || $5 == leader || index(known, " " $1 " ")) ours[$1] = 1 }
    END { for (pid in parent) visit(pid) }')
}

# A line that uses sudo has children of root's. Its sudo had no terminal to ask on, so it needs no password here either.
signal_family() {
  hive_denied=''
  for hive_child in $hive_family; do
    kill -s "$1" "$hive_child" && continue
    find_birth "$hive_child"
    [ -z "$hive_birth" ] || hive_denied="$hive_denied $hive_child"
  done
  [ -z "$hive_denied" ] || [ -p "$hive_job/orders" ] || sudo -n /bin/sh -c 'kill "$@"' sh -s "$1" $hive_denied
}

# Waits for the family of $1 to end: for a second, and then for each of the times in $2.
await_family() {
  for hive_try in 0.1 0.2 0.3 0.4 $2; do
    [ -n "$hive_family" ] || return 0
    sleep "$hive_try" || sleep 1
    find_family "$1"
  done
  [ -z "$hive_family" ]
}

stop_processes() {
  trap '' HUP TERM PIPE
  hive_family=''
  find_family "$1"
  signal_family TERM
  signal_family CONT
  await_family "$1" '1 1 1 1' && return
  signal_family KILL
  await_family "$1" '1 1'
} >/dev/null 2>&1

# The user cannot signal root's processes. So while this shell lives, root looks for an order on descriptor 4.
watch_orders() {
  while kill -0 $$; do
    read -r hive_text <&4 && exec /bin/sh -c 'eval "$hive_script"' hive-job stop_processes "$1"
    sleep 1
  done >/dev/null 2>&1 &
}

stop() {
  umask 077
  find_folder
  find_job "$hive_name" || { say unknown; return; }
  find_state
  [ -n "$hive_alive" ] || { say over "$hive_state" "$hive_code"; return; }
  [ "$hive_state" != running ] || true >"$hive_job/killed"
  [ ! -p "$hive_job/orders" ] || echo stop 1<>"$hive_job/orders"
  if stop_processes "$hive_pid"; then say stopped; else say survived $hive_family; fi
}
