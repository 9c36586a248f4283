import { execFileSync } from 'node:child_process';
import { buffer } from 'node:stream/consumers';
import type { Channel, Process } from '../../../src/transport/transport.js';

export async function collect(channel: Channel | Process) {
  const [bytes, errors, ending] = await Promise.all([
    buffer(channel.stdout),
    'stderr' in channel ? buffer(channel.stderr) : '',
    channel.ended,
  ]);
  return { bytes, stdout: String(bytes), stderr: String(errors), ending };
}

/** A zombie counts as gone: in a container nobody may reap it. */
export function isRunning(pid: number) {
  const rows = execFileSync('ps', ['-A', '-o', 'pid=', '-o', 'stat='], { encoding: 'utf8' });
  return new RegExp(`^ *${pid} +[^Z ]`, 'm').test(rows);
}
