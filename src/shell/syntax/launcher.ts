import { isShellCall } from './programs.js';
import { simpleCommands } from './simple-commands.js';
import { Tokenizer } from './tokenizer.js';
import type { Token } from './tokens.js';

/** Nobody types this much to start a shell, so longer commands are not read at all. */
const LONGEST_LAUNCHER = 4096;
const SEPARATORS = new Set([';', '&&', '||', '\n']);
/** Commands that never read the terminal. */
const HARMLESS = new Set(
  `: [ alias basename cd clear date dirname echo export false getent hash hostname id logname mkdir popd printf pushd
  pwd readlink realpath set stat test true ulimit umask unalias uname unset which whoami`.split(/\s+/),
);
const CONDITIONAL = new Set(['if', 'then', 'elif', 'else']);

interface ListedCommand {
  /** The words start at the program's name. */
  readonly words: string[];
  /** Each redirection includes its target, as in `2>&1`. */
  readonly redirections: string[];
}

/**
 * Whether `command` starts an interactive shell, and nothing else that reads the terminal. In doubt it does not, as hive would type
 * its set-up into whatever reads the terminal.
 */
export function startsShell(command: string): boolean {
  if (command.length > LONGEST_LAUNCHER) return false;
  const others = commandSequence(command)?.filter(({ words, redirections }) =>
    words[0] === 'fi' ? redirections.length > 0 : !isHarmless(words),
  );
  const [only] = others ?? [];
  if (!only || others?.length !== 1) return false;
  if (only.redirections.some((redirection) => redirection !== '2>&1') || !isShellCall(only.words)) return false;
  const substituted = simpleCommands(command).commands.filter(({ isCaptured }) => isCaptured);
  return substituted.every(({ words }) => isHarmless(words));
}

function isHarmless([program = ':', file = '-']: readonly string[]): boolean {
  return HARMLESS.has(program) || (program === 'cat' && /^(?!-|\/dev\/|\$)/.test(file));
}

/** Returns undefined if the text holds more than simple commands, one after another or in an `if`. */
function commandSequence(text: string): ListedCommand[] | undefined {
  const tokens: Token[] = [];
  const tokenizer = new Tokenizer({ onToken: (token, depth) => depth === 0 && tokens.push(token) });
  tokenizer.read(text);
  if (tokenizer.waitingFor !== undefined) return undefined;

  const commands: ListedCommand[] = [];
  let command: ListedCommand = { words: [], redirections: [] };
  let previous: Token | undefined;
  for (const token of tokens) {
    if (token.kind === 'operator') {
      const endsCommand = previous?.kind === 'word';
      const isBlankLine = token.text === '\n' && previous?.kind !== 'redirection';
      if (!SEPARATORS.has(token.text) || !(endsCommand || isBlankLine)) return undefined;
      if (endsCommand) commands.push(command);
      command = { words: [], redirections: [] };
    } else if (token.kind === 'word') {
      if (previous?.kind === 'redirection') command.redirections.push(previous.text + token.text);
      else if (command.words.length > 0 || !(token.assigns || CONDITIONAL.has(token.text)))
        command.words.push(token.text);
    }
    previous = token;
  }
  return commands;
}
