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
