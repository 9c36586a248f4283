import { existsSync } from 'node:fs';
import { Readable } from 'node:stream';
import { innermost } from '../commands/lines.js';
import { SharedSudoPassword } from '../pool/sudo-password.js';
import { quote } from '../text/quote.js';
import type { CliOptions } from './call.js';
import type { ChosenHosts } from './chosen-hosts.js';
import { runScript } from './script.js';
import { type SharedInput, spoolInput, teeInput } from './shared-input.js';
import { TerminalAsker } from './terminal-asker.js';
import { UnattendedRun } from './unattended.js';

/** With a terminal, so many hosts log in ahead of their turn, so that their unknown keys come as one review. */
const EARLY_LOGINS = 1024;

/** One command with no remote terminal, or one colon-command. */
export async function runOneShot(call: CliOptions, chosen: ChosenHosts, words: readonly string[]): Promise<number> {
  const isColon = /^:(?!:)\S/.test(words[0] ?? '');
  const text = isColon ? colonCommandOf(words) : words.join(' ').replace(/^::/, ':');
  if (isColon && !isTransfer(text)) return runScript(call, chosen, [text]);

  const asker = TerminalAsker.open();
  let input: SharedInput | undefined;
  const askForSudo = async (): Promise<string | undefined> =>
    chosen.password ??
    (asker && (await chosen.notingSecrets(asker).ask({ prompt: 'Password for sudo:', secret: true })));
  const { session, catalog } = await chosen.openSession(asker, {
    failFast: call.has('failFast'),
    sudo: call.has('sudo') ? new SharedSudoPassword(askForSudo) : undefined,
    raw: call.has('raw'),
    stdinFor: call.has('stdin') ? (host) => input?.copyFor(host) ?? Readable.from([]) : undefined,
  });
  const run = new UnattendedRun(call, chosen, session, catalog, asker);
  return run.complete(async (signal) => {
    const { hosts } = session;
    if (call.has('stdin')) {
      input =
        call.rolling || hosts.size > call.concurrency
          ? await spoolInput(process.stdin)
          : teeInput(process.stdin, hosts);
      session.on('result', ({ host }) => input?.release(host));
    }
    signal.throwIfAborted();
    if (asker && !isColon) for (const worker of session.workers().slice(0, EARLY_LOGINS)) void worker.connect();
    await (isColon ? run.interpreter.run(text, { signal }) : session.run(text, hosts).done);
  });
}

function isTransfer(text: string): boolean {
  const { line } = innermost(text);
  return line.kind === 'colon' && (line.name === 'put' || line.name === 'get');
}

/** The local shell has split the paths already, so each must stay one word. Globs that it left are still globs. */
function colonCommandOf([first = '', ...rest]: readonly string[]): string {
  if (!isTransfer(first)) return [first, ...rest].join(' ');
  const keepWhole = (word: string): string =>
    first === ':put' && existsSync(word) && !word.startsWith('-') ? quote(word) : word.replace(/[\s'"\\]+/g, quote);
  return [first, ...rest.map(keepWhole)].join(' ');
}
