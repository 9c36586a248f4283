import { commandNamed } from '../../commands/help.js';
import { holdsSecret, parseLine } from '../../commands/lines.js';
import { COMMANDS } from '../../commands/table.js';

export function isQuit(text: string): boolean {
  const line = parseLine(text);
  return line.kind === 'colon' && line.text.trim() === '' && commandNamed(COMMANDS, line.name)?.name === 'exit';
}

/** A line as it may be shown once it has left the input line. */
export function presentable(line: string): string {
  return holdsSecret(line) ? `${line.trim().split(/\s/, 1).join('')} …` : line;
}
