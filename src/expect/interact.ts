import type { Writable } from 'node:stream';
import { ReadStream, WriteStream } from 'node:tty';
import { UsageError } from '../text/errors.js';
import type { Child, InteractOptions } from './child.js';

/** Ctrl-], as in telnet. */
const DEFAULT_ESCAPE = '\x1d';

interface Target {
  readonly child: Pick<Child, 'resize' | 'sendEof'>;
  /** Only watched, for backpressure. */
  readonly input: Writable;
  readonly ended: Promise<void>;
  send(keys: Buffer): void;
}

/** Passes the user's keys and terminal size to a child, until the escape key or the end of its output. */
export async function relayKeys(
  { child, input: childInput, ended, send }: Target,
  options: InteractOptions & Required<Pick<InteractOptions, 'input' | 'output'>>,
): Promise<'escape' | 'eof'> {
  const { input, output, signal, escape: escapeKey = DEFAULT_ESCAPE } = options;
  if (escapeKey !== null && Buffer.byteLength(escapeKey) !== 1) {
    throw new UsageError("the escape key must be one ASCII character, such as '\\x1d', or null");
  }
  const undo: (() => void)[] = [];
  const listen = <Args extends unknown[]>(
    on: NodeJS.EventEmitter,
    event: string,
    act: (...args: Args) => void,
  ): void => {
    const listener = (...args: unknown[]): void => act(...(args as Args));
    on.on(event, listener);
    undo.push(() => on.off(event, listener));
  };
  try {
    return await new Promise((resolve, reject) => {
      void ended.then(() => resolve('eof'));
      const abort = (): void => reject(signal?.reason);
      signal?.addEventListener('abort', abort);
      undo.push(() => signal?.removeEventListener('abort', abort));

      if (input instanceof ReadStream && !input.isRaw) {
        input.setRawMode(true);
        undo.push(() => input.setRawMode(false));
      }
      if (output instanceof WriteStream) {
        const follow = (): void => {
          if (output.rows > 0 && output.columns > 0) child.resize({ rows: output.rows, cols: output.columns });
        };
        follow();
        listen(output, 'resize', follow);
      }

      const onKeys = (data: Buffer | string): void => {
        const keys = Buffer.from(data);
        const escapeAt = escapeKey === null ? -1 : keys.indexOf(escapeKey);
        send(escapeAt < 0 ? keys : keys.subarray(0, escapeAt));
        if (escapeAt >= 0) {
          for (const step of undo.splice(0)) step();
          if (escapeAt + 1 < keys.length) input.unshift(keys.subarray(escapeAt + 1));
          resolve('escape');
        } else if (childInput.writableNeedDrain && !(input instanceof ReadStream)) {
          // A keyboard is never paused: the escape key must work when the child is stuck.
          input.pause();
        }
      };
      undo.push(() => input.pause());
      listen(input, 'data', onKeys);
      listen(input, 'end', () => child.sendEof());
      listen(input, 'error', reject);
      listen(output, 'error', reject);
      listen(childInput, 'drain', () => input.resume());
      if (input.readable) input.resume();
      else child.sendEof();
    });
  } finally {
    for (const step of undo) step();
  }
}
