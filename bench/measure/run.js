import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';

/** The second line of `times` counts the program with every process that it waited for, such as ssh. */
const WITH_TIMES = '"$@" 3>&-; status=$?; times >&3; exit $status';

function childrenCpuMs(times) {
  const parts = [...times.split('\n')[1].matchAll(/(\d+)m\s*([\d.]+)s/g)];
  return parts.reduce((sum, [, minutes, seconds]) => sum + (minutes * 60 + Number(seconds)) * 1000, 0);
}

/** Runs a program to its end. Its output goes to a file, so that no reader takes a core from it. */
export async function timeRun({ home, spawnOptions }, { argv, env }) {
  const outputFile = join(home, 'output');
  const output = openSync(outputFile, 'w');
  const startedAt = performance.now();
  const child = spawn('/bin/sh', ['-c', WITH_TIMES, 'sh', ...argv], {
    ...spawnOptions,
    env: { ...spawnOptions.env, ...env },
    stdio: ['ignore', output, 'pipe', 'pipe'],
  });
  closeSync(output);
  const said = Promise.all([text(child.stderr), text(child.stdio[3])]);
  const [status] = await once(child, 'exit');
  const wallMs = performance.now() - startedAt;
  const [stderr, times] = await said;
  if (status !== 0) throw new Error(`exit status ${status}: ${stderr.slice(-500)}`);
  return { figures: { wallMs, cpuMs: childrenCpuMs(times) }, outputFile };
}
