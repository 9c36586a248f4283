import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** Timers of one length fire in the order that they were set, so the bytes keep theirs. */
function forward(from, to, delayMs) {
  from.on('data', (chunk) => setTimeout(() => to.writable && to.write(chunk), delayMs));
  from.on('end', () => setTimeout(() => to.end(), delayMs));
  // A client that exits may reset its connection. The other side learns of it the same way.
  from.on('error', () => to.destroy());
}

/** A loopback port that leads to `port`, with a delay each way. It holds all that is in flight: not for bulk data. */
export async function startRelay(port, roundTripMs) {
  const options = { noDelay: true, allowHalfOpen: true };
  const relay = createServer(options, (near) => {
    const far = connect({ ...options, host: '127.0.0.1', port });
    forward(near, far, roundTripMs / 2);
    forward(far, near, roundTripMs / 2);
  });
  await once(relay.listen(0, '127.0.0.1').unref(), 'listening');
  return relay.address().port;
}
