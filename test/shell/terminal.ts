import { PassThrough } from 'node:stream';
import { onTestFinished } from 'vitest';
import { ShellChannel } from '../../src/shell/persistent/channel.js';
import type { DriverOwner } from '../../src/shell/persistent/driver.js';
import type { Execution } from '../../src/shell/persistent/execution.js';
import type { TranscriptSink } from '../../src/shell/persistent/transcript.js';
import { openLocal } from '../../src/transport/local/connection.js';

/** A channel on which the test plays the host: it reads what hive has typed, and hands the driver each chunk itself. */
export function scriptedChannel() {
  const connection = openLocal({ name: 'box', hostname: 'box', exec: 'false' }, 1000);
  onTestFinished(() => connection.close());
  const stdin = new PassThrough();
  const terminal = { stdin, stdout: new PassThrough(), ended: new Promise<never>(() => {}), resize() {}, close() {} };
  const heard = { idle: '', notices: [] as string[] };
  const owner: DriverOwner = {
    showIdle: (chunk) => (heard.idle += chunk),
    notify: (text) => heard.notices.push(text),
    hangUp: (reason) => heard.notices.push(reason),
  };
  /** Returns what hive has typed since the last call. */
  const typed = (): string => String(stdin.read() ?? '');
  return { channel: new ShellChannel(connection, terminal, { rows: 50, cols: 200 }), owner, heard, typed };
}

/** Starts an execution, and resolves to its outcome together with its output. */
export async function resultOf(start: (sink: TranscriptSink) => Execution) {
  const chunks: Buffer[] = [];
  const outcome = await start({ onTerminal: () => {}, onOutput: (chunk) => chunks.push(chunk) }).done;
  return { ...outcome, output: Buffer.concat(chunks).toString() };
}
