import { expect, it } from 'vitest';
import { HIVE, KEY, Screen } from '../support/screen.js';

it("follows the demo's rollout through a failure, its mending and both resumes", async () => {
  const screen = new Screen([...HIVE, '--demo', '4'], { cols: 80, rows: 24 });
  await screen.shows(':to all :roll 1,2 …');
  await screen.idle();
  const suggestions = screen.rows.filter((row) => row.startsWith(' ❯ '));
  screen.type(KEY.tab.repeat(suggestions.findIndex((row) => row.includes(':roll')) + 1));
  await screen.shows('· :until sh health', 'Enter start the rollout');
  screen.type(KEY.enter);
  await screen.shows('[board]', 'demo1 must succeed first', 'Ctrl-C start no more hosts');
  await screen.shows(/@failed +demo2/, /@skipped +demo4/, 'no space left');
  for (const [line, effect] of [
    [':to @failed rm core.dump', '[fold]'],
    [':resume --failed', /@ok +demo\[1-3\]/],
    [':resume', 'every host went through every step'],
  ] as const) {
    await screen.shows(`❯ ${line}`);
    screen.enter(line);
    await screen.shows(effect);
  }
  await screen.shows(/≠ demo4 .*step 2: also "warning: debug/);
  screen.enter(':view fold');
  await screen.shows('the rollout, after');
  expect(screen.text).not.toMatch(/^ +– .*skipped/m);
}, 120_000);

it('shows the plan while it asks, takes answers on the board, and says what each Ctrl-C does', async () => {
  const screen = await Screen.local('n[1-3]');
  screen.enter(':roll 1,1 --ask');
  await screen.shows(':end starts the rollout');
  screen.type(KEY.paste('printf "Sure? [y/N] "; read a\nrm -rf ./nothing\n:end'), KEY.enter);
  await screen.shows('canary n1, then 1 at a time', '2. rm -rf ./nothing', 'on 3 hosts');
  screen.enter('y');
  await screen.shows('[board]', /answer +n1/);
  expect(screen.text).not.toContain('2. rm -rf');
  screen.enter('y');
  await screen.shows('the others wait for a yes', 'type y');
  screen.enter('y');
  await screen.shows(/answer +n2/);
  screen.type(KEY.ctrl('c'));
  await screen.shows('no further host starts', 'Ctrl-C interrupt the running steps');
  screen.type(KEY.ctrl('c'));
  await screen.shows(/@ok +n1/, /@failed +n2/, /@skipped +n3/);
});
