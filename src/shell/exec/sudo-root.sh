# shellcheck shell=sh disable=SC2034,SC2154
# Runs under sudo, after signals.sh and a function `read_variables`.
# Arguments: the token, the command for `printf %b`, the user's shell, and the pid of the channel's first process.
hive_token=$1;
hive_do='command';
unset SUDO_PROMPT;
exec 4>&2 2>/dev/null;

# Only root can signal the command, and a second sudo would want the password again. So a watcher takes orders from a
# named pipe. This shell holds the pipe open, and the watcher removes it when this shell has gone, in whatever way.
# The second place is for a host whose /tmp is full or read-only.
for pipe in "/tmp/.$hive_token" "/dev/.$hive_token"; do
  mkfifo -m 600 "$pipe" || continue;
  # shellcheck disable=SC2094
  exec 3<>"$pipe" 5<"$pipe";
  chown -h "$SUDO_UID" "$pipe";
  (
    exec <&5 >/dev/null 3>&- 4>&-;
    trap '' HUP TERM;
    leader=$4;
    last=;
    # Each signal comes back as an order from sudo-user.sh, and is not sent again.
    while read -r order; do
      case $last:$order in
        :interrupt) last=$order; interrupt ;;
        :stop | interrupt:stop) last=$order; rm -f "$pipe"; stop ;;
      esac;
    done;
    rm -f "$pipe";
  ) &
  break;
done;

echo "$hive_token:ready" >&4;
read_variables;
trap : INT TERM;
(
  exec 2>&4 3>&- 4>&- 5<&-;
  set -- "$3" "$(printf %b "$2")";
  eval "$hive_line" || exit;
  exec "$1" -c "$2";
);
exit
