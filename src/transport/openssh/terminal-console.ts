import { NoTerminalFree } from '../local/native.js';
import { type Pty, spawnPty } from '../local/pty.js';
import type { SshConsole, SshStart } from './console.js';

/** macOS has 511 terminals for all programs together, so half are left for the user. Linux has thousands. */
const MOST_TERMINALS = process.platform === 'darwin' ? 256 : Number.POSITIVE_INFINITY;
/** Enough for any question. */
export const MAX_QUESTION = 8192;

let terminalsInUse = 0;

/** Runs ssh on a terminal of its own, whose hang-up ends it. Undefined where no terminal can be spared. */
export function startOnTerminal({ args, env, stderr }: SshStart): SshConsole | undefined {
  if (terminalsInUse >= MOST_TERMINALS) return undefined;
  let pty: Pty;
  try {
    pty = spawnPty('/bin/sh', ['-c', 'exec ssh "$@" 2>>"$0"', stderr, ...args], { size: { rows: 24, cols: 80 }, env });
  } catch (error) {
    if (error instanceof NoTerminalFree) return undefined;
    throw error;
  }
  terminalsInUse++;
  void pty.exited.then(() => terminalsInUse--);
  let unread = '';
  // The rest of the line that was answered may be the answer's echo, which must never be kept.
  let inAnswer = false;
  pty.stdout.setEncoding('utf8').on('data', (chunk: string) => {
    const fresh = inAnswer ? chunk.replace(/^[^\n]*/, '') : chunk;
    inAnswer &&= fresh === '';
    unread = (unread + fresh).slice(-MAX_QUESTION);
  });
  return {
    ended: pty.ended,
    read() {
      const text = unread;
      unread = '';
      return text;
    },
    answer(line) {
      unread = '';
      inAnswer = true;
      // Ctrl-V keeps the terminal from acting on a control character.
      pty.stdin.write(`${line.replace(/[\x00-\x1f\x7f]/g, '\x16$&')}\n`);
    },
    async stop() {
      pty.close();
      await pty.exited;
    },
  };
}
