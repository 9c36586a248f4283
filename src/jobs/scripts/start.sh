# shellcheck shell=sh disable=SC2016,SC2034,SC2154
# Starts a job. `start` runs in the foreground of the user's shell, with the line on its standard input, and leaves
# `supervise` behind. hive also sets hive_shell, hive_sudo, and hive_script to the text of these scripts.

start() {
  hive_umask=$(umask)
  umask 077
  find_folder
  if find_job "$hive_name" && find_state && [ "$hive_state" = running ]; then say taken; return; fi
  # Only one of two hives that start the same name at once can make the folder with the next number.
  hive_job=$hive_folder/$hive_name.$((hive_number + 1))
  [ -d "$hive_folder" ] || mkdir -p "$hive_folder" || { say unwritable; return; }
  [ -z "${hive_owner-}" ] || give_folders
  if ! mkdir "$hive_job"; then
    if [ -d "$hive_job" ]; then say taken; else say unwritable; fi
    return
  fi
  cat >"$hive_job/line" || give_up
  export hive_path hive_umask hive_job
  if [ -n "$hive_sudo" ]; then feed_sudo | detach | pass_on_questions; else detach </dev/null | pass_on; fi
}

# For a full disk dash says only "I/O error", so cat is left to name the cause.
give_up() {
  echo | cat >"$hive_job/trial"
  rm -rf "$hive_job"
  say unwritable
  exit
}

# A shell's `&` would make the job ignore SIGINT and SIGQUIT for good. So the second setsid does the fork, as it must
# for the leader of a session. macOS has no setsid, but it has perl. Failing both, the job gets a process group of its own.
detach() {
  exec 4<&0 </dev/null 2>&1 3<&- 5<&- 6<&- 7<&- 8<&- 9<&-
  set -- /bin/sh -c 'eval "$hive_script"' hive-job supervise "$hive_name"
  if command -v setsid >/dev/null; then exec setsid setsid "$@"
  elif command -v perl >/dev/null; then exec perl -MPOSIX -e 'exit if fork; setsid; exec @ARGV' "$@"
  else trap '' HUP; set -m; "$@" &
  fi
}

# The job's processes keep this pipe open, so this stops at the last thing that there is to say.
pass_on() {
  while IFS= read -r hive_text; do
    printf '%s\n' "$hive_text"
    case $hive_text in *"$hive_token started" | *"$hive_token refused") break ;; esac
  done
}

supervise() {
  trap : TERM
  find_folder
  find_birth $$
  for hive_file in running output; do true >"$hive_job/$hive_file" || give_up; done
  echo >"$hive_job/writing" || give_up
  [ -z "$hive_sudo" ] || mkfifo "$hive_job/orders" || give_up
  echo "$hive_boot $$ $hive_birth $hive_id" >"$hive_job/process" || give_up
  [ -z "${hive_owner-}" ] || give_job || give_up
  exec 3>&1 >/dev/null 2>&1
  run | keep_output
  clear_old "$hive_job"
}

# The rename needs no room on the disk, and a reader sees either no exit code or the whole of it.
run() {
  # A shutdown sends TERM to every process. Such a job is lost, and has no exit code of its own.
  trap '[ -e "$hive_job/killed" ] || exit' TERM
  if [ -n "$hive_sudo" ]; then
    run_under_sudo
  else
    exec 3>&- 4<&-
    echo started
    (umask "$hive_umask" && run_line) <"$hive_job/line"
  fi
  mv "$hive_job/running" "$hive_job/exit-$?"
}

# The line comes on standard input, since every user can read a process's arguments.
run_line() {
  case $hive_shell in
  *bash) set -- "$hive_shell" --norc ;;
  zsh) set -- zsh -f ;;
  *MIRBSD*) set -- mksh ;;
  ksh*) set -- ksh ;;
  *) set -- /bin/sh ;;
  esac
  case $1 in /*) hive_shell=$1 ;; *) hive_shell=$(command -v "$1") ;; esac
  [ -x "$hive_shell" ] || { set -- sh; hive_shell=/bin/sh; }
  shift
  set -- "$hive_shell" "$@" -c 'eval "exec </dev/null; $(command -p cat || /bin/cat)"' "${hive_shell##*/}"
  PATH=$hive_path
  unset hive_script hive_token hive_root hive_name hive_id hive_shell hive_sudo hive_path hive_umask hive_job hive_owner
  exec "$@" 2>&1
}

# Past the bound of 64 MiB, or on a full disk, the output is still read, so that the job is neither held up nor killed.
keep_output() {
  trap '' TERM PIPE XFSZ
  if ! read -r hive_text; then
    rm -rf "$hive_job"
    say refused >&3
    return
  fi
  say started >&3
  exec 3>&- 4<&- >>"$hive_job/output"
  for hive_file in "${hive_job%.*}".[0-9]*; do
    [ "${hive_file##*.}" -ge "${hive_job##*.}" ] || rm -rf "$hive_file"
  done
  if ! (ulimit -f 131072; exec cat); then
    true >"$hive_job/cut"
    printf '\n[hive: some output was not kept]\n'
    tail -c 65536 || cat >/dev/null
  fi
  true >"$hive_job/writing"
}
