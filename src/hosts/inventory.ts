import { UsageError } from '../text/errors.js';
import type { Vocabulary } from '../text/vocabulary.js';
import { BAD_USER, isHostname, isUser, parseAddress } from './address.js';
import type { Environment } from './files.js';
import type { Host } from './host.js';

export type Fields = Partial<Omit<Host, 'name'>>;

/** Variables that choose hosts, as `@KEY=VALUE`, and are not sent to them. */
export interface HostVariables {
  keys(): Iterable<string>;
  /** Undefined if the host lacks the key. Throws if hive cannot work the value out. */
  valuesOf(key: string): readonly string[] | undefined;
}

/** What the inventory says of one host. */
export interface Entry {
  readonly fields: Fields;
  readonly passwordEnv?: string;
  readonly variables?: HostVariables;
  /** Why a field could not be read. It is an error only if the host is chosen and nothing overrides the field. */
  readonly problems?: Partial<Record<keyof Fields, string>>;
  /** The file, if hive merely found it. */
  readonly foundIn?: string;
}

/** Part of a group: names, or a host set that may refer to other groups. */
export type GroupPart =
  { readonly names: Iterable<string> } | { readonly text: string; readonly place: string; readonly defaults: Entry };

/** A command that prints hosts. */
export interface Source {
  readonly line: string;
  readonly place: string;
  /** Those of the file that holds it. */
  readonly defaults: Entry;
}

/** The caller for whom inventories are read. Paths, variables and programs are all taken as that caller's. */
export interface ReadContext {
  readonly cwd: string;
  readonly env: Environment;
  readonly warn: (message: string) => void;
  /** For a program that prints hosts. */
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
  readonly vocabulary: Vocabulary;
}

export interface Inventory {
  readonly hosts: Map<string, Entry>;
  readonly groups: Map<string, GroupPart[]>;
  readonly sources?: Map<string, Source>;
}

/** A mistake whose message starts with its place, `file:line`. */
export class InventoryError extends UsageError {
  constructor(place: string, cause: string) {
    super(`${place}: ${cause}`);
  }
}

/** Runs `read`, and gives a place to its mistakes that have none. */
export function at<T>(place: string | (() => string), read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof UsageError) || error instanceof InventoryError) throw error;
    throw new InventoryError(typeof place === 'string' ? place : place(), error.message);
  }
}

/** Refuses something in a file that the user did not name. `remedy` says how to trust that file. */
export function distrusted(start: string, remedy: string): string {
  return `${start} a file that hive merely found in the current folder; if you trust it, ${remedy}`;
}

/** `upper` wins, field by field. Keys, ssh options and variables add up, with those of `upper` first. */
export function overlayFields(lower: Fields, upper: Fields): Fields {
  const merged = { ...lower, ...definedIn(upper) };
  const { identities, sshOptions, env } = lower;
  if (identities && upper.identities) merged.identities = [...new Set([...upper.identities, ...identities])];
  if (sshOptions && upper.sshOptions) merged.sshOptions = [...upper.sshOptions, ...sshOptions];
  if (env && upper.env) merged.env = { ...env, ...upper.env };
  // Left in place, a lower `exec` would outrank the transport chosen above it.
  if (upper.exec === undefined && (upper.transport ?? 'auto') !== 'auto') delete merged.exec;
  return merged;
}

export function overlay(lower: Entry | undefined, upper: Entry): Entry {
  if (!lower) return upper;
  const unmended = Object.entries(lower.problems ?? {}).filter(([field]) => !(field in upper.fields));
  return {
    fields: overlayFields(lower.fields, upper.fields),
    passwordEnv: upper.passwordEnv ?? (upper.fields.password === undefined ? lower.passwordEnv : undefined),
    problems: { ...Object.fromEntries(unmended), ...upper.problems },
    variables: upper.variables ?? lower.variables,
    foundIn: upper.foundIn ?? lower.foundIn,
  };
}

/** Whether parsed JSON or YAML is a set of keys and values. */
export function isMap(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

export function definedIn<T extends object>(values: T): Partial<T> {
  const defined: Partial<T> = {};
  for (const key in values) if (values[key] !== undefined) defined[key] = values[key];
  return defined;
}

export function checkHostname(hostname: string): string {
  const bare = hostname.replace(/^\[(.*:.*)\]$/, '$1');
  if (isHostname(bare)) return bare;
  throw new UsageError('expected a DNS name or an address, with no user or port');
}

/** A user that stands by itself may also hold what a host's name cannot: `Ann Lee`, or a gateway's `teo/db1`. */
export function checkUser(user: string): string {
  if (isUser(user.replace(/(?<=.)(?: (?!-)|[/,!^*])(?=.)/g, '.'))) return user;
  throw new UsageError(BAD_USER);
}

/** ssh expands % and ${} in the path of a key, and reads quotes in it. */
export function isPlainPath(path: string): boolean {
  return /^[\p{L}\p{N}\p{M}_./~][\p{L}\p{N}\p{M}_./~+@ -]*$/u.test(path);
}

/** ssh pastes the hops into a shell command, so each must be a plain `[user@]host[:port]`. */
export function checkJump(jump: string): string {
  const hops = jump.split(',').map((hop) => hop.trim());
  for (const hop of hops) parseAddress(hop);
  return hops.join(',');
}

export function checkName(name: string, kind: 'group' | 'source'): void {
  if (/^[\p{L}\p{N}_][\p{L}\p{N}\p{M}_.+-]*$/u.test(name)) return;
  throw new UsageError(`the name of a ${kind} may hold only letters, digits and . _ + -`);
}
