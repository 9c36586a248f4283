import type { Run } from '../pool/events.js';
import type { StartTask } from '../pool/task.js';

/** A command that is checked and ready to start on any host: by itself, or as one step of a rollout. */
export interface Step {
  /** The text that results, logs and the screen show. */
  readonly command: string;
  /** The user's shell text in a colon-command, in which the guard looks for dangers. */
  readonly shellText?: string;
  readonly channel: Run['channel'];
  /** Each run reads this once. Where it is a getter, a `:resume` gets the time limit that is set by then. */
  readonly task: StartTask;
  /** How many hosts may be at work on it at once. By default there is no limit. */
  readonly concurrency?: number;
  /**
   * A `check` changes nothing, so `:resume` runs it even where it has been run since. A `reboot` and a `delete` always
   * ask in the interface. A `local` step runs on this machine, once for each host, and gives no record.
   */
  readonly kind?: 'check' | 'reboot' | 'delete' | 'local';
  /** It also starts on a host whose link has been lost, since it logs in again by itself. */
  readonly logsInAgain?: boolean;
  /** It starts `@changed` afresh, with the hosts whose outcome is `changed`. */
  readonly changesFiles?: boolean;
}

/** Whether the run is one step of a rollout. */
export function isStep({ kind }: Run): boolean {
  return kind === 'step' || kind === 'local-step';
}
