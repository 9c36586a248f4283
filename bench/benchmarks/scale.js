import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { cpuMs, residentBytes } from '../lab/processes.js';
import { openLightHive } from '../measure/light-hive.js';
import { count, ratio, size, table, time } from '../measure/table.js';

const POLL_MS = 10;
/** Each host's answer differs, and the first host stands out. */
const ALIKE = `awk -v n="$HIVE_INDEX" 'BEGIN { print "pid", 1000 + n; print "load", 10 + n % 7, n ? "active" : "failed" }'`;

const STEPS = {
  login: 'Login',
  command: 'A command',
  summary: 'A command whose answers all differ, and its summary',
  map: 'A command on the map',
};

/** The interface, driven a step at a time. */
class Driver {
  #lab;
  #steps = 0;
  #before;

  constructor(lab, terminal, hostCount) {
    this.#lab = lab;
    this.#before = { wallMs: terminal.startedAt, cpuMs: 0 };
    this.terminal = terminal;
    this.hostCount = hostCount;
  }

  /** What it costs to run the lines and show their effect, counted from the end of the last step. */
  async step(lines, isShown = () => true) {
    const done = join(this.#lab.home, `done-${this.hostCount}-${++this.#steps}`);
    // Lines run in turn, so the file appears once the others have ended.
    for (const line of [...lines, `!touch ${done}`]) this.terminal.type(`${line}\r`);
    while (!existsSync(done) && process.kill(this.terminal.pid, 0)) await pause(POLL_MS);
    await this.terminal.until(isShown);
    const [before, now] = [this.#before, { wallMs: performance.now(), cpuMs: cpuMs(this.terminal.pid) }];
    this.#before = now;
    return {
      wallMs: now.wallMs - before.wallMs,
      cpuMs: now.cpuMs - before.cpuMs,
      bytes: residentBytes(this.terminal.pid),
    };
  }

  async checkAnswers(answer) {
    const file = join(this.#lab.home, 'saved');
    await this.step([`:save ${file}`]);
    const records = readFileSync(file, 'utf8').trimEnd().split('\n').map(JSON.parse);
    const wrong = records.find(({ stdout }) => stdout !== answer);
    if (wrong) throw new Error(`a wrong answer: ${JSON.stringify(wrong)}`);
    if (records.length !== this.hostCount) throw new Error(`${records.length} of ${this.hostCount} hosts answered`);
  }
}

async function measure(lab, hostCount) {
  const { terminal, close } = await openLightHive(lab, hostCount);
  const hive = new Driver(lab, terminal, hostCount);
  const login = await hive.step([':view fold', ':sync']);
  const command = await hive.step(['expr 7000 + 1'], (screen) => screen.includes('7001'));
  await hive.checkAnswers('7001\n');
  const summary = await hive.step([ALIKE, ':summary'], (screen) => /≠ h1\b/.test(screen));
  const map = await hive.step([':view map', 'expr 7000 + 2'], (screen) => screen.includes('[map'));
  await hive.checkAnswers('7002\n');
  await close();
  return { login, command, summary, map };
}

export async function scale(lab, { quick }) {
  const [fewer, more] = quick ? [20, 40] : [1000, 10_000];
  const few = await measure(lab, fewer);
  const many = await measure(lab, more);
  const rows = Object.entries(STEPS).flatMap(([step, title]) => {
    const each = (key) => [few[step][key] / fewer, many[step][key] / more];
    const row = (what, [a, b]) => [`${title}: ${what}`, time(a), time(b), a > 0 ? ratio(b, a) : ''];
    return [row('time', each('wallMs')), row("hive's CPU", each('cpuMs'))];
  });
  const memory = Object.entries(STEPS).map(([step, title]) => {
    const [a, b] = [few[step].bytes, many[step].bytes];
    return [title, size(a), size(b), size((b - a) / (more - fewer))];
  });
  const sizes = [fewer, more].map((hosts) => `${count(hosts)} hosts`);
  return [
    `The interface as the hive grows, measured once. The hosts are not sshd but a light SSH server of the benchmark's
own, on loopback, which gives each a real /bin/sh on pipes. It shares the processors with hive.`,
    table(['For each host', ...sizes, 'More ÷ fewer'], rows),
    table(["hive's memory after", ...sizes, 'Each further host'], memory),
  ].join('\n\n');
}
