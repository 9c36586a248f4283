import type { Chores } from './protocol.js';

const STARTS_JOB = /(?<![&<>|])&(?![&>])|\bbg\b/;
/** Any program may leave the terminal so that the next line would be misread. After these built-ins, no repair is due. */
const STARTS_NO_PROGRAM = /^(?:echo|printf|cd|pwd|true|false|test|export)(?: (?:[^`;&|(\n]|\(\(){0,500})?$/;

/** What earlier commands have left in a shell, and so what must be done around the next one. */
export class Upkeep {
  lastExit = 0;
  /** Its `$-`. */
  shellFlags = '';
  /** The last line came back, although echo should be off. */
  echoes = false;
  private mayHaveJobs = false;
  private lastWasInert = false;

  /** Counts the command as given. */
  optionsFor(command: string, wanted: Pick<Chores, 'remember' | 'echo'>): Chores {
    const startsJob = STARTS_JOB.test(command);
    const inert = STARTS_NO_PROGRAM.test(command);
    const options = {
      remember: wanted.remember,
      echo: wanted.echo,
      lastExit: this.lastExit,
      shellFlags: this.shellFlags,
      startsJob,
      reportJobs: this.mayHaveJobs,
      repairBefore: this.echoes,
      repairAfter: !inert,
      untouched: this.lastWasInert,
    };
    this.lastWasInert = inert;
    this.mayHaveJobs ||= startsJob;
    return options;
  }
}
