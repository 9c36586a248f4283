import { spawnSync } from 'node:child_process';

/** A zombie does not count: its parent reaps it only when it next waits, and in a container nobody may. */
export function isRunning(pid: number | string): boolean {
  const { stdout, error } = spawnSync('ps', ['-o', 'stat=', '-p', String(Number(pid))], { encoding: 'utf8' });
  if (error || !(Number(pid) > 0)) throw error ?? new Error(`not a process id: ${pid}`);
  return /^\s*[^Z\s]/.test(stdout);
}
