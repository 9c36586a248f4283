# shellcheck shell=sh disable=SC2012,SC2046,SC2154
# Installs files, checks them, and puts the old ones back. It follows shell-files.sh, and docs/editing.md describes what
# it stores. A change's files are numbered from 1. `apply_change` and `undo_change` print a verdict and a number, and
# then any text that explains them.

# Each command runs with no input, so the watcher in `run_check` needs this copy of the shell's own.
exec 4<&0

# Sets `store`. Homes may be shared, so each host has a folder of its own. sudo may have left HOME as the user's.
find_store() {
  host='' machine='' own_home=$HOME
  read -r host </proc/sys/kernel/hostname || host=$(uname -n)
  read -r machine </etc/machine-id
  # shellcheck disable=SC3067
  if [ -n "$SUDO_USER" ] && ! test -O "$HOME"; then own_home=~root; fi
  store=$own_home/.local/state/hive/undo/1/$host-$machine
} 2>/dev/null

# Prints a new private folder, to which hive sends the files of the change called $1.
prepare_change() {
  find_store
  umask 077
  mkdir -p "$store" && mkdir "$store/new.$1" && printf %s "$store/new.$1" || return
  # A link that broke during an upload has left its folder behind.
  find "$store"/new.* -prune -mtime +0 -exec rm -rf {} + 2>/dev/null
  true
}

# For each change that is kept, oldest first, prints its folder, the files that can be undone, and hive's description.
list_changes() {
  find_store
  for change in "$store"/[0-9]*; do
    test -d "$change" && cd "$change" && { printf '%s\000%s\000' "$change" "$(echo ./*.sums)"; cat about; printf '\000'; }
  done
  true
}

