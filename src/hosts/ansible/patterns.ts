import { UsageError } from '../../text/errors.js';
import { checkLength, parseAddress } from '../address.js';
import { checkCount } from '../limits.js';
import { combine, expandRanges } from '../ranges.js';

const RANGE = /\[([a-zA-Z]:[a-zA-Z](?::\d+)?|\d*:\d+(?::\d+)?)\]/;
// Ansible's order, in which [y:B] is y, z, A, B.
const LETTERS = [...'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ'];

/** Expands `web[01:20:2]`, `db-[a:f]:2222` or `[::1]:22`. Unlike hive's own notation, the port is no part of the name. */
export function expandPattern(pattern: string): { names: string[]; port?: string } {
  checkLength(pattern);
  if (/\[\d+[-,][^\]]*\]/.test(pattern)) throw new UsageError('an Ansible range has a colon, as in web[01:20]');
  let count = 1;
  const choices = pattern.split(RANGE).map((piece, index) => {
    const values = index % 2 === 0 ? [piece] : valuesOf(piece);
    count *= values.length;
    checkCount(count);
    return values;
  });
  let port: string | undefined;
  const names = combine(choices).map((typed) => {
    const address = parseAddress(typed);
    const name = address.user === undefined ? address.host : `${address.user}@${address.host}`;
    if (address.user?.includes(':')) throw new UsageError('a user with a colon goes in ansible_user');
    if (name === 'all') throw new UsageError('a host cannot be named "all"');
    port = address.port?.toString();
    return name;
  });
  return { names, port };
}

function valuesOf(range: string): string[] {
  const [from = '', to = '', step = '1'] = range.split(':');
  if (!LETTERS.includes(from)) return expandRanges(`[${from || '0'}-${to}/${step}]`);
  return expandRanges(`[${LETTERS.indexOf(from)}-${LETTERS.indexOf(to)}/${step}]`).flatMap(
    (index) => LETTERS[Number(index)] ?? [],
  );
}
