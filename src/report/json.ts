import type { Outcome } from '../hive/events.js';
import { toResult } from '../hive/record.js';

/** JSON.stringify leaves these as they are, but a terminal acts on the first and some readers end a line at the rest. */
const UNESCAPED = /[\x7f-\x9f\u2028\u2029]/g;

export function jsonLine(outcome: Outcome): string {
  const json = JSON.stringify(toResult(outcome));
  return `${json.replace(UNESCAPED, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)}\n`;
}
