// Whether a line is read by shells or by other programs, which decides where it ends and what `!` means.
import type { HostSet } from '../hosts/host-set.js';
import type { Session } from '../session/session.js';

/** `mixed` means that some hosts are at a shell and others are not, or that it is not yet known. */
export type Dialect = 'shell' | 'program' | 'mixed';

/**
 * In a device's configuration, `!` alone and `! text` are comments. So are `!--- text` and `!Time: 12:00`, as vendors
 * write them, and no shell command starts like those.
 */
export function isDeviceComment(line: string): boolean {
  return /^\s*!(?:\s|$|[-=#*+]|[A-Z][\w ]*:(?:\s|$))/.test(line);
}

/** `chosen` gives the line's hosts. It is called only if the hive has a host that is at another prompt. */
export function dialectOf(session: Session, chosen: () => HostSet): Dialect {
  if (![...session.hosts].some((host) => mayBeAtProgram(session, host))) return 'shell';
  const dialects = new Set(Array.from(chosen(), (host) => dialectOfHost(session, host)));
  dialects.delete(undefined);
  // With no host to read it, a device's comment must still not run on this machine.
  const [only = 'program'] = dialects;
  return dialects.size > 1 ? 'mixed' : only;
}

export function mayBeAtProgram(session: Session, host: string): boolean {
  const dialect = dialectOfHost(session, host);
  return dialect === 'program' || dialect === 'mixed';
}

/** A host that is down counts as what it was, unless that was a shell: it then has no say. */
function dialectOfHost({ client }: Session, host: string): Dialect | undefined {
  const info = client.shellOf(host);
  if (info) return info.awaitsProgram ? 'mixed' : info.prompt.kind;
  const worker = client.pool.get(host);
  if (worker?.host.prompt !== undefined) return 'program';
  if (worker?.state.kind !== 'down') return 'shell';
  return worker.previousShell?.prompt.kind === 'program' ? 'program' : undefined;
}
