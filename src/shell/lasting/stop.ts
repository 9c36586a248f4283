import { CTRL_BACKSLASH, CTRL_C, CTRL_Z } from '../../text/control-key.js';
import { causeOf } from '../../text/errors.js';
import { settlesWithin } from '../../time/waits.js';
import type { SideChannel } from './side-channel.js';

/** Time for a command to tidy up, and for the answer to come back, before the next means is tried. */
const GRACE_MS = 1000;
/** The interrupt waits no longer than this for the shell to be told to drop the line. */
const ABORT_LINE_MS = 500;
const SIDE_CHANNEL_MS = 10_000;
/** Hanging up loses the shell's state, so a slow link gets this long to deliver what is under way. */
const LAST_CHANCE_MS = 5000;

interface Stoppable {
  /** Resolves when the command has ended. */
  readonly ended: Promise<unknown>;
  readonly sideChannel: SideChannel | undefined;
  /** Whether more may follow the program that is running now. */
  readonly isCompound: boolean;
  /** While hive is not reading, the end of the command cannot arrive. */
  isPaused(): boolean;
  type(text: string): void;
  /** Calls a shell back whose prompt was redirected or redefined. */
  recall(): void;
  hangUp(why: string): void;
}

/**
 * Ends a command by ever stronger means. Resolves once it has ended and no signal is under way that could hit the next
 * command: to true if it was only suspended, and is still to be killed.
 */
export async function stopCommand(command: Stoppable, interruptFirst: boolean): Promise<boolean> {
  const problems = new Set<string>();
  const endsWithin = async (ms: number): Promise<boolean> => {
    do if (await settlesWithin(command.ended, ms)) return true;
    while (command.isPaused());
    return false;
  };
  const aside = async (means: 'abortLine' | 'killCommand'): Promise<void> => {
    await command.sideChannel?.[means](AbortSignal.timeout(SIDE_CHANNEL_MS)).catch((error) =>
      problems.add(causeOf(error)),
    );
  };
  const endsAfter = async (key: string): Promise<boolean> => {
    if (await settlesWithin(command.ended, 0)) return true;
    command.type(key);
    return endsWithin(GRACE_MS);
  };

  if (interruptFirst) {
    const aborting = command.isCompound ? aside('abortLine') : Promise.resolve();
    await settlesWithin(aborting, ABORT_LINE_MS);
    const ended = await endsAfter(CTRL_C);
    await aborting;
    if (ended) return false;
  }
  if (command.sideChannel && problems.size === 0) {
    await aside('killCommand');
    if (await endsWithin(GRACE_MS)) return false;
  }
  if (await endsAfter(CTRL_Z)) return true;
  if (await endsAfter(CTRL_BACKSLASH)) return false;
  command.recall();
  if (!(await endsWithin(LAST_CHANCE_MS))) command.hangUp(['the command would not stop', ...problems].join('; '));
  return false;
}
