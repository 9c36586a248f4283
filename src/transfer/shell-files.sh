# shellcheck shell=sh disable=SC2012,SC2059
# The functions behind ShellFiles. Every path starts with / or a dot, so none can pass for an option.

# Where sh is bash, it has taken over the functions that a profile exports, such as an `ls` or an `rm`.
# shellcheck disable=SC2046,SC3028,SC3044
case ${BASH_VERSION-} in ?*) builtin unset -f $(builtin compgen -A function) ;; esac

# POSIX has no way to print a file's times, so stat is tried in its GNU and BusyBox form and in its BSD form, before ls.
unset BLOCK_SIZE LS_BLOCK_SIZE
# shellcheck disable=SC2034
if stat -c %f / >/dev/null 2>&1; then stat_option=-c stat_fields='%f %s %u %g %X %Y' stat_name=%n
elif stat -f %Xp / >/dev/null 2>&1; then stat_option=-f stat_fields='%Xp %z %u %g %a %m' stat_name=%N
else stat_option=
fi
describe() { if [ -n "$stat_option" ]; then stat "$stat_option" "$stat_fields" "$@"; else ls -ldnq "$@"; fi; }
follow() { describe -L "$1" && { test -e "$1" || { echo 'No such file or directory' >&2; false; }; }; }
entries() {
  ls "$1/." >/dev/null && cd "$1" || return
  for entry in ./*"$2" ./.[!.]*"$2" ./..?*"$2"; do
    if test -e "$entry" || test -h "$entry"; then printf '%s\000' "$entry"; describe "$entry"; printf '\000'; fi
  done
}
home() { printf %s "$HOME"; }
# sudo may have set HOME to root's.
home_before_sudo() {
  case $SUDO_USER in
    '' | *[!A-Za-z0-9._@-]*) printf %s "$PWD" ;;
    *) eval "printf %s ~$SUDO_USER" ;;
  esac
}
target() {
  if command -v readlink >/dev/null; then readlink "$1"
  else line=$(ls -ldn "$1") && printf '%s\n' "${line#*"$1 -> "}"
  fi
}
physical() { ls -d "$1/." >/dev/null && cd -P "$1" && pwd -P; }
create() { umask 077; set -C; true >"$1" && chmod "$2" "$1"; }
append() { printf "$2" | cat >>"$1"; }
duplicate() { cat "$1" >>"$2"; }
# mv would move a file into a folder, or through a link to one. GNU and BSD have different options against that.
replace() {
  if ! test -d "$2"; then mv -f "$1" "$2"
  elif test -h "$2"; then mv -fT "$1" "$2" 2>/dev/null || mv -fh "$1" "$2" 2>/dev/null || { rm -f "$2" && mv -f "$1" "$2"; }
  else echo 'Is a directory' >&2; false
  fi
}
# POSIX has no hash, and no `head -c` before 2024. Without them these fail.
find_hash() {
  for hash in sha256sum 'sha256 -r' 'shasum -a 256' 'openssl dgst -sha256 -r'; do
    if $hash </dev/null >/dev/null 2>&1; then return; fi
  done
  false
}
digest() { head -c 1 "$1" >/dev/null && find_hash && head -c "$2" "$1" | $hash; }
stamp() { TZ=UTC0 touch -c -a -t "$2" "$1" && TZ=UTC0 touch -c -m -t "$3" "$1"; }

# GNU cp copies ACLs and extended attributes alone; before 8.17 it emptied the target. Most other systems have an ls
# that marks a file which has them. BusyBox and toybox have neither.
case $(cp --version 2>&1; ls --help 2>&1) in
  *'coreutils) '[5-7].* | *'coreutils) 8.'?[!0-9]* | *'coreutils) 8.1'[0-6]*) attribute_tool='ls' ;;
  *'coreutils) '*) attribute_tool='cp' ;;
  *BusyBox* | *[Tt]oybox*) attribute_tool= ;;
  *) attribute_tool='ls' ;;
esac
is_unmarked() { case $(ls -ldn "$1") in ??????????' '*) ;; *) false ;; esac; }
# Gives $2 the ACL and the extended attributes of $1. Succeeds if that is known to have worked.
copy_attributes_of() {
  case $attribute_tool in
    cp) cp --attributes-only --preserve=mode,xattr "$1" "$2" ;;
    ls) is_unmarked "$1" && is_unmarked "$2" ;;
    *) false ;;
  esac
}
# Takes such pairs. For each it prints `same` if that worked, ls's line for the first file, and a NUL. Where one find
# shows that no file has a second name, the link count is known without an ls for each.
copy_attributes() {
  linked=$(find "$@" -prune -links +1 2>&1) || linked=unknown
  while [ $# -gt 0 ]; do
    if test -f "$2"; then
      copy_attributes_of "$1" "$2" && printf 'same '
      if [ -n "$linked" ]; then ls -ldn "$1"; else printf '%s' '- 1'; fi
    fi
    printf '\000'
    shift 2
  done
}
can_overwrite() { test -f "$1" && command -v dd && command -v tail && command -v wc && true 1<>"$1"; }
cut_at() { dd if=/dev/null of="$1" bs=1 seek="$2" 2>/dev/null; }
# Writes $1, of $3 bytes, into $2 itself, and goes on if the connection is lost. The file first grows to its new length,
# so that a full disk shows while the old content can still be kept.
overwrite() {
  trap '' HUP INT TERM PIPE
  old=$(wc -c <"$2") && test -r "$1" || return
  if [ "$3" -gt $((old)) ]; then tail -c +$((old + 1)) "$1" >>"$2" || { cut_at "$2" $((old)); return 1; }; fi
  cat "$1" 1<>"$2" && cut_at "$2" "$3" && return
  echo 'hive: the file is incomplete' >&2
  false
}
