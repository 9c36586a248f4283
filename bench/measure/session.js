// Persistent shells, driven through a pipe: a line goes in, and a JSON record comes out for each host.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { hostNames } from '../lab/lab.js';
import { cpuMs, residentBytes } from '../lab/processes.js';
import { clientPath, HIVE } from '../lab/programs.js';
import { median } from './rounds.js';

/** Thousands of logins share the cores with their server, so hive's usual limit is too short. */
const LOGIN_SECONDS = '120';

class Session {
  #child;
  #closed;
  #hosts;
  #sent = 0;
  #stderr = '';

  constructor(lab, name, [program, ...args], hostCount) {
    this.name = name;
    this.#hosts = hostNames(hostCount);
    this.#child = spawn(program, args, lab.spawnOptions);
    this.#closed = once(this.#child, 'close');
    this.#child.stdout.setEncoding('utf8');
    this.#child.stderr.on('data', (chunk) => {
      this.#stderr = `${this.#stderr}${chunk}`.slice(-500);
    });
    this.#child.stdin.on('error', () => this.#child.kill());
  }

  /** The time from typing a command until the last host's record is in. No common shell has `expr` built in. */
  async command() {
    const line = `expr ${this.#sent++} + 1`;
    const startedAt = performance.now();
    const answers = await this.#exchange(`${line}\n`);
    const ms = performance.now() - startedAt;
    const owing = new Set(this.#hosts);
    for (const record of answers.trimEnd().split('\n')) {
      const { host, stdout } = JSON.parse(record);
      if (stdout !== `${this.#sent}\n` || !owing.delete(host)) throw new Error(`a wrong answer to ${line}: ${record}`);
    }
    return ms;
  }

  get pid() {
    return this.#child.pid;
  }

  /** Types any line that gives records, and checks that each is ok and holds `stdout`. Gives the time that it took. */
  async line(line, stdout) {
    const startedAt = performance.now();
    const answers = await this.#exchange(`${line}\n`);
    const ms = performance.now() - startedAt;
    for (const record of answers.trimEnd().split('\n')) {
      const result = JSON.parse(record);
      if (result.status !== 'ok' || !result.stdout.startsWith(stdout))
        throw new Error(`a wrong answer to ${line}: ${record}`);
    }
    return ms;
  }

  /** Runs a script of `count` commands, each of which must succeed everywhere. Gives the time, and the client's CPU time. */
  async script(lines, count) {
    const [startedAt, cpuBefore] = [performance.now(), cpuMs(this.#child.pid)];
    const answers = await this.#exchange(`${lines.join('\n')}\n`, count);
    const figures = { wallMs: performance.now() - startedAt, cpuMs: cpuMs(this.#child.pid) - cpuBefore };
    const records = answers.trimEnd().split('\n');
    const wrong = records.find((record) => JSON.parse(record).status !== 'ok');
    if (wrong) throw new Error(`a command failed: ${wrong}`);
    return figures;
  }

  /** The median time of some commands, and the memory after them. */
  async measure(commands) {
    const times = [];
    while (times.length < commands) times.push(await this.command());
    return { wallMs: median(times), bytes: residentBytes(this.#child.pid) };
  }

  async close() {
    this.#child.stdin.end();
    await this.#closed;
  }

  #exchange(line, commands = 1) {
    const child = this.#child;
    return new Promise((resolve, reject) => {
      let answers = '';
      let missing = commands * this.#hosts.length;
      const fail = () => reject(new Error(`${this.name} ended early: ${this.#stderr}`));
      if (child.exitCode !== null || child.signalCode !== null) fail();
      child.once('close', fail).stdout.on('data', function read(chunk) {
        answers += chunk;
        for (let at = chunk.indexOf('\n'); at >= 0; at = chunk.indexOf('\n', at + 1)) missing--;
        if (missing > 0) return;
        child.off('close', fail).stdout.off('data', read);
        resolve(answers);
      });
      child.stdin.write(line);
    });
  }
}

async function open(lab, name, argv, hostCount) {
  const session = new Session(lab, name, argv, hostCount);
  return { name, session, hostCount, loginMs: await session.command() };
}

export function openHive(lab, hostCount, port = lab.port, more = []) {
  const options = [...more, '--json', '-F', lab.sshConfig(), '-p', String(port), '-t', LOGIN_SECONDS];
  return open(lab, 'hive', [...HIVE, ...options, `h[1-${hostCount}]`], hostCount);
}

export function openBare(lab, hostCount, port = lab.port) {
  const argv = [process.execPath, clientPath('bare-ssh2.js'), String(port), lab.identity, String(hostCount)];
  return open(lab, 'bare ssh2 client', argv, hostCount);
}
