// The one place where a host's or a file's text is made harmless for the user's terminal.

const STRING_SEQUENCE = /\x1b[\]PX^_][^\x07\x1b\n]*(?:\x07|\x1b\\)?/;
const CONTROL_SEQUENCE = /\x1b\[[0-?]*[ -/]*[@-~]/;
const SHORT_SEQUENCE = /\x1b[ -/]*[0-~]/;
const CONTROL_CHARACTER = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/;
const NOT_TEXT = new RegExp(
  [STRING_SEQUENCE, CONTROL_SEQUENCE, SHORT_SEQUENCE, CONTROL_CHARACTER].map(({ source }) => source).join('|'),
  'g',
);
const COLOUR = /^\x1b\[[0-9;:]*m$/;
const HALF_A_PAIR = /[\ud800-\udbff]$/;
const RESET = '\x1b[0m';

/** Text, tabs and newlines only. */
export function plainText(text: string): string {
  return text.replace(NOT_TEXT, '');
}

/** As `plainText`, but colours stay, and end with the text. */
export function colouredText(text: string): string {
  const kept = text.replace(NOT_TEXT, (sequence) => (COLOUR.test(sequence) ? sequence : ''));
  return kept.includes('\x1b') ? kept.replace(/\n?$/, (newline) => RESET + newline) : kept;
}

/** Plain text on one line of bounded length, for quoting in a message. */
export function excerpt(text: string, length = 200): string {
  const line = plainText(text).replace(/\s+/g, ' ').trim();
  return line.length > length ? `${line.slice(0, length - 1).replace(HALF_A_PAIR, '')}…` : line;
}
