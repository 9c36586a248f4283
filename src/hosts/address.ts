// One host's name, `[user@]host[:port]` or the same as an `ssh://` URL, and what may stand in each part. No message here repeats a user,
// which could be part of a password.
import { isIPv6 } from 'node:net';
import { UsageError } from '../text/errors.js';

interface NameParts {
  readonly user?: string;
  /** Without the brackets of an IPv6 address. */
  readonly host: string;
  readonly port?: number;
}

// Names become ssh arguments, ProxyCommand tokens and file names, so they are held to a list of harmless characters.
const HOST = /^(?!\.+$)[\p{L}\p{N}_.][\p{L}\p{N}\p{M}_.+-]*$/u;
// Directories and gateways join the parts of a user with these signs: `CORP\ops`, `teo#root#192.0.2.8`, `teo@db%22`.
// No sign comes first or last, where a shell would act on it. A computer's account in a directory ends in `$`.
const USER = /^(?![+-])[\p{L}\p{N}\p{M}_.+-]+(?:(?:\\|[@#%=:~]+)[\p{L}\p{N}\p{M}_.+-]+)*\$?$/u;
// The longest file name on Linux and macOS; a DNS name is shorter still.
const MAX_NAME_LENGTH = 255;
export const HIGHEST_PORT = 65_535;
export const BAD_PORT = `expected a number from 1 to ${HIGHEST_PORT}`;
const ALLOWED = 'may hold only letters, digits and . _ + -, and may not start with - or +';
export const BAD_USER = `a user ${ALLOWED}; its parts may be joined by one \\ or by @ # % = ~`;

export const URL_SCHEME = 'ssh://';

/** Undoes the `%40` of a URL. Text that is not well encoded stays as it is. */
export function decodePercents(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) => Buffer.from(run.replaceAll('%', ''), 'hex').toString());
}

export function isHostname(text: string): boolean {
  return text.length <= MAX_NAME_LENGTH && (HOST.test(text) || isIPv6(text));
}

export function isUser(text: string): boolean {
  return USER.test(text);
}

/** Whether a gateway would read another machine's name in this user, as in `teo#root#192.0.2.8`. */
export function isGatewayUser(user: string): boolean {
  return /[#%:=]|@.*@/.test(user);
}

/** The system reads a number with a leading zero as octal, so `192.0.2.010` would reach 192.0.2.8. */
export function checkNotOctal(hostname: string): void {
  if (!/^\d+(?:\.\d+){3}$/.test(hostname)) return;
  const numbers = hostname.split('.');
  if (!numbers.some((number) => number.startsWith('0') && Number(number) > 7)) return;
  throw new UsageError(
    `the system reads the leading zeros of ${hostname} as octal, which is another address; write ${numbers.map(Number).join('.')}`,
  );
}

export function isPort(text: string): boolean {
  return /^\d{1,5}$/.test(text) && Number(text) >= 1 && Number(text) <= HIGHEST_PORT;
}

export function checkLength(name: string): void {
  if (name.length > MAX_NAME_LENGTH) throw new UsageError(`a name is longer than ${MAX_NAME_LENGTH} characters`);
}

/** The parts of a name or a pattern, unchecked. */
export function splitAddress(name: string): { user?: string; host: string; port?: string } {
  if (!name.startsWith(URL_SCHEME)) return splitPlain(name);
  const { user, host, port } = splitPlain(name.slice(URL_SCHEME.length).replace(/\/$/, ''));
  return { user: user && decodePercents(user), host, port };
}

function splitPlain(name: string): ReturnType<typeof splitAddress> {
  const at = name.lastIndexOf('@');
  const user = at < 0 ? undefined : name.slice(0, at);
  const rest = name.slice(at + 1);
  const colon = rest.indexOf(':');
  if (colon < 0) return { user, host: rest };
  if (colon === rest.lastIndexOf(':')) return { user, host: rest.slice(0, colon), port: rest.slice(colon + 1) };
  const bracketed = /^\[([^\]]*:[^\]]*)\](?::([^:]*))?$/.exec(rest);
  return { user, host: bracketed?.[1] ?? rest, port: bracketed?.[2] };
}

export function parseAddress(name: string): NameParts {
  const { user, host, port } = splitAddress(name);
  checkLength(name);
  if (name.includes('\ufffd')) throw new UsageError('a name is not valid UTF-8; save the file as UTF-8');
  if (name.includes('://') && (!name.startsWith(URL_SCHEME) || `${host}${port}`.includes('/'))) {
    throw new UsageError('a URL is ssh://[user@]host[:port], with no path');
  }
  if (user !== undefined && !isUser(user)) throw new UsageError(user ? BAD_USER : 'a user is missing');
  if (host === '') throw new UsageError('a host name is missing');
  if (!isHostname(host)) {
    throw new UsageError(host.includes(':') ? 'expected name:port or an IPv6 address' : `a host name ${ALLOWED}`);
  }
  if (port !== undefined && !isPort(port)) throw new UsageError('a port is a number from 1 to 65535');
  return { user, host, port: port === undefined ? undefined : Number(port) };
}

export function formatAddress({ user, host, port }: { user?: string; host: string; port?: number | string }): string {
  const place = port === undefined ? host : `${host.includes(':') ? `[${host}]` : host}:${port}`;
  return user === undefined ? place : `${user}@${place}`;
}
