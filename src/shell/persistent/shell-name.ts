// This is apart from shell.ts, which a one-shot should not have to load.
import { excerpt } from '../../text/clean.js';

export function nameOfShell(startedBy: string): string {
  return startedBy ? `the shell of "${excerpt(startedBy, 40)}"` : 'the inner shell';
}
