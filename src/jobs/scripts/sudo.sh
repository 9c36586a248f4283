# shellcheck shell=sh disable=SC2016,SC2034,SC2154
# Runs a job's line as root. Only the user's own processes touch the job's files, since NFS may not let root do so.
# Root gets all that it needs through the named pipe `orders`: the password, the environment, the line, and a stop.

# In some kinds of ksh printf is a program, whose arguments every user could read.
put() { case ${KSH_VERSION-} in '') printf '%s\n' "$1" ;; *) print -r -- "$1" ;; esac; }

# Passes on what hive types at the terminal, which is descriptor 3, until hive says whether sudo has let it through.
feed_sudo() {
  while IFS= read -r hive_text <&3 || exit; [ "$hive_text" != "$hive_token go" ]; do
    [ "$hive_text" != "$hive_token stop" ] || exit
    put "$hive_text"
  done
  put "$hive_token"
  unset HOME USER LOGNAME SHELL MAIL PWD OLDPWD SUDO_USER SUDO_UID SUDO_GID SUDO_COMMAND
  (unset PATH; export -p)
  put "$hive_token"
  cat "$hive_job/line" && put '' && put "$hive_token"
}

# As pass_on, but it also passes on a question that ends in no newline, such as one for a second factor.
pass_on_questions() {
  hive_said=''
  while hive_text=$(dd bs=4096 count=1 2>/dev/null; echo .) && [ "$hive_text" != . ]; do
    printf %s "${hive_text%.}"
    hive_said=$hive_said${hive_text%.}
    case $hive_said in *"$hive_token started"* | *"$hive_token refused"*) break ;; esac
  done
  say ended
}

# Root throws away what comes before the first token, so that no part of a password can run.
run_under_sudo() {
  cat <&4 >"$hive_job/orders" 3>&- &
  (
    umask "$hive_umask"
    SUDO_PROMPT=$(say asks; echo ' ')
    export SUDO_PROMPT
    exec sudo -S -- /bin/sh -c '
      printf "\036%s ready\n" "$2" >&2
      hive_newline=$(printf "\n."); hive_newline=${hive_newline%.}
      read_part() {
        hive_part=
        while IFS= read -r hive_text || exit; [ "$hive_text" != "$1" ]; do
          hive_part=$hive_part$hive_text$hive_newline
        done
      }
      read_part "$2"; read_part "$2"; eval "$hive_part"
      hive_path=$PATH:$hive_path
      eval "$hive_script"' hive-job as_root "$hive_token" $$
  ) <"$hive_job/orders" 2>&3 3>&- 4<&-
}

# $2 is the job's first process.
as_root() {
  read_part "$hive_token"
  exec 2>/dev/null 4<&0
  trap : TERM
  watch_orders "$2"
  echo started
  put "$hive_part" 4<&- | run_line 4<&-
}
