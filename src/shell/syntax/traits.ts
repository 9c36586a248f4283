import { rememberingLast } from '../../text/remembering.js';
import { startsShell } from './launcher.js';

/** What a command's text tells about the care that it needs. */
export interface Traits {
  readonly startsShell: boolean;
  readonly startsJob: boolean;
  readonly trapsErrors: boolean;
  /** Any program may leave the terminal so that the next line would be misread. A lone built-in does not. */
  readonly isLoneBuiltin: boolean;
  /** `read` takes it as it is, on any terminal. */
  readonly isShortAndPlain: boolean;
}

const STARTS_JOB = /(?<![&<>|])&(?![&>])|\bbg\b/;
const TRAPS_ERRORS = /\btrap\b[^\n]{0,500}\bZ?ERR\b/;
const LONE_BUILTIN = /^(?:echo|printf|cd|pwd|true|false|test|export)(?: (?:[^`;&|(\n]|\(\(){0,500})?$/;
const SHORT_AND_PLAIN = /^[!-~](?:[ -~]{0,800}[!-~])?$/;

export const traitsOf = rememberingLast(
  (command): Traits => ({
    startsShell: startsShell(command),
    startsJob: STARTS_JOB.test(command),
    trapsErrors: TRAPS_ERRORS.test(command),
    isLoneBuiltin: LONE_BUILTIN.test(command),
    isShortAndPlain: SHORT_AND_PLAIN.test(command),
  }),
);
