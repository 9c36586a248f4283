import { hostsByText } from '../../../hosts/host-set.js';
import type { Session } from '../../../session/session.js';
import type { Timeline } from './timeline.js';

/** Once the first logins are over, puts those that failed into the timeline, folded by their reason. */
export function reportFailedLogins(session: Session, timeline: Timeline): void {
  const connecting = new Set(session.hosts);
  const failed = new Map<string, string>();
  session.on('state', (host, state) => {
    if (state.kind === 'connecting' || !connecting.delete(host)) return;
    if (state.kind === 'down') failed.set(host, state.reason);
    // A command that waited for the logins gives the same reasons in its result.
    if (connecting.size > 0 || timeline.latest) return;
    for (const [reason, hosts] of hostsByText(failed)) {
      timeline.addNotice({ level: 'error', text: `${hosts}: ${reason}` });
    }
  });
}
