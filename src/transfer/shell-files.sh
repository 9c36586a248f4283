# shellcheck shell=sh disable=SC2012,SC2059
# The functions behind ShellFiles. Every path starts with / or a dot, so none can pass for an option.

# POSIX has no way to print a file's times, so stat is tried in its GNU and BusyBox form and in its BSD form, before ls.
unset BLOCK_SIZE LS_BLOCK_SIZE
if stat -c %f / >/dev/null 2>&1; then describe() { stat -c '%f %s %u %g %X %Y' "$@"; }
elif stat -f %Xp / >/dev/null 2>&1; then describe() { stat -f '%Xp %z %u %g %a %m' "$@"; }
else describe() { ls -ldnq "$@"; }
fi
follow() { describe -L "$1" && { test -e "$1" || { echo 'No such file or directory' >&2; false; }; }; }
entries() {
  ls "$1/." >/dev/null && cd "$1" || return
  for entry in ./*"$2" ./.[!.]*"$2" ./..?*"$2"; do
    if test -e "$entry" || test -h "$entry"; then printf '%s\000' "$entry"; describe "$entry"; printf '\000'; fi
  done
}
home() { printf %s "$HOME"; }
target() {
  if command -v readlink >/dev/null; then readlink "$1"
  else line=$(ls -ldn "$1") && printf '%s\n' "${line#*"$1 -> "}"
  fi
}
physical() { ls -d "$1/." >/dev/null && cd -P "$1" && pwd -P; }
create() { umask 077; set -C; true >"$1" && chmod "$2" "$1"; }
append() { printf "$2" | cat >>"$1"; }
duplicate() { cat "$1" >>"$2"; }
# POSIX has no hash, and no `head -c` before 2024. Without them this fails.
digest() {
  head -c 1 "$1" >/dev/null || return
  for hash in sha256sum 'shasum -a 256' 'openssl dgst -sha256'; do
    if $hash </dev/null >/dev/null 2>&1; then head -c "$2" "$1" | $hash; return; fi
  done
  false
}
stamp() { TZ=UTC0 touch -c -a -t "$2" "$1" && TZ=UTC0 touch -c -m -t "$3" "$1"; }
