// Finds the dangerous part of a line, so that the user can be asked first. It guards against slips, not malice.
import { simpleCommands } from '../shell/syntax/simple-commands.js';
import { wrappedBy } from '../shell/syntax/wrappers.js';
import { finishesWithin } from '../text/regex.js';

/** What asks first when it goes to several hosts, unless the `confirm` setting says otherwise. */
export const DEFAULT_DANGERS: readonly RegExp[] = [
  /^(reboot|poweroff|halt|kexec)( |$)/,
  /^shutdown(?! (-c|--help|--show)( |$))( |$)/,
  /^(tel)?init [016]$/,
  /^systemctl (.* )?(reboot|soft-reboot|poweroff|halt|kexec|rescue|emergency|suspend|hibernate)( |$)/,
  /^systemctl (.* )?(start|isolate) (reboot|poweroff|halt|rescue|emergency)\.target( |$)/,
  /^rm (.* )?(-[a-zA-Z]*[rR][a-zA-Z]*|--recursive)( |$)/,
  /^find .* -(delete|exec(dir)? (\S*\/)?rm)( |$)/,
  /^(mkfs(\.\w+)?|mke2fs|mkswap|wipefs|blkdiscard|shred|lvremove|vgremove|pvremove)( |$)/,
  /^(zfs|zpool) destroy /,
  /^dd (.* )?of=\/dev\/(?!null|stdout|stderr)/,
  /((^| )[\d&]?>[>|]?|^tee( .*)?) \/dev\/(sd|vd|xvd|hd|nvme|mmcblk|md|mapper\/|disk\/)/,
  /^ch(mod|own|grp) (?=(.* )?(-[a-zA-Z]*R|--recursive)).* \/\*?( |$)/,
  /^ip6?tables (.* )?(-F|--flush)( |$)/,
  /^nft flush ruleset/,
  /^crontab (.* )?-r( |$)/,
];

/** A line of the greatest length takes a fraction of this. */
const LIMIT_MS = 2000;
const ASSIGNMENT = /^\w+(?:\[.*\])?\+?=/;
/** A word that the host turns into any text, or none: `$SUDO`, `$(which rm)`. */
const EXPANSION = /^(?:\$\w+|\$\{.*\}|\$\(\)|`.*`)$/s;
/** These programs print their arguments, or paths made from them, so a shell that reads their output may run those. */
const PRINTERS = new Set(['echo', 'printf', 'which', 'command', 'type']);

/**
 * The part of the line that a pattern matches: one of its commands, or else the line as it was typed. A line that cannot
 * be judged in time counts as dangerous.
 */
export function dangerIn(line: string, patterns: readonly RegExp[]): string | undefined {
  if (patterns.length === 0) return undefined;
  const matches = (text: string): boolean => patterns.some((pattern) => pattern.test(text));
  let danger: string | undefined;
  const judged = finishesWithin(LIMIT_MS, () => {
    for (const command of new CommandSearch().commandsIn(line)) {
      if (matches(command)) danger = command;
      if (danger !== undefined) return;
    }
    if (matches(line)) danger = line;
  });
  return judged ? danger : line;
}

/** Follows a line into substitutions, wrappers such as sudo, and text that is given to a shell. */
class CommandSearch {
  /** Shell text to read. It grows while it is read. */
  readonly #scripts = new Set<string>();
  /** Here-documents, piped `echo`s and variables' values are here. They run only if some command of the line evaluates them. */
  readonly #data = new Set<string>();
  /** For each command that may evaluate such text, this holds the arguments that would follow the text. */
  readonly #takers = new Set<string>();

  /** Gives each command as `program word word…`, unquoted and without the program's folder. */
  *commandsIn(line: string): Generator<string> {
    for (const script of this.#scripts.add(line)) {
      const { commands, hereDocuments } = simpleCommands(script);
      for (const body of hereDocuments) this.#data.add(body);
      for (const { words, redirections, isCaptured } of commands) {
        for (const { operator, target = '' } of redirections) if (operator.endsWith('<<<')) this.#data.add(target);
        const redirected = redirections.map(({ operator, target = '' }) => `${operator} ${target}`).join(' ');
        for (const command of this.#unwrap(words, isCaptured)) {
          yield command;
          if (redirected) yield `${command} ${redirected}`;
        }
        if (redirected) yield redirected;
      }
      for (const text of this.#takers.size > 0 ? this.#data : []) {
        for (const args of this.#takers) this.#scripts.add(`${text} ${args}`);
        this.#data.delete(text);
      }
    }
  }

  *#unwrap(outermost: readonly string[], isCaptured: boolean): Generator<string> {
    const commands = [outermost];
    for (const words of commands) {
      const start = words.findIndex((word) => !ASSIGNMENT.test(word));
      for (const word of words) if (ASSIGNMENT.test(word)) this.#data.add(word.replace(ASSIGNMENT, ''));
      const [path, ...args] = start < 0 ? [] : words.slice(start);
      if (path === undefined) continue;
      const program = path.slice(path.lastIndexOf('/') + 1);
      yield [program, ...args].join(' ');

      const wrapped = wrappedBy(program, args);
      commands.push(...wrapped.commands);
      for (const script of wrapped.scripts) this.#scripts.add(script);
      if (wrapped.readsInput) this.#takers.add('');
      if (EXPANSION.test(path)) {
        this.#takers.add(args.join(' '));
        commands.push(args.slice(args.findIndex((word) => !word.startsWith('-'))));
      }
      if (isCaptured && PRINTERS.has(program)) {
        const printed = args.filter((word, index) => index > 0 || !/^-|%/.test(word));
        this.#data.add(printed.join(' ').replaceAll('\\n', '\n'));
      }
    }
  }
}
