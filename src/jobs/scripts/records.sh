# shellcheck shell=sh disable=SC2034,SC2154
# Finds jobs and tells their state. docs/jobs.md describes the files. Every other script here follows this one.
# hive sets hive_token, hive_root, hive_name and hive_id. All variables have that prefix, since a job inherits the
# environment, and a plainer name could overwrite one of the user's.

hive_path=${hive_path-$PATH}
PATH=$hive_path:/usr/bin:/bin

# Prints one line for hive. The control character keeps it apart from a job's output and from a trace.
say() { printf '\036%s %s\n' "$hive_token" "$*"; }

# Sets hive_folder. Homes may be shared, so each host has a folder of its own.
find_folder() {
  hive_host='' hive_machine='' hive_boot=-
  read -r hive_host </proc/sys/kernel/hostname || hive_host=$(uname -n)
  read -r hive_machine </etc/machine-id
  read -r hive_boot </proc/sys/kernel/random/boot_id
  hive_folder=$hive_root/1/$hive_host-$hive_machine
} 2>/dev/null

# Sets hive_birth to the start time of process $1, which tells it from a later one with that number. Empty if it is gone.
# shellcheck disable=SC2046,SC2086
find_birth() {
  hive_birth=''
  if [ -r /proc/self/stat ]; then
    read -r hive_stat <"/proc/$1/stat" || return
    set -- ${hive_stat##*\) }
    [ "$1" = Z ] || hive_birth=${20}
  else
    set -- $(LC_ALL=C TZ=UTC ps -o stat= -o lstart= -p "$1")
    case ${1-Z} in Z*) ;; *) hive_birth=$3-$4-$5-$6 ;; esac
  fi
} 2>/dev/null

# Sets hive_job to the folder of the latest job called $1, and hive_number to its number. Fails if there is none.
find_job() {
  hive_number=0
  for hive_file in "$hive_folder/$1".*; do
    case ${hive_file##*.} in *[!0-9]*) continue ;; esac
    [ "${hive_file##*.}" -lt "$hive_number" ] || hive_number=${hive_file##*.}
  done
  hive_job=$hive_folder/$1.$hive_number
  [ -d "$hive_job" ]
}

# Sets hive_state, hive_code, and hive_alive if the job's first process is still there.
find_state() {
  hive_pid='' hive_job_id=- hive_alive='' hive_code=-
  # Another hive may be starting this job just now.
  for hive_try in 1 2 3; do
    [ -s "$hive_job/process" ] || [ -e "$hive_job/lost" ] || [ ! -d "$hive_job" ] || sleep 1
  done
  read -r hive_job_boot hive_pid hive_job_birth hive_job_id <"$hive_job/process"
  case $hive_pid in
  '' | *[!0-9]* | 0 | 1) hive_state=damaged ;;
  *)
    find_birth "$hive_pid"
    if [ "$hive_job_boot" != "$hive_boot" ]; then hive_state=rebooted
    elif [ -n "$hive_birth" ] && [ "$hive_birth" = "$hive_job_birth" ]; then hive_state=running hive_alive=1
    else hive_state=lost
    fi
    ;;
  esac
  # The exit code is read last, so that a job which ends just now is not taken for lost.
  for hive_file in "$hive_job"/exit-*; do
    [ -e "$hive_file" ] && hive_state=ended hive_code=${hive_file##*-}
  done
  [ "$hive_state" = running ] || [ ! -e "$hive_job/killed" ] || hive_state=killed
} 2>/dev/null

# Removes the jobs that ended, or were found lost, more than seven days ago. It passes over the job in $1.
clear_old() {
  hive_spared=$1
  set --
  for hive_job in "$hive_folder"/*.[0-9]*; do
    [ -d "$hive_job" ] || continue
    [ "$hive_job" != "$hive_spared" ] || continue
    find_state
    case $hive_state in running) continue ;; ended | killed) ;; *) [ -e "$hive_job/lost" ] || mark_lost ;; esac
    set -- "$@" "$hive_job"
  done
  [ $# = 0 ] || find "$@" -prune -mtime +6 -exec rm -rf {} \;
} 2>/dev/null

# In an inner shell of root's, the file must still be the user's.
mark_lost() {
  true >"$hive_job/lost"
  [ -z "${hive_owner-}" ] || chown -h "$hive_owner" "$hive_job/lost"
}
