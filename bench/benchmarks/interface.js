import { setTimeout as pause } from 'node:timers/promises';
import { cpuMs, residentBytes } from '../lab/processes.js';
import { HIVE } from '../lab/programs.js';
import { keyEchoes } from '../measure/keys.js';
import { median, percentile } from '../measure/rounds.js';
import { ratio, size, table, time } from '../measure/table.js';
import { Terminal } from '../measure/terminal.js';

const HOSTS = 6;
const CTRL_C = '\x03';
const F2 = '\x1bOQ';
/** Time for the work of the last command, and the collection after it, to die down. */
const SETTLE_MS = 2000;
/** The line that opens each view. The table has a flood of its own: a watch with 3,000 new rows at every turn. */
const VIEWS = {
  panes: ':view panes',
  zoom: ':zoom h1',
  fold: ':view fold',
  map: ':view map',
  stream: ':view stream',
  table: `:watch 0.1 awk -v t=$RANDOM 'BEGIN { print "job    load"; while (++n <= 500) printf "j%-5d %4d\\n", n, n * t % 997 }'`,
};

const isIdle = (screen) => screen.includes('F1') && !screen.includes('Ctrl-C interrupt');
const allRun = (screen) => screen.includes(`${HOSTS} running`);
const shows = (view) => (screen) => screen.includes(`[${view}`);

async function start(lab) {
  const terminal = new Terminal(lab, [...HIVE, '-F', lab.sshConfig(), `h[1-${HOSTS}]`]);
  await terminal.until((screen) => screen.includes('F1'));
  return { terminal, firstFrameMs: performance.now() - terminal.startedAt };
}

async function firstFrames(lab, rounds) {
  const times = [];
  while (times.length < rounds) {
    const { terminal, firstFrameMs } = await start(lab);
    times.push(firstFrameMs);
    await terminal.close();
  }
  return times;
}

async function open(terminal, view) {
  terminal.type(`${VIEWS[view]}\r`);
  await terminal.until(shows(view));
}

async function interrupt(terminal) {
  terminal.type(CTRL_C);
  await terminal.until(isIdle);
}

/** The processor time that passes while nothing runs. */
async function idleMs(terminal, seconds) {
  await pause(SETTLE_MS);
  const before = cpuMs(terminal.pid);
  await pause(seconds * 1000);
  return cpuMs(terminal.pid) - before;
}

/** Types under a flood, stops the flood, and then leaves the view alone. */
async function measureView(terminal, view, phrases, idleSeconds) {
  await open(terminal, view);
  if (view !== 'table') terminal.type('yes\r');
  await terminal.until(view === 'table' ? (screen) => /j\d+ +\d/.test(screen) : allRun);
  const echoes = await keyEchoes(terminal, phrases);
  await interrupt(terminal);
  return { view, echoes, idleMs: await idleMs(terminal, idleSeconds) };
}

/** The memory once a second, while each host prints new lines as fast as hive takes them. It goes round the views. */
async function streamingMemory(terminal, seconds) {
  await open(terminal, 'panes');
  terminal.type(`awk 'BEGIN { while (1) print "line", ++n }'\r`);
  const latest = (screen) => screen.match(/line \d+/g)?.join();
  const samples = [];
  let shown;
  while (samples.length < seconds) {
    await pause(1000);
    // The map shows no output unless the cursor is on a host. In every other view the output must have moved.
    await terminal.until((screen) => allRun(screen) && (shows('map')(screen) || latest(screen) !== shown));
    shown = latest(terminal.text);
    samples.push(residentBytes(terminal.pid));
    // hive reads less for a while after a key, so the first quarter, in which the buffers fill, has none.
    if (samples.length >= seconds / 4 && samples.length % 4 === 0) terminal.type(F2);
  }
  return samples;
}

export async function fullScreen(lab, { quick, long, rounds }) {
  const frames = await firstFrames(lab, rounds(5));
  const idleSeconds = quick ? 0.2 : rounds(2);
  const views = [];
  const { terminal } = await start(lab);
  await terminal.until(isIdle);
  for (const view of Object.keys(VIEWS)) views.push(await measureView(terminal, view, rounds(2), idleSeconds));
  await terminal.close();
  // The results of the floods above are kept, and would count as this one's memory.
  const { terminal: fresh } = await start(lab);
  const memory = await streamingMemory(fresh, long ? 600 : quick ? 4 : 32);
  await fresh.close();

  const quarter = memory.length / 4;
  const quarters = [0, 1, 2, 3].map((index) => median(memory.slice(index * quarter, (index + 1) * quarter)));
  const idleShare = views.reduce((sum, each) => sum + each.idleMs, 0) / (views.length * idleSeconds * 1000);
  const figures = [
    ['First frame', time(median(frames))],
    [`Processor use while idle, ${idleSeconds} s in each view`, `${(idleShare * 100).toFixed(2)}%`],
    [`Memory in each quarter of ${memory.length} s of streaming`, quarters.map(size).join(', ')],
    ['Memory, last quarter ÷ second', ratio(quarters[3], quarters[1])],
    ['Memory at its highest', size(Math.max(...memory))],
  ];
  const echoes = views.map(({ view, echoes }) => [view, time(median(echoes)), time(percentile(echoes, 0.95))]);
  return [
    `The interface on a real terminal, with ${HOSTS} hosts.`,
    table(['What', 'Measured'], figures),
    `The echo of ${views[0].echoes.length} keys in each view, while every host runs \`yes\` or, for the table, a watch.`,
    table(['View', 'Median', '95th percentile'], echoes),
  ].join('\n\n');
}
