// Holds what hive reported against what the hosts wrote down.
import type { Result } from '../../../src/results/result.js';
import { STAMP, stampOf } from './commands.js';
import type { Driver, Order } from './driver.js';
import type { Entry } from './farm.js';

/** A mark, also with its control bytes cleaned away, or a variable of the loop in the remote shell. */
const OWN_TEXT = /_hive_|[\x1e\x1f]|\d{12}\.\d\.\d+\./;

/** For a fault that belongs to no one command. It sorts last. */
const NO_SEQ = Number.MAX_SAFE_INTEGER;

const brief = (value: unknown) => JSON.stringify(value).replace(/^(.{200}).{20,}(.{200})$/s, '$1 … $2');

function isSubsequence(part: string, whole: string): boolean {
  let found = 0;
  for (const character of whole) if (part.startsWith(character, found)) found += character.length;
  return found === part.length;
}

function* faultsOfOrder(order: Order, result: Result, entries: Entry[]): Generator<string> {
  const { command, excuses, entriesWhenStopped } = order;
  const { status, stdout } = result;
  const stamp = stampOf(order.seq, order.host);
  const count = (event: string) => entries.filter((entry) => entry.event === event).length;

  if (result.command !== command.text) yield 'the record names another command';
  if (count('begin') > 1 || count('end') > 1) yield 'it ran twice';
  if (stdout.match(STAMP)?.some((found) => found !== stamp)) yield "it holds another command's output";
  if (OWN_TEXT.test(stdout)) yield "it holds hive's own text";

  if (status === 'ok' || status === 'failed') {
    if (count('begin') !== 1 || count('end') !== 1) yield 'it did not run from begin to end';
    // At Ctrl-C a terminal drops the output that it has not passed on, even if the command then runs to its end.
    const mayHaveGaps = excuses.has('cancelled') && isSubsequence(stdout, command.output(stamp));
    if (stdout !== command.output(stamp) && !mayHaveGaps) yield 'the output is not exact';
    if (result.exit !== command.exit || (status === 'ok') !== (result.exit === 0)) yield 'the exit code is wrong';
    return;
  }
  if (!excuses.has(status)) yield `nothing gave it cause to be ${status}`;
  if (result.exit === null && !result.error) yield 'it gives no reason';
  const neverRan = status === 'unreachable' || status === 'skipped' || result.error?.startsWith('not run');
  if (neverRan && (entries.length > 0 || stdout !== '')) yield 'it ran, though hive says not';
  if (entriesWhenStopped !== undefined && entries.length > entriesWhenStopped) yield 'it went on after it was stopped';
}

function* faultsOfHost(hive: Driver, host: string): Generator<Fault> {
  const entriesOf = new Map<Order, Entry[]>();
  const shells = new Map<number, number>();
  let latest = 0;
  for (const entry of hive.farm.ledger(host)) {
    const { event, seq, shell } = entry;
    const order = hive.runs[seq - 1]?.get(host);
    const fault = (text: string) => ({ seq: seq || latest, text: `${host} #${seq || latest}: ${text}` });
    if (!order) {
      yield fault(event === 'answer' ? 'an answer ran as a command' : 'it ran here, but this host was no target');
      continue;
    }
    if (!entriesOf.get(order)?.push(entry)) entriesOf.set(order, [entry]);
    // A shell whose connection is cut may work on for a moment, out of anybody's reach.
    if (order.result?.status === 'disconnected') continue;
    if (seq < latest) yield fault(`it was still at work after #${latest} began`);
    latest = Math.max(latest, seq);
    if (event !== 'begin') continue;
    if ((shells.get(order.login) ?? shell) !== shell) yield fault('it ran in another shell than the last command');
    shells.set(order.login, shell);
  }
  let lostLogin: number | undefined;
  for (const run of hive.runs) {
    const order = run.get(host);
    if (!order?.result) continue;
    if (order.result.status === 'unreachable' && !order.excuses.has('unreachable')) {
      // Said once, so that it does not bury other faults.
      if (lostLogin === order.login) continue;
      lostLogin = order.login;
    }
    const { seq, command, host: _, ...record } = order.result;
    const entries = entriesOf.get(order) ?? [];
    const found = [...faultsOfOrder(order, order.result, entries)];
    const ledger = brief(entries.map(({ event }) => event));
    if (found.length > 0)
      yield { seq, text: `${host} #${seq}: ${found.join('; ')}: ${brief(record)} ledger ${ledger}` };
  }
}

export interface Fault {
  seq: number;
  text: string;
}

/** The earliest first, since later ones often follow from it. */
export function audit(hive: Driver): Fault[] {
  const stray = hive.strayRecords.map((line) => ({ seq: NO_SEQ, text: `a second or unasked record: ${brief(line)}` }));
  const leaks = hive.stderr
    .split('\n')
    .filter((line) => OWN_TEXT.test(line) || line.match(STAMP))
    .map((line) => ({ seq: NO_SEQ, text: `shown outside any result: ${brief(line)}` }));
  return [...stray, ...leaks, ...hive.farm.hosts.flatMap((host) => [...faultsOfHost(hive, host)])].sort(
    (a, b) => a.seq - b.seq,
  );
}

/** The lines typed around a command, to go with a fault. */
export function linesAround(hive: Driver, seq: number): string[] {
  return hive.script
    .filter((typed) => typed.seq >= seq - 2 && typed.seq <= seq + 1)
    .map(({ line }) => line.replace(/w{20,}/, 'w…').replace(/(?:\w+,){6,}/, (hosts) => `${hosts.slice(0, 30)}…`));
}
