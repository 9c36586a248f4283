# shellcheck shell=sh disable=SC2154
# Reads the line that sets the variables into $hive_line. It comes on standard input, since any user can see arguments.
# What comes before it is thrown away, so that no part of a password reaches the command.
# $hive_do runs a built-in, and passes over a function of the same name.
while :; do
  IFS='' "$hive_do" read -r hive_line || { "$hive_do" echo 'hive: the variables for the command did not arrive' >&2; "$hive_do" exit 1; };
  case $hive_line in ": $hive_token;"*) break ;; esac;
done;
