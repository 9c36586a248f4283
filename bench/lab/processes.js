import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** The unit of /proc's times, on every architecture. */
const LINUX_TICK_MS = 10;

const ps = (...args) => execFileSync('ps', args, { encoding: 'utf8', maxBuffer: 2 ** 26 }).trim();

export function residentBytes(pid) {
  return Number(ps('-o', 'rss=', '-p', String(pid))) * 1024;
}

/** The processor time that a live process has used. Linux's ps would round it to seconds. */
export function cpuMs(pid) {
  if (process.platform === 'linux') {
    const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ').slice(11, 13);
    return (Number(user) + Number(system)) * LINUX_TICK_MS;
  }
  const parts = ps('-o', 'time=', '-p', String(pid)).split(':');
  return parts.reduce((seconds, part) => seconds * 60 + Number(part), 0) * 1000;
}

export function killDescendants(root = process.pid) {
  const children = new Map();
  for (const row of ps('-A', '-o', 'pid=', '-o', 'ppid=').split('\n')) {
    const [pid, parent] = row.trim().split(/\s+/).map(Number);
    if (!children.get(parent)?.push(pid)) children.set(parent, [pid]);
  }
  const below = (parent) => (children.get(parent) ?? []).flatMap((pid) => [pid, ...below(pid)]);
  for (const pid of below(root)) {
    try {
      process.kill(pid, 'SIGKILL');
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  }
}
