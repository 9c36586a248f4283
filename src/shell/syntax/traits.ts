import { rememberingLast } from '../../text/remembering.js';
import { startsShell } from './launcher.js';

/** What a command's text tells about the care that it needs. */
export interface Traits {
  readonly startsShell: boolean;
  readonly startsJob: boolean;
  readonly trapsErrors: boolean;
  /** One built-in that prints or tests. Anything else may change the terminal or the shell: even `cd` often has hooks. */
  readonly onlyLooks: boolean;
  /** `read` takes it as it is, on any terminal. */
  readonly isShortAndPlain: boolean;
}

const STARTS_JOB = /(?<![&<>|])&(?![&>])|\bbg\b/;
const TRAPS_ERRORS = /\btrap\b[^\n]{0,500}\bZ?ERR\b/;
const ONLY_LOOKS = /^(?:echo|printf(?! +-v)|pwd|true|false|test|\[)(?: (?:[^`;&|(\n]|\(\(){0,500})?$/;
const SHORT_AND_PLAIN = /^[!-~](?:[ -~]{0,800}[!-~])?$/;

export const traitsOf = rememberingLast(
  (command): Traits => ({
    startsShell: startsShell(command),
    startsJob: STARTS_JOB.test(command),
    trapsErrors: TRAPS_ERRORS.test(command),
    onlyLooks: ONLY_LOOKS.test(command),
    isShortAndPlain: SHORT_AND_PLAIN.test(command),
  }),
);
