import type { Engine } from '../../hive/engine.js';
import { HostSet } from '../../hosts/host-set.js';
import type { Transcript } from './transcript.js';

/** Once the first logins are over, puts those that failed into the transcript, folded by their reason. */
export function reportFailedLogins(engine: Engine, transcript: Transcript): void {
  const connecting = new Set(engine.hosts);
  const failed = new Map<string, string[]>();
  engine.on('state', (host, state) => {
    if (state.kind === 'connecting' || !connecting.delete(host)) return;
    if (state.kind === 'down') failed.set(state.reason, [...(failed.get(state.reason) ?? []), host]);
    // A command that waited for the logins gives the same reasons in its result.
    if (connecting.size > 0 || transcript.latest) return;
    for (const [reason, hosts] of failed) {
      transcript.addNotice({ level: 'error', text: `${HostSet.from(hosts)}: ${reason}` });
    }
  });
}
