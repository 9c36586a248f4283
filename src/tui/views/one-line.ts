import { excerpt } from '../../text/clean.js';

/** A command of any length and any number of lines, as a title. */
export function oneLine(command: string, length: number): string {
  return excerpt(
    command
      .slice(0, 2 * length)
      .trim()
      .replaceAll('\n', ' ↵ '),
    length,
  );
}
