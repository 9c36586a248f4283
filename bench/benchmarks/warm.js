import { interleave } from '../measure/rounds.js';
import { openBare, openHive } from '../measure/session.js';
import { comparison, count, size, WALL } from '../measure/table.js';

const COMMANDS_A_ROUND = 7;
const MEMORY = { title: 'Memory', key: 'bytes', format: size };

export async function warm(lab, { quick }) {
  const tables = [];
  for (const hostCount of quick ? [10] : [100, 1000]) {
    const clients = [await openHive(lab, hostCount), await openBare(lab, hostCount)];
    const results = await interleave(quick ? 1 : 15, clients, ({ session }) => session.measure(COMMANDS_A_ROUND));
    for (const { session } of clients) await session.close();
    tables.push(comparison(`One command on ${count(hostCount)} open shells.`, results, [WALL, MEMORY]));
  }
  return tables.join('\n\n');
}
