import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scratch } from '../support/scratch.js';
import { KEY, Screen } from '../support/screen.js';

const [UP, DOWN, MARK, TARGET] = ['\x1b[1;2A', '\x1b[1;2B', '\x1b[15~', '\x1b[17~'];
const SMALL = { cols: 80, rows: 24 };

function filesIn(folder: string): string[] {
  return readdirSync(folder).sort();
}

describe('the cursor', () => {
  it('takes a half-typed fix to the marked hosts, and leaves a queued line its targets', async () => {
    const [screen, early, late] = [await Screen.local('n[1-6]', SMALL), scratch(), scratch()];
    screen.enter('case $HIVE_HOST in n2) echo full;; n5) false;; esac');
    await screen.shows('1 failed', '5 ok');
    screen.type(UP, MARK, UP, MARK);
    await screen.shows('2 marked', 'F6 target n[2,5]');
    screen.enter('until test -e ~/go; do sleep 0.05; done');
    screen.enter(`touch ${early}/$HIVE_HOST`);
    screen.type(`touch ${late}/`, TARGET, '$HIVE_HOST', KEY.enter);
    await screen.shows('3 queued');
    writeFileSync(join(screen.home, 'go'), '');
    await expect.poll(() => filesIn(late)).toEqual(['n2', 'n5']);
    await screen.idle();
    expect([filesIn(early).length, filesIn(late).length]).toEqual([6, 2]);
  });

  it('targets under a watch, at a click on the footer', async () => {
    const screen = await Screen.local('n[1-3]');
    screen.enter(':watch 0.2 echo load: $HIVE_INDEX');
    await screen.shows('3 rows');
    screen.type(DOWN, DOWN);
    await screen.shows('F6 target n2');
    const at = `${(screen.rows.at(-1) ?? '').indexOf('F6') + 1};${screen.rows.length}`;
    screen.type(`\x1b[<0;${at}M\x1b[<0;${at}m`);
    await screen.shows('1 of 3');
    screen.type(KEY.ctrl('c'));
    await screen.shows('stopped', '1 of 3');
  });
});

describe(':copy', () => {
  /** A screen on which every clipboard program is this script. */
  function withClipboard(script: string, env = {}): Promise<Screen> {
    const bin = scratch();
    for (const name of ['pbcopy', 'wl-copy', 'xclip', 'xsel'])
      writeFileSync(join(bin, name), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
    return Screen.local('n[1-8]', { env: { PATH: `${bin}:${process.env.PATH}`, ...env } });
  }

  it('gives the clipboard program what is shown, which is what :save --markdown writes', async () => {
    const screen = await withClipboard('cat > "$HOME/clipboard"');
    const read = (name: string): string => readFileSync(join(screen.home, name), 'utf8');
    screen.enter('echo use: $((HIVE_INDEX == 4 ? 98 : 30 + HIVE_INDEX))%');
    for (const [line, form, text] of [
      [':clear', 'answers', /== n5 \(1\)\nuse: 98%/],
      [':summary', 'summary', /≠ n5 .*98%/],
      [':table --sort use', 'table', /host +use\nn5 +98%\nn8 +37%/],
      [':diff', 'differences', /\+use: 98%/],
    ] as const) {
      for (const each of [line, `:save --markdown ~/${form}`, ':copy']) screen.enter(each);
      await screen.shows(`copied the ${form}`);
      expect(read('clipboard')).toMatch(text);
      expect(read('clipboard')).toBe(read(form));
    }
    expect(screen.written).not.toContain(']52;');
  });

  it.each([
    ['the programs fail', 'exit 1', {}],
    ["they would fill another machine's clipboard", 'touch "$HOME/ran"', { SSH_TTY: '/dev/pts/9', DISPLAY: ':0' }],
  ])('asks the terminal, and claims no more, where %s', async (_, script, env) => {
    const screen = await withClipboard(script, env);
    screen.enter('echo take$((1 + 1))this');
    screen.enter(':copy');
    await screen.shows('asked the terminal to copy the answers');
    expect(atob(/\]52;c;([^\x07]*)/.exec(screen.written)?.[1] ?? '')).toContain('take2this');
    expect([screen.text.includes('copied'), existsSync(join(screen.home, 'ran'))]).toEqual([false, false]);
  });
});
