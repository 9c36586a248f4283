# shellcheck shell=sh
# Runs as the user, after tell-root.sh. Arguments: the token, the script for root, and the command for `printf %b`.
hive_token=$1;
echo "$hive_token:$$" >&2 || exit;
command -v sudo >/dev/null || { echo 'sudo: not installed on this host, or not on the PATH' >&2; exit 127; };

# The shells' own stderr is put aside, or they would add "Terminated" to the command's.
exec 3>&1 4>&2 2>/dev/null;
trap : INT TERM;

# Where the server allows no second channel, it can still signal the user's own processes. So the right side of this
# pipeline passes each signal on to root, until it has sudo's exit code.
# Unlike -p, SUDO_PROMPT replaces only PAM's usual prompt, so that the question for a second factor can be told from it.
{
  trap : INT TERM;
  (export SUDO_PROMPT="$hive_token:asks:"; exec sudo -S -- /bin/sh -c "$2" sh "$hive_token" "$3" "${SHELL:-/bin/sh}" $$ >&3 2>&4 3>&- 4>&-);
  echo $?;
} | {
  trap 'signalled=1; tell_root interrupt' INT;
  trap 'signalled=1; tell_root stop' TERM;
  while signalled=; ! read -r code && [ -n "$signalled" ]; do :; done;
  exit "${code:-1}";
}
