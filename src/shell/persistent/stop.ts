import { CTRL_BACKSLASH, CTRL_C, CTRL_Z } from '../../text/control-key.js';
import { causeOf } from '../../text/errors.js';
import { settlesWithin } from '../../time/waits.js';
import type { SideChannel } from './side-channel.js';

/** A command gets this long to tidy up, and its end to reach hive, before a stronger means is tried. */
const GRACE_MS = 1000;
/** The interrupt waits no longer than this for the shell to be told to drop the line. */
const ABORT_LINE_MS = 500;
const FIRST_ANSWER_MS = 1500;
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
  /**
   * Asks the shell back into the gate, in case it is at a prompt that was redirected or redefined and so printed no
   * mark.
   */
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
  const signals: Promise<unknown>[] = [];
  const aside = (means: 'abortLine' | 'killCommand'): Promise<unknown> => {
    const sent = Promise.resolve(command.sideChannel?.[means](AbortSignal.timeout(SIDE_CHANNEL_MS))).catch((error) =>
      problems.add(causeOf(error)),
    );
    signals.push(sent);
    return sent;
  };
  const endsAfter = async (key: string): Promise<boolean> => {
    if (await settlesWithin(command.ended, 0)) return true;
    command.type(key);
    return endsWithin(GRACE_MS);
  };

  const signalsLanded = async (suspended: boolean): Promise<boolean> => {
    await Promise.all(signals);
    return suspended;
  };

  if (interruptFirst) {
    if (command.isCompound) await settlesWithin(aside('abortLine'), ABORT_LINE_MS);
    if (await endsAfter(CTRL_C)) return signalsLanded(false);
  }
  if (command.sideChannel && problems.size === 0) {
    const killing = aside('killCommand');
    // A host that has answered is only slow. One that has not may be out of reach, and is not waited for.
    if (!(await settlesWithin(killing, FIRST_ANSWER_MS)) && command.sideChannel.hasAnswered) await killing;
    if (await endsWithin(command.sideChannel.hasAnswered ? GRACE_MS : 0)) return signalsLanded(false);
  }
  if (await endsAfter(CTRL_Z)) return signalsLanded(true);
  if (await endsAfter(CTRL_BACKSLASH)) return signalsLanded(false);
  command.recall();
  if (await endsWithin(LAST_CHANCE_MS)) return signalsLanded(false);
  if (command.sideChannel?.hasAnswered === false && problems.size === 0) problems.add('the host does not answer');
  command.hangUp(['the command would not stop', ...problems].join('; '));
  return false;
}
