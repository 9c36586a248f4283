import { readFileSync } from 'node:fs';
import { HIVE } from '../lab/programs.js';
import { startRelay } from '../lab/relay.js';
import { PRINT_ONE } from '../measure/one-shots.js';
import { interleave } from '../measure/rounds.js';
import { timeRun } from '../measure/run.js';
import { openBare, openHive } from '../measure/session.js';
import { comparison, time, WALL } from '../measure/table.js';

const ROUND_TRIP_MS = 50;
const COMMANDS_A_ROUND = 5;
const TRIPS = { ...WALL, format: (ms) => `${time(ms)}, ${(ms / ROUND_TRIP_MS).toFixed(2)} round trips` };

export async function latency(lab, { rounds }) {
  const port = await startRelay(lab.port, ROUND_TRIP_MS);
  const clients = [await openHive(lab, 1, port), await openBare(lab, 1, port)];
  const open = await interleave(rounds(9), clients, ({ session }) => session.measure(COMMANDS_A_ROUND));

  const options = ['-F', lab.sshConfig(), '-p', String(port)];
  const oneShots = [
    { name: 'hive', argv: [...HIVE, ...options, '-N', '-w', 'h1', PRINT_ONE] },
    { name: 'ssh', argv: ['ssh', ...options, 'h1', PRINT_ONE] },
  ];
  const withLogin = await interleave(rounds(9), oneShots, async (contender) => {
    const { figures, outputFile } = await timeRun(lab, contender);
    if (readFileSync(outputFile, 'utf8') !== '1\n') throw new Error('the output is wrong');
    return figures;
  });
  return [
    comparison(`One command in an open shell, over a link with a round trip of ${ROUND_TRIP_MS} ms.`, open, [TRIPS]),
    comparison('Start, log in and run one command, over the same link.', withLogin, [TRIPS]),
  ].join('\n\n');
}
