import { PassThrough } from 'node:stream';
import { finished } from 'node:stream/promises';
import { causeOf, HiveError } from '../../text/errors.js';
import { unlessAborted } from '../../time/waits.js';
import type { Connection, Ending, Process } from '../../transport/transport.js';
import { OneShot } from './run.js';
import type { SudoPassword } from './sudo.js';

/** As `connection.exec`, under sudo. It resolves once sudo has let the command through; `signal` ends only that wait. */
export async function execAsRoot(
  connection: Connection,
  command: string,
  sudo: SudoPassword,
  signal: AbortSignal,
): Promise<Omit<Process, 'signal'>> {
  const stdin = new PassThrough();
  const output = { stdout: new PassThrough(), stderr: new PassThrough() };
  let onStart = (): void => {};
  const started = new Promise<undefined>((resolve) => {
    onStart = () => resolve(undefined);
  });
  const shot = new OneShot(connection, {
    command,
    env: {},
    stdin,
    sudo,
    onStart,
    onOutput: (chunk, stream) => {
      if (!output[stream].write(chunk) && stream === 'stdout') shot.pause();
    },
  });
  output.stdout.on('drain', () => shot.resume());
  try {
    const early = await unlessAborted(Promise.race([started, shot.ended]), signal);
    if (early) throw new HiveError(`cannot run sudo: ${early.kind === 'lost' ? early.reason : 'it ended'}`);
  } catch (error) {
    shot.hangUp();
    throw error;
  }
  const ended = shot.ended
    .catch((error: unknown): Ending => ({ kind: 'lost', reason: causeOf(error) }))
    .then(async (ending) => {
      output.stdout.end();
      await finished(output.stderr.end().resume());
      return ending;
    });
  return { stdin, ...output, ended, close: () => shot.hangUp() };
}
