// A rollout's progress on standard error, for a script or a one-shot.
import { HostSet } from '../hosts/host-set.js';
import { describeStanding } from '../report/rollout.js';
import type { Rollout } from '../rollout/rollout.js';
import type { Session } from '../session/session.js';
import { formatDuration } from '../text/units.js';

/** Hosts that finish within this time share one line, so that a thousand quick hosts do not print a thousand. */
const GATHER_MS = 2000;

/** Says at once that a host has failed, and now and then which hosts are done. */
export function announceProgress(session: Session, rollout: Rollout): void {
  const { progress, hosts } = rollout;
  const finished: string[] = [];
  let ended = 0;
  let timer: NodeJS.Timeout | undefined;
  let hasSaidInterrupted = false;
  const flush = (): void => {
    clearTimeout(timer);
    timer = undefined;
    if (finished.length === 0) return;
    const time = formatDuration(Date.now() - rollout.startedAt);
    session.notify('info', `${HostSet.from(finished.splice(0))}: done (${ended} of ${hosts.size} after ${time})`);
  };
  rollout.on('change', (host) => {
    if (host === undefined) {
      // The closing report names these hosts, and so does the question of --ask.
      if (rollout.phase.kind === 'ended' || rollout.phase.kind === 'asking') finished.length = 0;
      flush();
      if (!rollout.awaitsSecondCtrlC || hasSaidInterrupted) return;
      hasSaidInterrupted = true;
      session.notify(
        'warning',
        'no further host starts; those under way finish their steps, unless you press Ctrl-C again',
      );
      return;
    }
    const { kind } = progress.standingOf(host);
    if (kind === 'done' || kind === 'failed') ended++;
    if (kind === 'failed' && !rollout.isCutShort)
      session.notify('warning', `${host}: ${describeStanding(progress, host)}`);
    if (kind !== 'done') return;
    finished.push(host);
    timer ??= setTimeout(flush, GATHER_MS).unref();
  });
}
