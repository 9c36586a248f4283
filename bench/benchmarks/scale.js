import { interleave } from '../measure/rounds.js';
import { openHive } from '../measure/session.js';
import { count, ratio, size, table, time } from '../measure/table.js';

const COMMANDS_A_ROUND = 5;

export async function scale(lab, { quick }) {
  const hives = [];
  for (const hostCount of quick ? [1, 5, 20] : [1, 200, 2000]) hives.push(await openHive(lab, hostCount));
  const [one, few, many] = await interleave(quick ? 1 : 9, hives, ({ session }) => session.measure(COMMANDS_A_ROUND));
  const rows = [
    ['Login (measured once)', time, (hive) => hive.loginMs / hive.hostCount],
    ['One command', time, (hive) => hive.wallMs / hive.hostCount],
    [
      `Memory, past the ${size(one.bytes)} of one host`,
      size,
      (hive) => (hive.bytes - one.bytes) / (hive.hostCount - 1),
    ],
  ].map(([title, format, of]) => [title, format(of(few)), format(of(many)), ratio(of(many), of(few))]);
  const [fewer, more] = [few, many].map(({ hostCount }) => count(hostCount));
  const header = ['For each host', `${fewer} hosts`, `${more} hosts`, `${more} ÷ ${fewer}`];
  return `What a lasting shell costs as the hive grows.\n\n${table(header, rows)}`;
}
