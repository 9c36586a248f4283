import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { quote } from '../../../src/text/quote.js';
import { openLocal } from '../../../src/transport/local/connection.js';
import type { Connection } from '../../../src/transport/transport.js';
import { lacks, locate } from '../../support/needs.js';
import { scratch } from '../../support/scratch.js';
import { AWKWARD, PATIENCE, start, uniqueSleep } from './trial.js';

const PASSWORD = "s3cret 'word'";
const WITH_PASSWORD = 'tester ALL=(ALL) ALL';
const WITHOUT_PASSWORD = 'tester ALL=(ALL) NOPASSWD: ALL';

/** Runs each command as a user who exists only in a mount namespace of its own, as does the sudoers file. */
function hostWith(sudoers: string, { shell = 'sh', path = '/usr/bin:/bin' } = {}): Connection {
  const folder = scratch();
  const hash = execFileSync('openssl', ['passwd', '-6', '-stdin'], { input: PASSWORD, encoding: 'utf8' }).trim();
  const files = {
    passwd: 'root:x:0:0::/tmp/none:/bin/sh\ntester:x:54321:54321::/tmp/none:/bin/sh\n',
    shadow: `root:*:19000::::::\ntester:${hash}:19000::::::\n`,
    sudoers: `Defaults timestamp_timeout=0,lecture=always,!fqdn,!syslog,!mail_no_user\n${sudoers}\n`,
    'pam.d/sudo': 'auth required pam_unix.so nodelay\naccount required pam_permit.so\nsession required pam_permit.so\n',
  };
  mkdirSync(join(folder, 'pam.d'));
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(folder, name), text, { mode: name === 'passwd' ? 0o644 : 0o440 });
  }
  const program = locate(shell);
  const enter = `for name in passwd shadow sudoers pam.d; do mount --bind ${folder}/$name /etc/$name || exit; done
    mount -t tmpfs none /run && cd / &&
    exec setpriv --reuid 54321 --regid 54321 --clear-groups env -i PATH=${path} SHELL=${program} ${program} -c "$1"`;
  vi.stubEnv('SHELL', '/bin/sh');
  const local = openLocal({ name: 'local', hostname: 'local', sshOptions: [] });
  const exec = local.exec.bind(local);
  local.exec = async (command) => {
    expect(command).not.toContain('s3cret');
    const process = await exec(`exec unshare --mount sh -c ${quote(enter)} sh ${quote(command)}`);
    // These would come from root, which can do what the user cannot.
    return Object.assign(process, { signal: () => {} });
  };
  onTestFinished(async () => {
    await local.close();
    vi.unstubAllEnvs();
  });
  return local;
}

function giving(password: string | undefined) {
  const calls: string[] = [];
  return {
    calls,
    password: async () => {
      calls.push('password');
      return password;
    },
    refused: () => calls.push('refused'),
    accepted: () => calls.push('accepted'),
  };
}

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

  test('a missing sudo is named', async () => {
    const { shot } = start(hostWith('', { path: '/none' }), 'true', { sudo: giving(PASSWORD) });
    await expect(shot.ended).rejects.toThrow('cannot run sudo: not installed');
  });

  test('an interrupt reaches the command', async () => {
    const sleep = uniqueSleep();
    const command = `trap 'echo caught' INT; ${sleep.command}; echo $?`;
    const { shot, result } = start(hostWith(WITH_PASSWORD), command, { sudo: giving(PASSWORD) });
    await sleep.reaches(1);
    shot.interrupt();
    expect(await result()).toEqual({ kind: 'exit', code: 0, stdout: 'caught\n130\n', stderr: '' });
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
