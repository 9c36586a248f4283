import type { Host } from '../../hosts/host.js';
import { mistake } from './syntax.js';

const HOP = /^(?:ssh:\/\/)?(?:(.+)@)?(?:\[([^\]]+)\]|([^:@[\]/]+))(?::(\d{1,5}))?\/?$/;

/** The last host of a ProxyJump list, with the hosts before it as its own jump. */
export function lastHop(hops: string): Host {
  const comma = hops.lastIndexOf(',');
  const name = hops.slice(comma + 1);
  const [, user, bracketed, plain, digits] = HOP.exec(name) ?? [];
  const hostname = bracketed ?? plain;
  const port = digits === undefined ? undefined : Number(digits);
  if (hostname === undefined || user?.includes(':') || port === 0 || (port ?? 0) > 65_535) {
    // The text may hold a password, so it is not shown.
    throw mistake('ProxyJump', 'expected [user@]host[:port], or several with commas between');
  }
  const jump = comma < 0 ? undefined : hops.slice(0, comma);
  return { name, hostname, user, port, jump };
}
