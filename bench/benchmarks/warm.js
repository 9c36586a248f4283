import { interleave } from '../measure/rounds.js';
import { openBare, openHive } from '../measure/session.js';
import { comparison, count, size, WALL } from '../measure/table.js';

const COMMANDS_A_ROUND = 3;
const MEMORY = { title: 'Memory', key: 'bytes', format: size };

export async function warm(lab, { quick, rounds }) {
  const tables = [];
  for (const hostCount of quick ? [10] : [100, 1000]) {
    const clients = [await openHive(lab, hostCount), await openBare(lab, hostCount)];
    const results = await interleave(rounds(hostCount > 100 ? 3 : 15), clients, ({ session }) =>
      session.measure(COMMANDS_A_ROUND),
    );
    tables.push(comparison(`A program on ${count(hostCount)} open shells.`, results, [WALL, MEMORY]));
    for (const { session } of clients) await session.close();
  }
  return tables.join('\n\n');
}