fingerprint() {
  if test -h "$1"; then echo link
  elif test -d "$1"; then echo folder
  elif test -e "$1"; then $hash <"$1"
  else echo none
  fi
}
mode_of() { [ -n "$stat_option" ] && set -- $(describe "$1") && [ $# -gt 0 ] && printf %o $((0x$1 & 4095)); }
owner_of() { ls -ldn "$1" | { read -r _ _ user group _ && echo "$user:$group"; }; }
size_of() { echo $(($(wc -c <"$1"))); }

# Makes `part` a whole copy of $1 that only its owner can read.
write_part() { (umask 077; set -C; true >"$part") && cat "$1" >>"$part"; }

# Gives `part`, a copy of $1, all that the file $2 has besides its content. Some versions of cp empty it meanwhile.
match_part() {
  { [ "$(owner_of "$part")" = "$(owner_of "$2")" ] || chown "$(owner_of "$2")" "$part"; } &&
    copy_attributes_of "$2" "$part" && [ "$(size_of "$part")" = "$(size_of "$1")" ] && chmod "$old_mode" "$part"
}

# Gives the file $2 the content of $1, whole or not at all, by the rules of install.ts. A new file gets the mode $3.
place() {
  part=${2%/*}/.change.$name.hive-part
  if test -h "$2"; then echo 'it has become a link' >&2; return 1; fi
  if ! test -e "$2"; then
    write_part "$1" && chmod "$3" "$part" && replace "$part" "$2" && return
    rm -f "$part" 2>/dev/null
    return 1
  fi
  old_mode=$(mode_of "$2") && { write_part "$1" && match_part "$1" "$2" && replace "$part" "$2"; } 2>/dev/null && return
  rm -f "$part" 2>/dev/null
  (can_overwrite "$2" >/dev/null) && overwrite "$1" "$2" "$(size_of "$1")" || return
  # A write clears the set-ID bits.
  [ "$(mode_of "$2")" = "$old_mode" ] || chmod "$old_mode" "$2" 2>/dev/null || true
}

# Sets `how`, `mode`, `path` and `kept` for file number `n`. The arguments are two for each file: HOW:MODE, and the path.
select_file() {
  eval "how=\${$((2 * n - 1))} path=\${$((2 * n))}"
  mode=${how#*:} how=${how%:*} kept=$change/$n
}

# Keeps the selected file's old version. It writes no sums if nothing would change, and returns 3 if the file is no
# longer the one that was edited. The copy is what is compared, so that no write can come between the two steps.
keep_old() {
  umask 077
  before=none after=folder
  if [ "$how" != folder ]; then
    if test -e "$path"; then cat "$path" >"$kept.old" || return 1; fi
    before=$(fingerprint "$kept.old") && after=$(fingerprint "$kept.new") || return 1
    if [ "$how" = exact ] && test -e "$path" && [ "$(mode_of "$path")" != "$mode" ]; then
      mode_of "$path" >"$kept.mode" || return 1
    elif [ "$before" = "$after" ]; then
      rm -f "$kept.old"
      return 0
    fi
    if test -e "$kept.base" && [ "$before" != "$(fingerprint "$kept.base")" ]; then return 3; fi
  fi
  printf '%s\n%s\n' "$before" "$after" >"$kept.sums" || return 1
}

install_new() {
  if [ "$how" = folder ]; then mkdir -m "$mode" "$path"; return; fi
  place "$kept.new" "$path" "$mode" || return
  [ "$how" != exact ] || { touch -r "$kept.new" "$path" && chmod "$mode" "$path"; }
}

read_sums() { { read -r before && read -r after; } <"$kept.sums"; }

# A folder that the change made stays if something else has been put into it since.
restore_old() {
  read_sums || return
  if [ "$after" = folder ]; then rmdir "$path" 2>/dev/null || true
  elif [ "$before" = none ]; then rm -f "$path"
  else
    [ "$(fingerprint "$path")" = "$before" ] || place "$kept.old" "$path" 600 || return
    if test -e "$kept.mode" && [ "$(mode_of "$path")" != "$(cat "$kept.mode")" ]; then chmod "$(cat "$kept.mode")" "$path"; fi
  fi
}

# Puts back every file whose path is not empty, the last first, and forgets those. One that fails stays in the store.
restore_all() {
  n=$(($# / 2)) stuck=''
  while [ "$n" -gt 0 ]; do
    select_file "$@"
    if [ -n "$path" ] && test -e "$kept.sums"; then
      if cause=$(restore_old 2>&1); then rm -f "$kept".*; else stuck=$n stuck_cause=$cause; fi
    fi
    n=$((n - 1))
  done
  [ -z "$stuck" ] || { printf 'stuck %s\n%s' "$stuck" "$stuck_cause"; return 1; }
  set -- "$change"/*.sums
  test -e "$1" || rm -rf "$change"
}

# Runs the check in a process group of its own, and sets `outcome`. hive stops it by sending any line. The end of the
# input does not stop it, so a check goes on when the link drops. Its output goes to a file, which a service that it
# starts may keep open.
run_check() {
  (
    trap - HUP TERM PIPE
    unset LC_ALL
    set -- "${SHELL:-/bin/sh}" -c "$check"
    if command -v setsid >/dev/null; then set -- setsid "$@"; fi
    eval "$set_up" && exec "$@"
  ) >"$change/output" 2>&1 3>&- 4<&- &
  checking=$!
  (
    read -r _ <&4 || exit
    true >"$change/stopped"
    kill -s TERM -- "-$checking" || kill -s TERM "$checking"
    sleep 2
    kill -s KILL -- "-$checking" || kill -s KILL "$checking"
  ) >/dev/null 2>&1 3>&- &
  watcher=$!
  wait "$checking"
  outcome=$?
  kill -s KILL "$watcher"
  wait "$watcher"
  if [ "$outcome" = 0 ] && test -e "$change/stopped"; then outcome=143; fi
} 2>/dev/null

# Gives the change the next number. From then on it can be undone, also after a crash in the middle of it.
publish() {
  number=10000000
  for each in "$store"/[0-9]*; do test -d "$each" && number=${each##*/}; done
  each=$store/$((${number%%.*} + 1)).$name
  mv "$change" "$each" && change=$each
}

# Keeps this host's last 20 changes, and fewer while they take more than 256 MiB. The newest always stays.
prune() {
  set -- "$store"/[0-9]*."${name%%-*}"-*
  while [ $# -gt 20 ] || { [ $# -gt 1 ] && [ "$(du -ck "$@" | tail -n 1 | cut -f 1)" -gt 262144 ]; }; do
    rm -rf "$1"
    shift
  done
} 2>/dev/null

# Takes the change's name, the check, shell code to run before that, and then the files as `select_file` reads them.
apply_change() {
  trap '' HUP INT TERM PIPE
  name=$1 check=$2 set_up=$3 n=0 count=0
  shift 3
  find_store
  find_hash || hash='cksum'
  change=$store/new.$name
  while [ $((n += 1)) -le $(($# / 2)) ]; do
    select_file "$@"
    cause=$(keep_old 2>&1)
    case $? in
      0) if test -e "$kept.sums"; then count=$((count + 1)); fi ;;
      3) rm -rf "$change"; echo "stale $n"; return ;;
      *) rm -rf "$change"; printf 'unkept %s\n%s' "$n" "$cause"; return ;;
    esac
  done
  [ "$count" = 0 ] || publish || return
  n=0
  while [ $((n += 1)) -le $(($# / 2)) ]; do
    select_file "$@"
    if test -e "$kept.sums" && ! refusal=$(install_new 2>&1); then
      unwritten=$n
      restore_all "$@" && printf 'unwritten %s\n%s' "$unwritten" "$refusal"
      return 0
    fi
  done
  rm -f "$change"/*.new "$change"/*.base
  if [ -n "$check" ]; then
    run_check
    output=$(tail -c 65536 "$change/output")
    rm -f "$change/output" "$change/stopped"
    if [ "$outcome" != 0 ]; then
      restore_all "$@" && printf 'rejected %s\n%s' "$outcome" "$output"
      return 0
    fi
  fi
  if [ "$count" = 0 ]; then rm -rf "$change"; else prune; fi
  echo "done $count"
}

# Takes a name for temporary files, the change's folder, and its files. Nothing is put back if any of them has changed.
undo_change() {
  trap '' HUP INT TERM PIPE
  name=$1 change=$2 n=0 count=0
  shift 2
  find_hash || hash='cksum'
  while [ $((n += 1)) -le $(($# / 2)) ]; do
    select_file "$@"
    { [ -n "$path" ] && test -e "$kept.sums"; } || continue
    read_sums && now=$(fingerprint "$path") || return
    if [ "$now" = "$after" ]; then count=$((count + 1))
    elif [ "$now" != "$before" ]; then echo "stale $n"; return
    fi
    if [ "$before" != none ] && [ "$(fingerprint "$kept.old")" != "$before" ]; then echo "damaged $n"; return; fi
  done
  if restore_all "$@"; then echo "done $count"; fi
}
