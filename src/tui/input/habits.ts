// Lines that a shell user types without thinking, and that would do something else on many hosts.
import { innermost } from '../../commands/lines.js';

/** Words that would only clear, or describe, each host's own shell. */
const COLON_COMMANDS: ReadonlyMap<string, string> = new Map([
  ['clear', ':clear'],
  ['help', ':help'],
]);

export function colonCommandFor(text: string): string | undefined {
  return COLON_COMMANDS.get(text.trim());
}

/** Whether the line ends the shell that reads it. */
export function isExit(line: string): boolean {
  return /^\s*(?:exit(?:\s+\d+)?|logout)\s*;?\s*$/.test(line);
}

/**
 * What `!!` or `sudo !!` stands for: empty where the history has no such line, and undefined for any other text.
 * Under sudo, hive's own commands are passed over, and a `:to` stays in front.
 */
export function expandLastLine(text: string, history: readonly string[]): string | undefined {
  const [whole, sudo] = /^\s*((?:sudo|doas)\s+(?:-\S+\s+(?:\w+\s+)?)*)?!!\s*$/.exec(text) ?? [];
  if (whole === undefined) return undefined;
  if (sudo === undefined) return history.at(-1) ?? '';
  const last = history.findLast((entry) => innermost(entry).line.kind === 'shell');
  if (last === undefined) return '';
  const command = innermost(last).line.text.trimStart();
  return /^\s*(?::to\s+\S+\s+)*/.exec(last)?.[0] + sudo + command;
}
