// One command on many hosts, by hive and by each peer.
import { createReadStream } from 'node:fs';
import { HIVE, installed } from '../lab/programs.js';
import { interleave } from './rounds.js';
import { timeRun } from './run.js';

/** hive's default, which the peers are given too. */
export const FAN_OUT = '64';
const PSSH_HEADING = /^\[\d+\] \S+ \[SUCCESS\] (\S+)$/;

/** A real program, not a shell's built-in, that prints `1`. */
export const PRINT_ONE = 'expr 0 + 1';

export function oneShots(config, hosts, command) {
  const set = hosts.join(',');
  return installed([
    { name: 'hive', argv: [...HIVE, '-F', config, '-f', FAN_OUT, '-w', set, command] },
    {
      name: 'pdsh',
      argv: ['pdsh', '-R', 'ssh', '-S', '-f', FAN_OUT, '-w', set, command],
      env: { PDSH_SSH_ARGS_APPEND: `-F ${config}` },
    },
    { name: 'clush', argv: ['clush', '-S', '--nostdin', '-o', `-F ${config}`, '-f', FAN_OUT, '-w', set, command] },
    {
      name: 'parallel-ssh',
      argv: ['parallel-ssh', '-i', '-t', '0', '-x', `-F ${config}`, '-p', FAN_OUT, '-H', hosts.join(' '), command],
      hasHeadings: true,
    },
  ]);
}

/** Every host must have printed the numbers from 1 to `last`, in order, and nothing else may be there. */
async function checkNumbers(file, hosts, last, hasHeadings) {
  const reached = new Map(hosts.map((host) => [host, 0]));
  let host;
  let unfinished = '';
  for await (const chunk of createReadStream(file, 'latin1')) {
    const lines = (unfinished + chunk).split('\n');
    unfinished = lines.pop();
    for (const line of lines) {
      if (hasHeadings && PSSH_HEADING.test(line)) {
        host = line.match(PSSH_HEADING)[1];
        continue;
      }
      if (!hasHeadings) host = line.slice(0, line.indexOf(':'));
      const next = reached.get(host) + 1;
      if (line !== (hasHeadings ? `${next}` : `${host}: ${next}`))
        throw new Error(`printed ${JSON.stringify(line)} where line ${next} of ${host} was due`);
      reached.set(host, next);
    }
  }
  if (unfinished !== '') throw new Error(`the output ends in ${JSON.stringify(unfinished)}`);
  for (const [name, lines] of reached) if (lines !== last) throw new Error(`${name} has ${lines} of ${last} lines`);
}

/** Each contender must print the numbers from 1 to `lines` for each host. */
export function race(lab, contenders, { rounds, hosts, lines = 1 }) {
  return interleave(rounds, contenders, async (contender) => {
    const { figures, outputFile } = await timeRun(lab, contender);
    await checkNumbers(outputFile, contender.hosts ?? hosts, lines, contender.hasHeadings);
    return figures;
  });
}
