import { simpleCommands } from './simple-commands.js';

/** What asks first when it goes to several hosts, unless the `confirm` setting says otherwise. */
export const DEFAULT_DANGERS: readonly RegExp[] = [
  /^(reboot|poweroff|halt|kexec)( |$)/,
  /^shutdown(?! (-c|--help|--show)$)( |$)/,
  /^(tel)?init [016]$/,
  /^systemctl (.* )?(reboot|soft-reboot|poweroff|halt|kexec|rescue|emergency|suspend|hibernate)( |$)/,
  /^rm (.* )?(-[a-zA-Z]*[rR][a-zA-Z]*|--recursive)( |$)/,
  /^find .* -(delete|exec(dir)? (\S*\/)?rm)( |$)/,
  /^(mkfs(\.\w+)?|mke2fs|mkswap|wipefs|blkdiscard|shred|lvremove|vgremove|pvremove)( |$)/,
  /^(zfs|zpool) destroy /,
  /^dd (.* )?of=\/dev\/(?!null|stdout|stderr)/,
  /(^| )>>? \/dev\/(sd|vd|xvd|hd|nvme|mmcblk|md|mapper\/)/,
  /^ch(mod|own|grp) (?=(.* )?-[a-zA-Z]*R).* \/\*?( |$)/,
  /^ip6?tables (.* )?(-F|--flush)( |$)/,
  /^nft flush ruleset/,
  /^crontab (.* )?-r( |$)/,
];

// A program and its options come first; a bound keeps patterns that backtrack quick on a huge line.
const MAX_COMMAND_LENGTH = 4096;

/** The part of the line that a pattern matches: one of its commands, or else the line as it was typed. */
export function dangerIn(line: string, patterns: readonly RegExp[]): string | undefined {
  return [...simpleCommands(line), line].find((command) =>
    patterns.some((pattern) => pattern.test(command.slice(0, MAX_COMMAND_LENGTH))),
  );
}
