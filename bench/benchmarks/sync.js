import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { HIVE, installed } from '../lab/programs.js';
import { startRelay } from '../lab/relay.js';
import { interleave } from '../measure/rounds.js';
import { timeRun } from '../measure/run.js';
import { CPU, comparison, count, WALL } from '../measure/table.js';

const ROUND_TRIP_MS = 50;
const FILES_A_FOLDER = 25;
const FILE_BYTES = 4000;
const FIRST = { ...WALL, title: 'First copy' };
const REPEAT = { ...WALL, title: 'With one file changed', key: 'repeatMs' };

function writeFile(site, number) {
  const folder = join(site, String(Math.floor(number / FILES_A_FOLDER)));
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, String(number)), randomBytes(FILE_BYTES / 2).toString('hex'));
}

async function measureTree(lab, port, files, rounds) {
  const [site, copy] = [join(lab.home, `site${files}`), join(lab.home, 'copy')];
  for (let number = 0; number < files; number++) writeFile(site, number);
  const options = ['-F', lab.sshConfig(), '-p', String(port)];
  const hive = [...HIVE, ...options, '-w', 'h1'];
  const rsync = ['rsync', '-rlpc', '-e', `ssh ${options.join(' ')}`];
  const measure = async (contender) => {
    const run = async () => {
      const { figures } = await timeRun(lab, contender);
      execFileSync('diff', ['-r', site, contender.result ?? copy]);
      return figures;
    };
    const first = await run();
    writeFile(site, 0);
    const repeat = await run();
    rmSync(copy, { recursive: true });
    return { ...first, repeatMs: repeat.wallMs };
  };
  const uploads = installed([
    { name: 'hive', label: 'hive :put --sync', argv: [...hive, ':put', '--sync', `${site}/`, copy] },
    { name: 'rsync', label: 'rsync -rlpc', argv: [...rsync, `${site}/`, `h1:${copy}`] },
    { name: 'hive', label: 'hive :put -r', argv: [...hive, ':put', '-r', `${site}/.`, copy] },
  ]);
  const downloads = installed([
    { name: 'hive', label: 'hive :get -r', argv: [...hive, ':get', '-r', `${site}/.`, copy], result: join(copy, 'h1') },
    { name: 'rsync', label: 'rsync -rlpc', argv: [...rsync, `h1:${site}/`, copy] },
  ]);
  const what = `${count(files)} files of ${FILE_BYTES / 1000} kB, over a link with a round trip of ${ROUND_TRIP_MS} ms.`;
  return [
    comparison(`Upload ${what}`, await interleave(rounds, uploads, measure), [FIRST, REPEAT, CPU]),
    comparison(`Download ${what}`, await interleave(rounds, downloads, measure), [FIRST, CPU]),
  ];
}

export async function sync(lab, { quick, rounds }) {
  const port = await startRelay(lab.port, ROUND_TRIP_MS);
  const tables = [];
  for (const files of quick ? [50] : [500, 5000]) tables.push(...(await measureTree(lab, port, files, rounds(3))));
  return tables.join('\n\n');
}
