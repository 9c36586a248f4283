import { keyEchoes } from '../measure/keys.js';
import { openLightHive } from '../measure/light-hive.js';
import { interleave, median, percentile } from '../measure/rounds.js';
import { openHive } from '../measure/session.js';
import { count, ratio, table, time } from '../measure/table.js';

const STEPS = [1, 2, 3, 4, 5].map((step) => `expr ${step} + 1`);
/** It follows both forms, so that the work at the end of a rollout is counted too. */
const LAST_LINE = 'true';
/** Every host's answers have its own name, a time and a process id, so each must be compared in full. */
const BOARD_STEPS = STEPS.map((_, step) => `sleep 0.3; echo "step ${step} on $HIVE_HOST at $(date +%T), pid $$"`);
const CTRL_C = '\x03';

async function overhead(lab, hostCount, rounds) {
  const { session } = await openHive(lab, hostCount);
  const forms = [
    { name: 'plain lines', lines: STEPS },
    { name: ':roll 100%', lines: [':roll 100%', ...STEPS, ':end'] },
  ];
  const run = ({ lines }) => session.script([...lines, LAST_LINE], STEPS.length + 1);
  for (const form of forms) await run(form);
  const [plain, rolled] = await interleave(rounds, forms, run);
  await session.close();
  const row = (title, key) => [title, time(plain[key]), time(rolled[key]), ratio(rolled[key], plain[key])];
  return [
    `${STEPS.length} steps on ${count(hostCount)} open shells.`,
    table(['What', plain.name, rolled.name, 'Ratio'], [row('Time', 'wallMs'), row("hive's CPU", 'cpuMs')]),
  ];
}

/** Only phrases that were typed wholly while the rollout ran are counted. */
async function echoOnBoard(lab, hostCount, phrases) {
  const { terminal, close } = await openLightHive(lab, hostCount);
  const isRolling = (screen) => screen.includes('hosts under way');
  const times = [];
  terminal.type(`:sync\r:roll 1,5%\r${BOARD_STEPS.join('\r')}\r:end\r`);
  await terminal.until(isRolling);
  for (let left = phrases; left > 0; left--) {
    const echoes = await keyEchoes(terminal, 1);
    if (!isRolling(terminal.text)) break;
    times.push(...echoes);
  }
  if (times.length === 0 || /≠|[1-9]\d* failed/.test(terminal.text))
    throw new Error(`the rollout did not run as planned:\n${terminal.text}`);
  terminal.type(CTRL_C);
  await close();
  return [
    `The echo of ${times.length} keys on the board, while ${count(hostCount)} hosts of the light SSH server go through ${STEPS.length} steps.`,
    table(['What', 'Median', '95th percentile'], [['Key echo', time(median(times)), time(percentile(times, 0.95))]]),
  ];
}

export async function rollout(lab, { quick, rounds }) {
  return [
    ...(await overhead(lab, quick ? 10 : 100, rounds(15))),
    ...(await echoOnBoard(lab, quick ? 40 : 1000, rounds(6))),
  ].join('\n\n');
}
