import { interleave } from '../measure/rounds.js';
import { openBare, openHive } from '../measure/session.js';
import { comparison, count, size, WALL } from '../measure/table.js';

const COMMANDS_A_ROUND = 7;
const KINDS = [
  ['A built-in command', 'echo', 15],
  ['A program', '/bin/echo', 3],
];
const MEMORY = { title: 'Memory', key: 'bytes', format: size };

export async function warm(lab, { quick }) {
  const tables = [];
  for (const hostCount of quick ? [10] : [100, 1000]) {
    const clients = [await openHive(lab, hostCount), await openBare(lab, hostCount)];
    for (const [kind, echo, rounds] of KINDS) {
      const results = await interleave(quick ? 1 : rounds, clients, ({ session }) =>
        session.measure(COMMANDS_A_ROUND, echo),
      );
      tables.push(comparison(`${kind} on ${count(hostCount)} open shells.`, results, [WALL, MEMORY]));
    }
    for (const { session } of clients) await session.close();
  }
  return tables.join('\n\n');
}
