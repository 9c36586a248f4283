// Lines that a shell user types without thinking, and that would do something else on many hosts.
import { innermost } from '../../commands/lines.js';
import { COMMANDS } from '../../commands/table.js';

/** The colon-command that a bare word such as `clear` stands for. */
export function colonCommandFor(text: string): string | undefined {
  const command = COMMANDS.find(({ name, colonOptional }) => colonOptional && name === text.trim());
  return command && `:${command.name}`;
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
  // A doubled `:` or `!` only made the line go to the shell, and sudo now does that.
  return last.slice(0, last.lastIndexOf(command)).replace(/[:!]$/, '') + sudo + command;
}
