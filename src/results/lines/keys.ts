// Tells apart the lines of one shape that a host has several of, such as the rows of a table.
import { addTo, groupInSteps } from '../grouping.js';
import { forEach, type Steps } from '../steps.js';
import { isFixed, isLogEntry, textOf } from './parse.js';
import type { Peers, Row } from './rows.js';

/** A row may be named by several columns together, such as an address and a port. */
const MAX_KEYS = 3;
/** Up to this many rows that nothing else tells apart are matched in their order, if most hosts have as many. */
const MAX_BY_ORDER = 8;
const MOST = 0.8;
/** Keys are sought in a sample of the hosts, which is smaller where the answers are long. */
const SAMPLE = { hosts: 60, leastHosts: 10, rows: 20_000 };
/** A column with more distinct values for each row than this holds each host's own. */
const MAX_DISTINCT = 0.7;
/** A key's usual value is on this share of the hosts. */
const LEAST_COVERAGE = 0.6;
/** Between equally good keys, a name is likelier than a number. */
const NAME_BONUS = 1.1;
/** Numbers that name something, such as ports, lie on average this far apart. Small measurements do not. */
const KEY_SPACING = 20;

/** Parts rows of one shape, which are in the order of their hosts, by a column that names them or else by their order. */
export function* tellApart(rows: Row[], peers: Peers, keysLeft = MAX_KEYS): Steps<Row[][]> {
  yield;
  const hostCount = countHosts(rows);
  if (rows.length === hostCount || hostCount === 1) return [rows];
  const key = keysLeft > 0 ? yield* findKey(rows, peers) : undefined;
  if (key !== undefined) {
    const byKey = yield* groupInSteps(rows, ({ line }) => textOf(line, key));
    const parted: Row[][] = [];
    for (const alike of byKey.values()) parted.push(...(yield* tellApart(alike, peers, keysLeft - 1)));
    return parted;
  }
  const byHost = [...(yield* groupInSteps(rows, ({ host }) => host)).values()];
  const usual = byHost.map(({ length }) => length).sort((a, b) => a - b)[hostCount >> 1] ?? 0;
  const isSteady =
    byHost.filter(({ length }) => length === usual).length >=
    Math.min(peers.hosts.length * MOST, peers.hosts.length - peers.few);
  if (usual > MAX_BY_ORDER || !isSteady || (rows[0] && isLogEntry(rows[0].line))) return [rows];
  const byOrder = new Map<number, Row[]>();
  for (const own of byHost) yield* forEach(own, (row, order) => addTo(byOrder, Math.min(order, usual), row));
  return [...byOrder.values()];
}

function countHosts(rows: readonly Row[]): number {
  return rows.reduce((count, { host }, at) => count + Number(host !== rows[at - 1]?.host), 0);
}

/** The token whose values best name the rows: many hosts have each value, and each has it once. */
function* findKey(allRows: readonly Row[], { hosts: { length } }: Peers): Steps<number | undefined> {
  const stride = Math.ceil(
    Math.max(length / SAMPLE.hosts, Math.min(length / SAMPLE.leastHosts, allRows.length / SAMPLE.rows)),
  );
  const sampled = (yield* groupInSteps(allRows, ({ host }) => host.index % stride === 0)).get(true) ?? [];
  const rows = countHosts(sampled) * 2 > SAMPLE.leastHosts ? sampled : allRows;
  const hostCount = countHosts(rows);
  let best: { at: number; score: number } | undefined;
  for (const [at, token] of rows[0]?.line.tokens.entries() ?? []) {
    if (isFixed(token) || token.kind === 'time' || token.kind === 'duration') continue;
    const byValue = yield* groupInSteps(rows, ({ line }) => textOf(line, at));
    if (byValue.size === 1 || byValue.size > rows.length * MAX_DISTINCT) continue;
    let [commonValues, commonRows, agreement, coverage] = [0, 0, 0, 0];
    const hostSets = new Set<number>();
    yield* forEach([...byValue.values()], (alike) => {
      const hosts = countHosts(alike);
      if (hosts <= Math.max(1, hostCount / 10)) return;
      commonValues++;
      commonRows += alike.length;
      agreement += hosts ** 2 / hostCount / rows.length;
      coverage += (alike.length * hosts) / hostCount / rows.length;
      hostSets.add(alike.reduce((hash, { host }) => hash + (host.index + 1) ** 2, 0));
    });
    // The rows of a role are on fewer hosts, but on the same ones.
    const followsRoles = hostSets.size <= commonValues * LEAST_COVERAGE && commonRows > rows.length * MOST;
    if (coverage < LEAST_COVERAGE && !followsRoles) continue;
    const numbers = [...byValue.keys()].map(Number);
    const areFarApart =
      numbers.every(Number.isInteger) &&
      numbers.some((number) => Math.abs(number - (numbers[0] ?? 0)) > KEY_SPACING * numbers.length);
    const isKey = token.kind !== 'number' || agreement >= MOST || areFarApart;
    const score = agreement * (token.kind === 'number' ? 1 : NAME_BONUS);
    if (isKey && score > (best?.score ?? 0)) best = { at, score };
  }
  return best?.at;
}
