import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { killDescendants } from '../lab/processes.js';
import { HIVE } from '../lab/programs.js';
import { Terminal } from './terminal.js';

const SERVER = fileURLToPath(new URL('../lab/light-sshd.js', import.meta.url));

/** The interface at its first frame, on more hosts than one machine could give an sshd each. */
export async function openLightHive(lab, hostCount) {
  const serverArgs = [SERVER, lab.hostKey, `${lab.identity}.pub`, String(hostCount)];
  const server = spawn(process.execPath, serverArgs, { ...lab.spawnOptions, stdio: ['ignore', 'pipe', 'inherit'] });
  const port = String((await once(server.stdout, 'data'))[0]).trim();
  const terminal = new Terminal(lab, [...HIVE, '-F', lab.sshConfig(), '-p', port, '-t', '120', `h[1-${hostCount}]`]);
  await terminal.until((screen) => screen.includes('F1'));
  const close = async () => {
    await terminal.close();
    killDescendants(server.pid);
    server.kill();
  };
  return { terminal, close };
}
