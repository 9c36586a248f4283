import { setTimeout as pause } from 'node:timers/promises';
import { cpuMs, residentBytes } from '../lab/processes.js';
import { HIVE } from '../lab/programs.js';
import { median, percentile } from '../measure/rounds.js';
import { ratio, size, table, time } from '../measure/table.js';
import { Terminal } from '../measure/terminal.js';

const HOSTS = 6;
const CTRL_C = '\x03';
const CTRL_U = '\x15';
/** No other text on the screen holds even its first letter. */
const PHRASE = 'Zebras quickly jump over six boxes';
/** A quick typist. The gaps vary, so that the keys do not fall in step with the frames. */
const keyGapMs = () => 40 + Math.random() * 80;
/** Time for the work of the last command, and the collection after it, to die down. */
const SETTLE_MS = 2000;

const isIdle = (screen) => screen.includes('F1') && !screen.includes('Ctrl-C interrupt');
const allRun = (screen) => screen.includes(`${HOSTS} running`);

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

async function idleShare(terminal, seconds) {
  terminal.type('true\r');
  await terminal.until((screen) => screen.includes(`${HOSTS} ok`) && isIdle(screen));
  await pause(SETTLE_MS);
  const before = cpuMs(terminal.pid);
  await pause(seconds * 1000);
  return (cpuMs(terminal.pid) - before) / (seconds * 1000);
}

async function keyEchoes(terminal, phrases) {
  terminal.type('yes\r');
  await terminal.until((screen) => allRun(screen) && /\by\b/.test(screen));
  const times = [];
  for (let left = phrases; left > 0; left--) {
    for (const [index, key] of [...PHRASE].entries()) {
      await pause(keyGapMs());
      const typedAt = performance.now();
      terminal.type(key);
      // A space would not show.
      if (key === ' ') continue;
      await terminal.until((screen) => screen.includes(PHRASE.slice(0, index + 1)));
      times.push(performance.now() - typedAt);
    }
    terminal.type(CTRL_U);
    await terminal.until((screen) => allRun(screen) && !screen.includes(PHRASE[0]));
  }
  terminal.type(CTRL_C);
  await terminal.until(isIdle);
  return times;
}

/** The memory once a second, while each host prints new lines as fast as hive takes them. */
async function streamingMemory(terminal, seconds) {
  terminal.type(`awk 'BEGIN { while (1) print "line", ++n }'\r`);
  const latest = (screen) => screen.match(/line \d+/g)?.join();
  const samples = [];
  while (samples.length < seconds) {
    const shown = latest(terminal.text);
    await pause(1000);
    await terminal.until((screen) => allRun(screen) && latest(screen) !== shown);
    samples.push(residentBytes(terminal.pid));
  }
  return samples;
}

export async function fullScreen(lab, { quick, long }) {
  const frames = await firstFrames(lab, quick ? 1 : 9);
  const { terminal } = await start(lab);
  const idleSeconds = quick ? 1 : 20;
  const idle = await idleShare(terminal, idleSeconds);
  const echoes = await keyEchoes(terminal, quick ? 1 : 8);
  const memory = await streamingMemory(terminal, long ? 600 : quick ? 4 : 60);
  await terminal.close();

  const quarter = memory.length / 4;
  const quarters = [0, 1, 2, 3].map((index) => median(memory.slice(index * quarter, (index + 1) * quarter)));
  const rows = [
    ['First frame', time(median(frames))],
    [`Key echo while every host runs \`yes\`, median of ${echoes.length}`, time(median(echoes))],
    ['Key echo, 95th percentile', time(percentile(echoes, 0.95))],
    [`Processor use while idle, over ${idleSeconds} s`, `${(idle * 100).toFixed(2)}%`],
    [`Memory in each quarter of ${memory.length} s of streaming`, quarters.map(size).join(', ')],
    ['Memory, last quarter ÷ second', ratio(quarters[3], quarters[1])],
    ['Memory at its highest', size(Math.max(...memory))],
  ];
  return `The interface on a real terminal, with ${HOSTS} hosts in panes.\n\n${table(['What', 'Measured'], rows)}`;
}
