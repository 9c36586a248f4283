import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { hostNames } from '../lab/lab.js';
import { HIVE, installed, PYTHON } from '../lab/programs.js';
import { interleave } from '../measure/rounds.js';
import { timeRun } from '../measure/run.js';
import { CPU, comparison, WALL } from '../measure/table.js';

const WINDOW = 5;
/** The steps take no time themselves, so the figures are what each tool adds to a real restart. */
const STEPS = ['drain', 'restart', 'check'];

/** Every host must have gone through each step once, in order. */
function checkLog(log, hosts) {
  const lines = readFileSync(log, 'utf8').trim().split('\n');
  for (const host of hosts) {
    const steps = lines.filter((line) => line.startsWith(`${host} `)).map((line) => line.split(' ')[1]);
    if (steps.join() !== STEPS.join()) throw new Error(`${host} ran the steps ${steps.join(', ')}`);
  }
}

export async function ansible(lab, { quick, rounds }) {
  const hosts = hostNames(quick ? 6 : 21);
  const config = lab.sshConfig();
  const write = (name, text) => {
    writeFileSync(join(lab.home, name), text);
    return join(lab.home, name);
  };
  const log = join(lab.home, 'steps.log');
  const lineOf = (host, step) => `/bin/echo ${host} ${step} >>${log}`;
  const script = write(
    'restart.hive',
    [`:roll 1,${WINDOW}`, ...STEPS.map((step) => lineOf('$HIVE_HOST', step)), ':end'].join('\n'),
  );
  const inventory = write('inventory', hosts.join('\n'));
  const playing = (module) => {
    const tasks = STEPS.map((step) => ({ [module]: lineOf('{{ inventory_hostname }}', step) }));
    const play = { hosts: 'all', gather_facts: false, serial: [1, WINDOW], max_fail_percentage: 0, tasks };
    return {
      name: 'ansible-playbook',
      label: `Ansible, with the ${module} module`,
      argv: ['ansible-playbook', '-i', inventory, '-f', String(WINDOW), write(`${module}.yml`, JSON.stringify([play]))],
      // The masters stay open from round to round, so Ansible logs in only in its first.
      env: {
        ANSIBLE_PIPELINING: 'true',
        ANSIBLE_PYTHON_INTERPRETER: PYTHON,
        ANSIBLE_SSH_ARGS: `-F ${config} -o ControlMaster=auto -o ControlPersist=300`,
        ANSIBLE_SSH_CONTROL_PATH: join(lab.home, '%%n'),
      },
    };
  };
  const contenders = installed([
    {
      name: 'hive',
      label: 'hive, with its logins',
      argv: [...HIVE, '-F', config, '-w', hosts.join(), ':source', script],
    },
    playing('shell'),
    playing('raw'),
  ]);
  const results = await interleave(rounds(3), contenders, async (contender) => {
    writeFileSync(log, '');
    const { figures } = await timeRun(lab, contender);
    checkLog(log, hosts);
    return figures;
  });
  return comparison(`Three steps on ${hosts.length} hosts: one canary, and then ${WINDOW} at a time.`, results, [
    WALL,
    CPU,
  ]);
}
