import { plainText } from '../../text/clean.js';
import { LoginError } from '../../text/errors.js';
import { formatDuration } from '../../text/units.js';
import { COMMAND_LINE } from '../../text/vocabulary.js';
import type { Connection, TerminalSize } from '../../transport/transport.js';
import { ShellChannel } from './channel.js';
import { suggestPattern } from './prompt-matcher.js';
import { Shell, type ShellListener, type ShellSettings } from './shell.js';
import { DISCARD } from './transcript.js';

/** An error quotes this much of the end of what the host said. The reason for a refusal comes last, after any banner. */
const QUOTED_CHARACTERS = 300;
/** The share of the time limit for which hive waits to see a prompt, since a slow profile may yet ask a question. */
const PATIENCE = 0.75;

interface ShellOptions extends ShellSettings {
  readonly size: TerminalSize;
  readonly timeoutMs: number;
  /** If this is set, hive waits for this prompt and types no set-up of its own. */
  readonly prompt?: RegExp;
}

/** Opens a terminal and waits until its shell is ready for a command. */
export async function openShell(
  connection: Connection,
  options: ShellOptions,
  listener: ShellListener,
): Promise<Shell> {
  const channel = new ShellChannel(connection, await connection.openTerminal(options.size), options.size);
  let isOpen = false;
  const shell = new Shell(channel, options, { ...listener, onClose: (why) => isOpen && listener.onClose(why) });
  const login = shell.adopt(DISCARD);
  if (options.prompt) shell.expectPrompt({ prompt: options.prompt });
  else shell.greet(login, 'login');
  const wanted = options.prompt ? `no prompt like /${options.prompt.source}/` : 'no shell';
  let lastLine = '';
  const giveUp = (): void => {
    // Until the shell closes, the transcript holds back what followed the greeting, so this is the prompt before it.
    lastLine = login.transcript.lastLine;
    const obstacle = login.handshake?.obstacle;
    shell.close(`${wanted} within ${formatDuration(options.timeoutMs)}${obstacle ? `: ${obstacle}` : ''}`);
  };
  login.after(options.timeoutMs * PATIENCE, () => {
    login.handshake?.greetAnyway();
    login.after(options.timeoutMs * (1 - PATIENCE), giveUp);
  });

  const { status, error } = await login.done;
  isOpen = status === 'ok' && shell.closedBecause === undefined;
  if (isOpen) return shell;
  const said = plainText(login.transcript.recent.toString()).replace(/\s+/g, ' ').trim();
  const quoted = said.length > QUOTED_CHARACTERS ? `…${said.slice(-QUOTED_CHARACTERS)}` : said;
  const { vocabulary = COMMAND_LINE } = options;
  const pattern = suggestPattern(lastLine);
  const advice =
    pattern && `if this is a device or a program with a prompt of its own, try ${vocabulary.prompt(pattern)}`;
  throw new LoginError(
    [shell.closedBecause ?? error, advice, said && `the host said: ${quoted}`].filter(Boolean).join('; '),
  );
}
