import type { Engine } from '../hive/engine.js';

// What can be taken in without a key having to wait noticeably.
const BURST_BYTES = 256 * 1024;
// Long enough for a key and a strip of the screen to get their turn.
const PAUSE_MS = 8;

/** Makes a flood of output pause now and then, so that keys and Ctrl-C get through. */
export function throttleOutput(engine: Engine): void {
  let bytes = 0;
  const held = new Map<string, () => void>();
  const resume = (): void => {
    const releases = [...held.values()];
    held.clear();
    bytes = 0;
    for (const release of releases) release();
  };
  engine.on('terminal', (host, chunk) => {
    bytes += chunk.length;
    if (bytes < BURST_BYTES || held.has(host)) return;
    if (held.size === 0) setTimeout(resume, PAUSE_MS);
    held.set(host, engine.hold(host));
  });
}
