// The terms in which hosts' lines are compared: rows, templates and peers.
import { HostSet } from '../../hosts/host-set.js';
import type { Host, Line } from './parse.js';

/** One line of one host. */
export interface Row {
  readonly host: Host;
  /** An index into the host's lines. */
  readonly at: number;
  readonly line: Line;
}

/** One line across the hosts. A host may have it several times, as in a log. */
export interface Template {
  /** The first one has the commonest shape. */
  readonly rows: [Row, ...Row[]];
  /** How often each host has it. */
  readonly hosts: Map<Host, number>;
}

/** The hosts that are compared with each other. */
export interface Peers {
  readonly hosts: readonly Host[];
  /** What at most this many of them have is rare. */
  readonly few: number;
}

/** Of two hosts that differ, neither is the odd one. */
export const LEAST_TO_JUDGE = 3;

/**
 * One host is always few. Several are few if they are two or at most a tenth of the hosts, and also under a fifth, since
 * a fifth is a role. So few means 1 of 3 to 10 hosts, 2 of 11 to 29, and 4 of 40.
 */
export function fewAmong(count: number): number {
  if (count < LEAST_TO_JUDGE) return 0;
  return Math.max(1, Math.min(Math.max(2, Math.floor(count / 10)), Math.ceil(count / 5) - 1));
}

export function peersOf(hosts: readonly Host[]): Peers {
  return { hosts, few: fewAmong(hosts.length) };
}

const knownRows = new WeakMap<Host, readonly Row[]>();

/** A host's rows are made once, so that a row is the same object among all hosts and within a group. */
export function rowsOf(host: Host): readonly Row[] {
  const rows = knownRows.get(host) ?? host.lines.map((line, at) => ({ host, at, line }));
  knownRows.set(host, rows);
  return rows;
}

export function hostsOf(rows: readonly Row[]): Host[] {
  return [...new Set(rows.map(({ host }) => host))].sort((a, b) => a.index - b.index);
}

export function hostSetOf(hosts: Iterable<Host>): HostSet {
  return HostSet.from(Array.from(hosts, ({ name }) => name));
}

export function countRows(values: readonly { readonly rows: readonly Row[] }[]): number {
  return values.reduce((sum, { rows }) => sum + rows.length, 0);
}

/** Whether some host has the line more than once. */
export function repeats({ rows, hosts }: Template): boolean {
  return rows.length > hosts.size;
}
