import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { describe, expect, test, vi } from 'vitest';
import { lacks } from '../../support/needs.js';
import { scratchFile } from '../../support/scratch.js';
import { giving, hostWith, PASSWORD, WITH_PASSWORD, WITHOUT_PASSWORD } from './sudo-host.js';
import { AWKWARD, PATIENCE, start, uniqueSleep } from './trial.js';

describe.skipIf(lacks('root', 'sudo', 'unshare', 'setpriv', 'openssl'))('under sudo', () => {
  test.each([
    [WITH_PASSWORD, ['password', 'accepted']],
    [WITHOUT_PASSWORD, []],
    [`Defaults use_pty\n${WITH_PASSWORD}`, ['password', 'accepted']],
  ])('with %j the whole line runs as root, and reads only its own input', async (sudoers, calls) => {
    const sudo = giving(PASSWORD);
    const options = { sudo, stdin: Readable.from(['in\nput']) };
    const { result } = start(hostWith(sudoers), 'echo e >&2; id -un; cat; exit 4', options);
    expect(await result()).toEqual({ kind: 'exit', code: 4, stdout: 'root\nin\nput', stderr: 'e\n' });
    expect(sudo.calls).toEqual(calls);
  });

  for (const shell of ['bash', 'zsh', 'fish', 'tcsh']) {
    test.skipIf(lacks(shell))(`the variables are there for a user of ${shell}`, async () => {
      const options = { sudo: giving(PASSWORD), env: { A: `${AWKWARD}\n` } };
      const { result } = start(hostWith(WITH_PASSWORD, { shell }), 'printenv A\nid -u', options);
      expect(await result()).toMatchObject({ code: 0, stdout: `${AWKWARD}\n\n0\n` });
    });
  }

  test.each([
    [WITH_PASSWORD, 'wrong', /refused the password/, ['password', 'refused']],
    [`Defaults passwd_tries=1\n${WITH_PASSWORD}`, 'wrong', /refused the password/, ['password', 'refused']],
    [WITH_PASSWORD, undefined, /wants a password/, ['password']],
    [WITH_PASSWORD, `a\n${PASSWORD}`, /line break/, ['password']],
    ['', PASSWORD, /not in the sudoers file/, ['password', 'accepted']],
    ['tester ALL=(ALL) /usr/bin/id', PASSWORD, /may not run \/bin\/sh/, ['password', 'accepted']],
    [`Defaults requiretty\n${WITH_PASSWORD}`, PASSWORD, /a terminal is required/, []],
  ])('with %j and the password %j it says %s', async (sudoers, password, message, calls) => {
    const sudo = giving(password);
    const { shot, output } = start(hostWith(sudoers), 'echo ran', { sudo, stdin: Readable.from([`${PASSWORD}\n`]) });
    await expect(shot.ended).rejects.toThrow(message);
    expect([sudo.calls, output()]).toEqual([calls, { stdout: '', stderr: '' }]);
  });

  // The codes are the first of RFC 4226's test values.
  test.each([
    ['755224', 'root\n', ['password', 'accepted']],
    ['000000', /refused the password or the answer to "One-time password/, ['password', 'refused']],
    [undefined, /sudo asks "One-time password \(OATH\) for `tester':", and there is no answer/, ['password']],
  ])('with a second factor and the code %j it gives %s', async (code, expected, calls) => {
    const users = scratchFile(`HOTP tester - ${Buffer.from('12345678901234567890').toString('hex')}\n`);
    const host = hostWith(WITH_PASSWORD, { pam: `auth required pam_oath.so usersfile=${users}\n` });
    const sudo = { ...giving(PASSWORD), answer: async () => code };
    const { result } = start(host, 'id -un', { sudo });
    if (typeof expected === 'string') expect(await result()).toMatchObject({ stdout: expected, stderr: '' });
    else await expect(result()).rejects.toThrow(expected);
    expect(sudo.calls).toEqual(calls);
  });

  test("a second factor is not taken for a refusal where sudoers hides PAM's questions", async () => {
    const users = scratchFile('HOTP tester - 00\n');
    const pam = `auth optional pam_oath.so usersfile=${users}\n`;
    const host = hostWith(`Defaults passprompt_override\n${WITH_PASSWORD}`, { pam });
    const { result } = start(host, 'id -un', { sudo: { ...giving(PASSWORD), answer: async () => '' } });
    expect(await result()).toMatchObject({ stdout: 'root\n' });
  });

  test('a missing sudo is named', async () => {
    const { shot } = start(hostWith('', { path: '/none' }), 'true', { sudo: giving(PASSWORD) });
    await expect(shot.ended).rejects.toThrow('cannot run sudo: not installed');
  });

  for (const [sh, channels] of [
    ['sh', 10],
    ['dash', 1],
    ['bash', 1],
    ['ksh', 1],
    ['mksh', 1],
    ['busybox', 1],
  ] as const) {
    describe.skipIf(lacks(sh))(`with ${channels} channels, where sh is ${sh}`, () => {
      const host = () => hostWith(WITH_PASSWORD, { sh, channels, shell: 'zsh' });

      test('one interrupt reaches the command', async () => {
        const sleep = uniqueSleep();
        const command = `trap 'echo caught' INT; ${sleep.command}; echo $?; sleep 0.2; exit 5`;
        const { shot, result } = start(host(), command, { sudo: giving(PASSWORD) });
        await sleep.reaches(1);
        shot.interrupt();
        expect(await result()).toEqual({ kind: 'exit', code: 5, stdout: 'caught\n130\n', stderr: '' });
      });

      test('a stop ends a command that ignores signals, while its input is open', async () => {
        const sleep = uniqueSleep();
        const options = { sudo: giving(PASSWORD), stdin: new PassThrough() };
        const { shot } = start(host(), `trap '' INT TERM HUP; ${sleep.command}; :`, options);
        await sleep.reaches(1);
        shot.stop();
        expect(await shot.ended).not.toMatchObject({ kind: 'lost' });
        await sleep.reaches(0);
      });
    });
  }

  test("the variables stay out of every process's arguments, and so out of sudo's log", async () => {
    const env = { A: `secret${Math.random()}` };
    const { result } = start(hostWith(WITH_PASSWORD), 'ps -Aww -o args=; printenv A', { sudo: giving(PASSWORD), env });
    expect((await result()).stdout.split(env.A)).toEqual([expect.stringMatching(/^sudo .*printenv A/m), '\n']);
  });

  test.each([':', "trap '' TERM"])('a stop after %j needs no second password, and leaves nothing', async (trap) => {
    const sleep = uniqueSleep();
    const sudo = giving(PASSWORD);
    const pipes = () => readdirSync('/tmp').filter((name) => /^\.hive[0-9a-f]+$/.test(name));
    const before = pipes();
    const { shot } = start(hostWith(WITH_PASSWORD), `${trap}; ${sleep.command}; :`, { sudo });
    await sleep.reaches(1);
    const made = pipes().filter((name) => !before.includes(name));
    shot.stop();
    expect(await shot.ended).not.toMatchObject({ kind: 'lost' });
    await sleep.reaches(0);
    expect(sudo.calls).toEqual(['password', 'accepted']);
    await vi.waitFor(() => expect(made.some((name) => !existsSync(join('/tmp', name)))).toBe(true), PATIENCE);
  });

  test('a stop at the question starts nothing', async () => {
    const password = async () => {
      shot.stop();
      return PASSWORD;
    };
    const { shot, result } = start(hostWith(WITH_PASSWORD), 'echo ran', { sudo: { ...giving(''), password } });
    expect(await result()).toEqual({ kind: 'lost', reason: 'stopped before it started', stdout: '', stderr: '' });
  });
});
