// Lets `npm start` and `npm test` work on a fresh clone: installs where that is needed, and builds.
import { spawnSync } from 'node:child_process';
import { statSync } from 'node:fs';

const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const installed = changed('node_modules/.package-lock.json') >= changed('package-lock.json');

function run(program, ...args) {
  const { status } = spawnSync(program, args, { stdio: 'inherit' });
  if (status !== 0) process.exit(status ?? 1);
}

// Installing runs the `prepare` script, unless the user has turned scripts off, so the build is always made here.
if (!installed) run('npm', 'ci', '--include=dev');
run(process.execPath, 'scripts/build.js');
