import { createRequire } from 'node:module';
import type { ITerminalOptions, Terminal } from '@xterm/headless';
import type { TerminalSize } from '../transport/transport.js';

/** A headless terminal. Its packages load at the first call, which keeps them out of every start. */
export function createEmulator({ rows, cols }: TerminalSize, options: ITerminalOptions): Terminal {
  const load = createRequire(import.meta.url);
  const { Terminal: Headless } = load('@xterm/headless');
  const { Unicode11Addon } = load('@xterm/addon-unicode11');
  const terminal: Terminal = new Headless({
    ...options,
    rows,
    cols,
    reflowCursorLine: true,
    allowProposedApi: true,
    logLevel: 'off',
  });
  terminal.loadAddon(new Unicode11Addon());
  terminal.unicode.activeVersion = '11';
  // Links are kept for as long as their lines, and nothing here shows them.
  terminal.parser.registerOscHandler(8, () => true);
  return terminal;
}
