import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { hive } from '../support/cli.js';
import { scratch } from '../support/scratch.js';
import { Screen } from '../support/screen.js';
import { contentsOf, plant } from '../transfer/harness.js';

it('@changed holds the hosts that the last :put changed, or would', async () => {
  const from = plant(scratch(), { conf: 'port = 80\n' });
  const hosts = plant(scratch(), { 'n1/conf': 'port = 80\n', 'n2/conf': 'port = 81\n', 'n3/conf': 'port = 81\n' });
  const steps = ['-n', '--sync', '--sync'].map(
    (flag, index) => `:put ${flag} ${from}/conf .\n:to @changed echo ${index}-$HIVE_HOST\n`,
  );
  const { out } = await hive(['-b', '-R', 'local', 'n[1-3]'], `cd ${hosts}/$HIVE_HOST\n${steps.join('')}`);
  expect(out).toContain('== n[2-3] (2)\n--- conf\n+++ conf\n@@ -1,1 +1,1 @@\n-port = 81\n+port = 80\n');
  expect(out.match(/\d-n\d/g)).toEqual(['0-n2', '0-n3', '1-n2', '1-n3']);
});

it('--delete asks first in the interface, on one host too, but its preview does not', async () => {
  const [from, to] = [plant(scratch(), { a: 'a' }), plant(scratch(), { extra: 'x' })];
  const screen = await Screen.local('n1');
  screen.enter(`:put -n --sync --delete ${from}/ ${to}`);
  await screen.shows('would be 1 changed, 1 removed');
  for (const answer of ['n', 'y']) {
    screen.enter(`:put --sync --delete ${from}/ ${to}`);
    await screen.shows('on 1 host (n1)', 'confirm');
    expect(existsSync(join(to, 'extra'))).toBe(true);
    screen.enter(answer);
    await screen.lacks('confirm');
    if (answer === 'n') await screen.shows('was not run');
  }
  await expect.poll(() => contentsOf(to)).toEqual({ a: 'a' });
});
