// npm run bench -- [--quick] [--long] [NAME...]
import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { parseArgs } from 'node:util';
import { ansible } from './benchmarks/ansible.js';
import { certificates } from './benchmarks/certificates.js';
import { changes } from './benchmarks/changes.js';
import { cold } from './benchmarks/cold.js';
import { expect } from './benchmarks/expect.js';
import { flood } from './benchmarks/flood.js';
import { fullScreen } from './benchmarks/interface.js';
import { jobs } from './benchmarks/jobs.js';
import { kept } from './benchmarks/kept.js';
import { latency } from './benchmarks/latency.js';
import { load } from './benchmarks/load.js';
import { rollout } from './benchmarks/rollout.js';
import { scale } from './benchmarks/scale.js';
import { startup } from './benchmarks/startup.js';
import { summary } from './benchmarks/summary.js';
import { sync } from './benchmarks/sync.js';
import { transfer } from './benchmarks/transfer.js';
import { warm } from './benchmarks/warm.js';
import { closeLab, openLab } from './lab/lab.js';
import { describeMachine } from './lab/machine.js';
import { HIVE_BIN } from './lab/programs.js';

const BENCHMARKS = {
  cold,
  certificates,
  warm,
  kept,
  jobs,
  scale,
  flood,
  startup,
  latency,
  transfer,
  sync,
  ansible,
  expect,
  summary,
  changes,
  load,
  rollout,
  interface: fullScreen,
};
/** Well past the longest benchmark under --long. */
const LIMIT_MINUTES = 40;
const USAGE = `usage: npm run bench -- [--quick] [--long] [NAME...]

  NAME      ${Object.keys(BENCHMARKS).join(', ')}; all by default
  --quick   small sizes, only to see that each benchmark works
  --long    three times the rounds, the slow peers in flood, and ten minutes of streaming in interface
  HIVE_BIN  in the environment: the build to measure, in place of dist/hive.cjs`;

function quit(status, message) {
  console.error(message);
  process.exit(status);
}

function readCall() {
  const options = { quick: { type: 'boolean' }, long: { type: 'boolean' }, help: { type: 'boolean' } };
  try {
    return parseArgs({ options, allowPositionals: true });
  } catch (error) {
    return quit(2, `${error.message}\n${USAGE}`);
  }
}

const { values: flags, positionals } = readCall();
if (flags.help) quit(0, USAGE);
const unknown = positionals.find((name) => !Object.hasOwn(BENCHMARKS, name));
if (unknown) quit(2, `there is no benchmark named ${unknown}\n${USAGE}`);
if (!existsSync(HIVE_BIN)) quit(2, `${HIVE_BIN} does not exist; run npm run build, or correct HIVE_BIN`);

const rounds = (usual) => (flags.quick ? 1 : flags.long ? 3 * usual : usual);

process.on('exit', closeLab);
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
  process.on(signal, () => process.exit(128 + constants.signals[signal]));

console.log(describeMachine(flags));
for (const name of positionals.length > 0 ? positionals : Object.keys(BENCHMARKS)) {
  const limit = setTimeout(() => quit(1, `${name} did not end in ${LIMIT_MINUTES} minutes`), LIMIT_MINUTES * 60_000);
  console.log(`\n## ${name}\n`);
  try {
    console.log(await BENCHMARKS[name](await openLab(), { ...flags, rounds }));
  } catch (error) {
    console.error(`${name} failed: ${error.message}`);
    process.exitCode = 1;
  }
  clearTimeout(limit);
  closeLab();
}
