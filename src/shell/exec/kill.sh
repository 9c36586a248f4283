# shellcheck shell=sh disable=SC2034
# Runs on a second channel, after signals.sh and tell-root.sh.
# Arguments: the order, the command's pid, the least age in seconds that this process can have, and under sudo a token.
leader=$2;
hive_token=$4;
[ -n "$4" ] && tell_root "$1" && exit;

# A detached child can hold the channel open long after the pid went to another process, which is then too young.
if [ "$3" -gt 0 ]; then
  ps -o etime= -p "$2" | awk -F '[-:]' -v least="$3" '
    { if ($NF + 60 * $(NF - 1) + (NF > 2) * 3600 * $(NF - 2) + (NF > 3) * 86400 * $1 < least) exit 9 }';
  [ $? = 9 ] && exit 1;
fi;
"$1"
