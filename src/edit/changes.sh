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

exists() { test -e "$1" || test -h "$1"; }
is_folder() { test -d "$1" && ! test -h "$1"; }
fingerprint() {
  if test -h "$1"; then printf 'link ' && target "$1" | $hash
  elif test -d "$1"; then echo folder
  elif test -f "$1"; then $hash <"$1"
  elif test -e "$1"; then echo special
  else echo none
  fi
}
links_of() { ls -ldn "$1" | { read -r _ links _ && echo "$links"; }; }
mode_of() { [ -n "$stat_option" ] && set -- $(describe "$1") && [ $# -gt 0 ] && printf %o $((0x$1 & 4095)); }
owner_of() { ls -ldn "$1" | { read -r _ _ user group _ && echo "$user:$group"; }; }
size_of() { echo $(($(wc -c <"$1"))); }

# Removes files and trees, also those with folders that are closed to writing. It follows no link.
erase() {
  rm -rf "$@" 2>/dev/null && return
  find "$@" -type d ! -perm -700 -exec chmod u+rwx {} \; 2>/dev/null
  rm -rf "$@"
}

# Makes `part` a whole copy of $1 that only its owner can read. A default ACL overrides the umask, so the mode is set too.
write_part() { (create "$part" 600) && cat "$1" >>"$part"; }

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

# Puts a copy of $1 in the place of $2. Each may be a file, a link or a tree.
place_whole() {
  part=${2%/*}/.change.$name.hive-part
  # A removal that failed part of the way has left the rest of the tree.
  if is_folder "$1" && is_folder "$2"; then cp -fpRP "$1/." "$2"; return; fi
  cp -pRP "$1" "$part" && { ! { is_folder "$1" || is_folder "$2"; } || erase "$2"; } && replace "$part" "$2" && return
  erase "$part" 2>/dev/null
  return 1
}

# Sets `how`, `mode`, `path` and `kept` for file number `n`. The arguments are two for each file: HOW:MODE, and the path.
# HOW is `file` for new content, `exact` for that and the mode, `folder` for a new folder, or `mode` for the mode alone.
# With `whole`, whatever is there gives way to a file, a link or nothing.
select_file() {
  eval "how=\${$((2 * n - 1))} path=\${$((2 * n))}"
  mode=${how#*:} how=${how%:*} kept=$change/$n
}

# Keeps the selected file's old version. It writes no sums if nothing would change, and returns 3 if the file is no
# longer the one that was edited. The copy is what is compared, so that no write can come between the two steps.
keep_old() {
  umask 077
  if [ "$how" = folder ]; then before=none after=folder
  elif [ "$how" = mode ]; then
    # A folder that this change makes is open to its owner until it is full.
    if exists "$path"; then before=$(fingerprint "$path") && mode_of "$path"; else before=folder && echo 700; fi >"$kept.mode" || return 1
    after=$before
  elif [ "$how" = whole ]; then
    if exists "$path"; then cp -pRP "$path" "$kept.whole" || return 1; fi
    before=$(fingerprint "$kept.whole") && after=$(fingerprint "$kept.new") || return 1
  else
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

# Takes from `path` the rights of others that the mode $1 lacks, before it gets content that they are not to read.
narrow_to() {
  ! test -h "$path" && present=$(mode_of "$path") && narrow=$(printf %o $((0$present & (0$1 | 07700)))) || return 0
  [ "$narrow" = "$present" ] || chmod "$narrow" "$path"
}

# Prints `linked` if the file had other hard links, which keep the old content.
install_new() {
  case $how in
    # A host that shares the disk may have been quicker.
    folder) mkdir -m "$mode" "$path" || is_folder "$path" ;;
    mode) ! test -h "$path" && chmod "$mode" "$path" ;;
    whole)
      if test -h "$kept.new"; then place_whole "$kept.new" "$path"
      else erase "$path" && { ! test -e "$kept.new" || { place "$kept.new" "$path" "$mode" && touch -r "$kept.new" "$path"; }; }
      fi ;;
    *)
      old_links=$(links_of "$path" 2>/dev/null)
      if test -e "$kept.mode"; then narrow_to "$mode" || return; fi
      place "$kept.new" "$path" "$mode" || return
      [ "$how" != exact ] || { touch -r "$kept.new" "$path" && chmod "$mode" "$path"; } || return
      if [ "${old_links:-1}" != 1 ] && [ "$(links_of "$path")" = 1 ]; then echo linked; fi ;;
  esac
}

read_sums() { { read -r before && read -r after; } <"$kept.sums"; }

# A folder that the change made stays if something else has been put into it since.
restore_old() {
  read_sums || return
  if [ "$before $after" = 'none folder' ]; then rmdir "$path" 2>/dev/null || true
  elif [ "$before" = none ]; then rm -f "$path"
  elif exists "$kept.whole"; then
    { [ "$before" != folder ] && [ "$(fingerprint "$path")" = "$before" ]; } || place_whole "$kept.whole" "$path"
  else
    if test -e "$kept.mode"; then narrow_to "$(cat "$kept.mode")" 2>/dev/null; fi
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
      if cause=$(restore_old 2>&1); then erase "$kept".*; else stuck=$n stuck_cause=$cause; fi
    fi
    n=$((n - 1))
  done
  [ -z "$stuck" ] || { printf 'stuck %s\n%s' "$stuck" "$stuck_cause"; return 1; }
  set -- "$change"/*.sums
  test -e "$1" || erase "$change"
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
    erase "$1"
    shift
  done
} 2>/dev/null

# Takes the change's name, the check, shell code to run before that, and then the files as `select_file` reads them.
# After `done` come the numbers of the files that were parted from their other hard links.
apply_change() {
  trap '' HUP INT TERM PIPE
  name=$1 check=$2 set_up=$3 n=0 count=0 parted=''
  shift 3
  find_store
  find_hash || hash='cksum'
  change=$store/new.$name
  while [ $((n += 1)) -le $(($# / 2)) ]; do
    select_file "$@"
    cause=$(keep_old 2>&1)
    case $? in
      0) if test -e "$kept.sums"; then count=$((count + 1)); fi ;;
      3) erase "$change"; echo "stale $n"; return ;;
      *) erase "$change"; printf 'unkept %s\n%s' "$n" "$cause"; return ;;
    esac
  done
  [ "$count" = 0 ] || publish || return
  n=0
  while [ $((n += 1)) -le $(($# / 2)) ]; do
    select_file "$@"
    test -e "$kept.sums" || continue
    if ! said=$(install_new 2>&1); then
      unwritten=$n
      # The later files were never touched.
      while [ $((n += 1)) -le $(($# / 2)) ]; do erase "$change/$n".*; done
      restore_all "$@" && printf 'unwritten %s\n%s' "$unwritten" "$said"
      return 0
    fi
    case $said in *linked) parted="$parted $n" ;; esac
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
  if [ "$count" = 0 ]; then erase "$change"; else prune; fi
  printf 'done %s\n%s' "$count" "$parted"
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
    elif [ "$now" != "$before" ] || [ "$now" = folder ]; then echo "stale $n"; return
    fi
    { [ "$before" != none ] && [ "$before" != "$after" ]; } || continue
    if exists "$kept.whole"; then old=$kept.whole; else old=$kept.old; fi
    if [ "$(fingerprint "$old")" != "$before" ]; then echo "damaged $n"; return; fi
  done
  if restore_all "$@"; then echo "done $count"; fi
}
