# shellcheck shell=sh disable=SC2154
# The functions behind ShellBatches, which take many paths at once. They use the variables of shell-files.sh.

facts() { umask; echo "$attribute_tool"; pwd -P; cd && pwd -P; true; }
# For each file that exists, prints the mark $1, its description, a colon and its path. It fails if it cannot tell.
describe_all() {
  format=$1$stat_fields:$stat_name
  shift
  test -n "$stat_option" || return
  errors=$(stat "$stat_option" "$format" "$@" 2>&1 >&3) && return
  test -n "$errors" && test "$(printf '%s\n' "$errors" | grep -c -v ': No such file or directory$')" = 0
}
# Prints the same for every entry of the folders.
list_all() {
  format=$1$stat_fields:$stat_name
  shift
  test -n "$stat_option" && find "$@" -mindepth 1 -maxdepth 1 -exec stat "$stat_option" "$format" {} +
}
digest_all() { find_hash && $hash "$@"; }
# A default ACL overrides the umask, so the mode is given too. BusyBox would lose an inherited set-group-ID bit by that.
make_private() {
  if [ "$attribute_tool" = cp ]; then mkdir -m 700 "$@"; else (umask 077; mkdir "$@"); fi
}
have_size() {
  size=$1
  shift
  test $(($(cat "$@" | wc -c))) = "$size"
}
take_attributes() { cp --attributes-only --preserve=mode,ownership,xattr "$@"; }
# cp says nothing when it may not set an owner. The count of links is there because a rename would part them.
identities() { stat -c '%f %u %g %h' "$@" || echo "unknown: $1"; }
