import { arch, availableParallelism, cpus, loadavg, release, totalmem, type, userInfo } from 'node:os';
import { table } from '../measure/table.js';
import { HIVE, PEERS, versionOf } from './programs.js';
import { KEY_EXCHANGE } from './sshd.js';

export function describeMachine({ quick }) {
  const present = [...PEERS].filter(([, version]) => version).map((peer) => peer.join(' '));
  const absent = [...PEERS].filter(([, version]) => !version).map(([name]) => name);
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const rows = [
    ['Machine', `${cpus()[0]?.model}, ${availableParallelism()} cores, ${memory}; ${type()} ${release()} on ${arch()}`],
    ['Load before the run', loadavg()[0].toFixed(2)],
    [
      'Versions',
      `hive ${versionOf([...HIVE, '--version'])}, Node ${process.versions.node}, OpenSSH ${versionOf(['ssh', '-V'])}`,
    ],
    [
      'Hosts',
      `one sshd on loopback, on the same cores; ${userInfo().shell}; Ed25519 keys; ${KEY_EXCHANGE} for every client`,
    ],
    ['Peers', present.join(', ') || 'none'],
    ['Peers that are absent', absent.join(', ') || 'none'],
    [
      'Method',
      quick ? 'a quick run: its figures mean little' : 'medians of interleaved rounds; every output is checked',
    ],
  ];
  return table(['Set-up', ''], rows, '---');
}
