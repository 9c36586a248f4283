# shellcheck shell=sh
# Tells hive whose processes logind kills at logout. Where logind cannot be asked, its files are read in its own order.

report_logind() {
  if [ -d /run/systemd/seats ] && hive_text=$(busctl --timeout=2 get-property org.freedesktop.login1 \
    /org/freedesktop/login1 org.freedesktop.login1.Manager KillUserProcesses KillOnlyUsers KillExcludeUsers); then
    echo "$hive_text" | for hive_key in KillUserProcesses KillOnlyUsers KillExcludeUsers; do
      read -r hive_text && say logind "$hive_key=$(echo "$hive_text" | sed 's/^b //; s/^as [0-9]*//; s/"//g')"
    done
  else
    grep -h '^ *Kill' /etc/systemd/logind.conf /usr/lib/systemd/logind.conf.d/*.conf /etc/systemd/logind.conf.d/*.conf |
      while read -r hive_text; do say logind "$hive_text"; done
  fi
} 2>/dev/null
