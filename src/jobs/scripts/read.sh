# shellcheck shell=sh disable=SC2034,SC2154
# Lists jobs, and follows one.

# With `mark` as $1, the jobs that are over count as seen from now on.
list() {
  umask 077
  find_folder
  clear_old ''
  for hive_each in "$hive_folder"/*.[0-9]*; do
    hive_name=${hive_each##*/}
    hive_name=${hive_name%.*}
    find_job "$hive_name"
    [ "$hive_job" = "$hive_each" ] || continue
    find_state
    if [ -e "$hive_job/seen" ]; then hive_seen=seen; else hive_seen=new; fi
    say job "$hive_state" "$hive_code" "$hive_name" "$hive_job_id" "$hive_seen"
    [ "$1" != mark ] || mark_seen
  done
  say listed
}

mark_seen() { [ "$hive_state" = running ] || [ -e "$hive_job/seen" ] || true >"$hive_job/seen"; } 2>/dev/null

# Prints the output from byte $1 on, counted from 1, until the job is over. If hive_id is set, it must be that job.
follow() {
  umask 077
  find_folder
  find_job "$hive_name" || { say unknown; return; }
  find_state
  [ "${hive_id:-$hive_job_id}" = "$hive_job_id" ] || { say unknown; return; }
  [ -r "$hive_job/output" ] || { say removed; return; }
  # Without a terminal nothing signals this loop when hive has gone, but its input ends.
  exec 3<"$hive_job/output" 4<&0 2>/dev/null
  [ -t 0 ] || { { read -r hive_text <&4; kill $$; } >/dev/null & hive_watcher=$!; }
  say begin "$hive_job_id"
  tail -c "+$1" <&3
  hive_polls=0 hive_late=0
  # The last output may still be on its way to the file. But a child that the job has left may keep it open for ever.
  while [ "$hive_state" = running ] || { [ -n "$hive_alive" ] && [ -s "$hive_job/writing" ] && [ $((hive_late += 1)) -le 20 ]; }; do
    if [ $((hive_polls += 1)) -le 10 ] || [ "$hive_late" -gt 0 ]; then sleep 0.1; else sleep 0.5; fi || sleep 1
    [ -e "$hive_job/output" ] || break
    find_state
    cat <&3
  done
  cat <&3
  if [ ! -e "$hive_job/output" ]; then say removed
  elif [ -e "$hive_job/cut" ]; then say over "$hive_state" "$hive_code" cut
  else say over "$hive_state" "$hive_code"
  fi
  mark_seen
  [ -t 0 ] || kill "$hive_watcher"
}
