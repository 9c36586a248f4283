# shellcheck shell=sh disable=SC2046,SC2086,SC2154
# Defines `interrupt` and `stop`, which act on the command whose first process is $leader.
# Like the other scripts here, it is sent as one line for csh's sake, so each command ends with a semicolon.

# Lists the command's group and their descendants, who may have left it as `timeout` does. Parents come first, or a
# shell would outlive its child for long enough to start the next command. With no ps, the list is empty.
family() {
  ps -A -o pid= -o ppid= -o pgid= | awk -v leader="$leader" -v known=" $leader $* " '
    function visit(p) {
      if (p in seen) return;
      seen[p] = 1;
      if (parent[p] in parent) visit(parent[p]);
      if (p in ours || parent[p] in ours) { ours[p] = 1; printf "%s ", p }
    }
    { parent[$1] = $2; if ($3 == leader || index(known, " " $1 " ")) ours[$1] = 1 }
    END { for (pid in parent) visit(pid) }';
};

interrupt() { kill -INT -$leader || kill -INT $(family); };

# A new process sends the KILL, because under sudo the caller is one of the family.
stop() {
  trap '' HUP TERM;
  found=$(family);
  kill -TERM ${found:--$leader};
  (sleep 1; /bin/sh -c 'kill -KILL "$@"' sh $(family $found) -$leader; :) </dev/null >/dev/null 2>&1 &
};
