// A persistent shell whose descriptors, locale or built-ins are not the usual ones.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { localHost, openHive } from '../support/hive.js';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';

async function open(shell: string, profile = '') {
  const host = localHost('box', shell, { [shell === 'zsh' ? '.zshrc' : '.profile']: `${profile}\n` });
  return { ...(await openHive([host])), read: (name: string) => readFileSync(join(host.home, name), 'utf8') };
}

/** Ctrl-C throws the smaller shells out of hive's loop, and so makes them show their own prompt. */
const INTERRUPT = [':async', "sh -c 'echo go >/dev/tty; exec sleep 100'", ':expect go', ':control c', ':sync'];

describe.each(['bash', 'old-bash', 'dash', 'zsh', 'ksh', 'mksh', 'busybox'])('%s', (shell) => {
  const test_ = test.skipIf(lacks(shell));

  test_('goes on after a line has redirected its input, and runs none of that input', async () => {
    const { run, output, seen } = await open(shell, 'echo "echo stray" >~/lines');
    for (const redirection of ['</dev/null', '</dev/tty', '<&-', '<lines', '3</dev/null 9>lock']) {
      expect(await run(`exec ${redirection}`), redirection).toMatchObject({ stdout: '', exit: 0 });
      expect(await output('echo next'), redirection).toBe('next\n');
    }
    expect([seen.idle, seen.notices]).toEqual(['', expect.stringContaining('back to the terminal')]);
  });

  test_("writes nothing of hive's into the file that its output goes to", async () => {
    const { run, output, read } = await open(shell);
    // ksh can start no program unless its stderr is the terminal, under plain ssh too.
    const [toLog, closed] = shell === 'ksh' ? ['>log', '>&-'] : ['>log 2>&1', '>&- 2>&-'];
    await run(`exec 3>&1 ${toLog}`, 'echo begun');
    expect(await run(...INTERRUPT)).toMatchObject({ status: 'cancelled' });
    await run('echo ended', `exec ${closed}`);
    expect(await run(...INTERRUPT)).toMatchObject({ status: 'cancelled' });
    expect(await output('exec >&3 2>&3', 'echo back')).toBe('back\n');
    expect(read('log').trim().split(/\s+/)).toEqual(['begun', 'ended']);
  });

  test_("reports the user's jobs, and none of the programs that hive or a hook has run", async () => {
    const { run, seen } = await open(shell, "PROMPT_COMMAND='env true'; precmd() { env true; }");
    await run('sleep 100 &', ...INTERRUPT, 'true', 'kill -KILL %1', 'true');
    expect(seen.idle).not.toMatch(/stty|true|_hive/);
  });

  // In the first two, the second byte of a character can be a backslash. Shift-JIS also reads that byte as a yen sign.
  test_.skipIf(lacks('localedef')).for(['SHIFT_JIS', 'BIG5', 'ISO-8859-1'])(
    'takes any text in a %s locale',
    async (charset) => {
      const locales = scratch();
      spawnSync('localedef', ['-c', '-i', 'POSIX', '-f', charset, join(locales, 'test')]);
      const host = localHost('box', shell);
      const exec = `env LOCPATH=${locales} LC_ALL=test ${host.exec}`;
      const { run, output } = await openHive([{ ...host, exec }]);
      expect(await output('locale charmap')).toBe(`${charset}\n`);
      for (const text of ['plain', 'a\\b~', 'é', '日本語', 'あ', '€ x', '🐝', 'あ'.repeat(901)]) {
        expect(await output(`printf '%s\\n' '${text}'`)).toBe(`${text}\n`);
        expect(await output(`eval :; echo ok # ${text}`)).toBe('ok\n');
        expect(await output(`echo ok # ${text}`)).toBe('ok\n');
      }
      expect(await run(...INTERRUPT)).toMatchObject({ status: 'cancelled' });
      expect(await output('echo next')).toBe('next\n');
    },
  );
});

describe.each([
  ['bash', 'compgen -b'],
  ['old-bash', 'compgen -b'],
  ['zsh', 'print -l ${(k)builtins}'],
])('%s', (shell, listBuiltIns) => {
  test.skipIf(lacks(shell))('runs no function that has the name of a built-in', async () => {
    const { run, output, read } = await open(shell, ': >~/misled');
    const needed = ['builtin', 'return', '[', ':', 'exec', '-'];
    const names = (await output(listBuiltIns)).split('\n').filter((name) => name && !needed.includes(name));
    expect(names).toContain('set');
    await run(names.map((name) => `function ${name} { builtin echo ${name} >>~/misled; }`).join('; '));
    await run('builtin set -e', 'builtin set +e', ...INTERRUPT, 'env stty echo');
    expect(await output('if builtin true\nthen env echo \x01\nfi')).toBe('\x01\n');
    expect(read('misled')).toBe('');
  });
});
