import { basename } from 'node:path';
import type { Host } from '../../hosts/host.js';
import { excerpt } from '../../text/clean.js';
import { UsageError } from '../../text/errors.js';
import { splitWords } from '../../text/quote.js';

interface CommandLine {
  readonly file: string;
  readonly args: readonly string[];
}

/** The two ways to run an `--exec` template for one host. */
export interface Template {
  /** As it was written. */
  readonly onTerminal: CommandLine;
  /** Changed to ask for no terminal, where we know how. */
  readonly onPipes: CommandLine;
  /** The variable that names, in the shell that `onPipes` gives, the shell that the user meant. */
  readonly shellVariable: '0' | 'SHELL';
}

const PLACEHOLDER = '{host}';
const CONTAINER_TOOLS = ['docker', 'podman', 'nerdctl', 'crictl', 'kubectl', 'oc', 'lxc', 'incus'];
const CONTAINER_TERMINAL_FLAG = /^--(tty(=true)?|force-interactive)$/;
/** ssh's flags that take no value, and so can share a word with `t`. */
const SSH_SWITCHES = /^-[46AaCfGgKkMNnqsTtVvXxYy]+/;

export function parseTemplate(template: string, host: Host): Template {
  const words = splitWords(template).map(({ text }) => text);
  const name = nameFor(host);
  const fill = (line: readonly string[]): CommandLine => {
    const [file, ...args] = line.map((word) => word.replaceAll(PLACEHOLDER, () => name));
    if (!file) throw new UsageError("the exec template is empty: give a command such as 'docker exec -it {host} sh'");
    return { file, args };
  };
  const onTerminal = fill(words);

  // The tool need not come first: `sudo docker exec …`.
  const start = words.findIndex((word) => [...CONTAINER_TOOLS, 'ssh'].includes(basename(word))) + 1;
  if (start === 0) return { onTerminal, onPipes: onTerminal, shellVariable: '0' };
  const isSsh = basename(words[start - 1] ?? '') === 'ssh';
  const end = endOfOptions(words, start);
  const [tool, options, command] = [words.slice(0, start), words.slice(start, end), words.slice(end)];
  if (!isSsh) {
    return { onTerminal, onPipes: fill([...tool, ...options.flatMap(withoutTty), ...command]), shellVariable: '0' };
  }
  // With no command ssh would start a login shell, which may greet us, or be fish and wait for the end of its input.
  const bare = command.length === 0 && options.some((word) => word.includes(PLACEHOLDER));
  const line = [...tool, '-T', ...options.flatMap(withoutSshTty), ...(bare ? ['sh'] : command)];
  return { onTerminal, onPipes: fill(line), shellVariable: bare ? 'SHELL' : '0' };
}

/** The host as typed, with any user and port, unless an inventory gives it another address. */
function nameFor({ name, hostname }: Host): string {
  const address = name.slice(name.lastIndexOf('@') + 1);
  const typed = address === hostname || address.startsWith(`${hostname}:`) || address.startsWith(`[${hostname}]`);
  const chosen = typed ? name : hostname;
  if (chosen.startsWith('-')) throw new UsageError(`the host ${excerpt(chosen)} would be taken for an option`);
  return chosen;
}

/** Where the tool's own words end: at a `--` after the host, or else at the first plain word after it. */
function endOfOptions(words: readonly string[], start: number): number {
  const host = words.findIndex((word, at) => at >= start && word.includes(PLACEHOLDER));
  const after = Math.max(host + 1, start);
  const dashes = words.indexOf('--', after);
  if (dashes >= 0) return dashes;
  const plain = host < 0 ? -1 : words.findIndex((word, at) => at >= after && !word.startsWith('-'));
  return plain < 0 ? words.length : plain;
}

function withoutTty(word: string): string[] {
  if (CONTAINER_TERMINAL_FLAG.test(word)) return [];
  if (!/^-[it]+$/.test(word)) return [word];
  return word.includes('i') ? ['-i'] : [];
}

function withoutSshTty(word: string): string[] {
  const rest = word.replace(SSH_SWITCHES, (switches) => switches.replaceAll('t', ''));
  return rest === '-' && word !== '-' ? [] : [rest];
}
