import { execFileSync, spawn } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { hostNames } from '../lab/lab.js';
import { residentBytes } from '../lab/processes.js';
import { HIVE } from '../lab/programs.js';
import { oneShots, PRINT_ONE, race } from '../measure/one-shots.js';
import { comparison, size, table, WALL } from '../measure/table.js';

const POLL_MS = 10;
const SESSION = ['-s', 'bench'];
/** The session is no child of the benchmark's. Should that be killed, this ends it. */
const IDLE_SECONDS = '120';

/** The peers' way of keeping logins. The masters stay in the foreground, so that they end with the lab. */
async function startMasters(lab, hosts) {
  const config = lab.sshConfig([`ControlPath ${join(lab.home, 'master-%n')}`]);
  for (const host of hosts) {
    const master = spawn('ssh', ['-F', config, '-M', '-N', host], { ...lab.spawnOptions, stdio: 'ignore' });
    while (!existsSync(join(lab.home, `master-${host}`))) {
      if (master.exitCode !== null) throw new Error(`ssh -M ${host} ended with ${master.exitCode}`);
      await pause(POLL_MS);
    }
  }
  return config;
}

async function measure(lab, hosts, pid, { quick, rounds }) {
  const call = (...args) => ({ name: '`hive -s`', argv: [...HIVE, ...SESSION, ...args, PRINT_ONE] });
  const peers = oneShots(await startMasters(lab, hosts), hosts, PRINT_ONE)
    .filter(({ name }) => name !== 'hive')
    .map((peer) => ({ ...peer, label: `${peer.name} over ControlMaster` }));
  const toAll = await race(lab, [call('-a'), ...peers], { rounds: rounds(7), hosts });

  const empty = join(lab.home, 'empty.js');
  writeFileSync(empty, '');
  const node = { name: '`node` on an empty file', argv: [process.execPath, empty], hosts: [] };
  const toOne = await race(lab, [call('-w', 'h1'), node], { rounds: rounds(21), hosts: ['h1'] });

  const callsAQuarter = quick ? 2 : rounds(15);
  const memory = [residentBytes(pid)];
  while (memory.length <= 4) {
    await race(lab, [call('-a')], { rounds: callsAQuarter, hosts });
    memory.push(residentBytes(pid));
  }
  return [
    comparison(`A new call that runs a program on ${hosts.length} hosts, which are logged in.`, toAll, [WALL]),
    comparison('The same on one of them.', toOne, [WALL]),
    table(
      ['Further calls to every host', ...memory.map((_, index) => index * callsAQuarter)],
      [["The session's memory", ...memory.map(size)]],
    ),
  ].join('\n\n');
}

export async function kept(lab, options) {
  const hosts = hostNames(options.quick ? 5 : 100);
  const hive = (...args) => execFileSync(HIVE[0], [HIVE[1], ...args], { ...lab.spawnOptions, encoding: 'utf8' });
  hive(...SESSION, '--idle', IDLE_SECONDS, '-F', lab.sshConfig(), '-w', hosts.join(','), PRINT_ONE);
  try {
    return await measure(lab, hosts, JSON.parse(hive('--sessions', '--json')).pid, options);
  } finally {
    hive(...SESSION, '--close');
  }
}
