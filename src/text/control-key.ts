import { excerpt } from './clean.js';
import { UsageError } from './errors.js';

export const CTRL_C = '\x03';
export const CTRL_D = '\x04';
/** A terminal throws away the line typed so far. */
export const CTRL_U = '\x15';
export const CTRL_Z = '\x1a';
export const CTRL_BACKSLASH = '\x1c';

const CONTROL_BIT = 0x40;

/** What a terminal sends for Ctrl with this key. */
export function controlCharacter(key: string): string {
  if (/^[a-zA-Z@[\\\]^_?]$/.test(key)) return String.fromCharCode(key.toUpperCase().charCodeAt(0) ^ CONTROL_BIT);
  throw new UsageError(
    `there is no control character Ctrl-${excerpt(String(key), 40)}: give a letter, or one of @ [ \\ ] ^ _ ?`,
  );
}
