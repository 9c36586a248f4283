import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { HiveError } from '../../../src/text/errors.js';
import { quote } from '../../../src/text/quote.js';
import { openLocal } from '../../../src/transport/local/connection.js';
import type { Piped } from '../../../src/transport/local/piped.js';
import type { Connection } from '../../../src/transport/transport.js';
import { locate } from '../../support/needs.js';
import { scratch } from '../../support/scratch.js';

export const PASSWORD = "s3cret 'word'";
export const WITH_PASSWORD = 'tester ALL=(ALL) ALL';
export const WITHOUT_PASSWORD = 'tester ALL=(ALL) NOPASSWD: ALL';

/** Shell code for a new mount namespace. It gives that the user `tester`, whose number is 54321, and these sudoers. */
export function mountAccounts(sudoers: string, pam = '', rootHome = '/tmp/none'): string {
  const folder = scratch();
  const hash = execFileSync('openssl', ['passwd', '-6', '-stdin'], { input: PASSWORD, encoding: 'utf8' }).trim();
  const files = {
    passwd: `root:x:0:0::${rootHome}:/bin/sh\ntester:x:54321:54321::/nonexistent/tester:/bin/sh\n`,
    shadow: `root:*:19000::::::\ntester:${hash}:19000::::::\n`,
    sudoers: `Defaults timestamp_timeout=0,lecture=always,!fqdn,!syslog,!mail_no_user\n${sudoers}\n`,
    'pam.d/sudo': `auth required pam_unix.so nodelay\n${pam}account required pam_permit.so\nsession required pam_permit.so\n`,
  };
  mkdirSync(join(folder, 'pam.d'));
  for (const [name, text] of Object.entries(files)) {
    writeFileSync(join(folder, name), text, { mode: name === 'passwd' ? 0o644 : 0o440 });
  }
  return `for name in passwd shadow sudoers pam.d; do mount --bind ${folder}/$name /etc/$name || exit; done`;
}

/** Runs each command as a user who exists only in a mount namespace of its own, as does the sudoers file. */
export function hostWith(
  sudoers: string,
  { shell = 'sh', sh = 'sh', path = '/usr/bin:/bin', channels = 10, pam = '', rootHome = '/tmp/none' } = {},
): Connection {
  const program = locate(shell);
  const enter = `${mountAccounts(sudoers, pam, rootHome)}
    mount --bind ${locate(sh)} /bin/sh && mount -t tmpfs none /run && cd / &&
    exec setpriv --reuid 54321 --regid 54321 --clear-groups env -i PATH=${path} SHELL=${program} ${program} -c "$1"`;
  vi.stubEnv('SHELL', '/bin/sh');
  const local = openLocal({ name: 'local', hostname: 'local', sshOptions: [] }, 30_000);
  const exec = local.exec.bind(local);
  let open = 0;
  local.exec = async (command) => {
    if (open >= channels) throw new HiveError('the host refused another session');
    expect(command).not.toContain('s3cret');
    const process = await exec(`exec unshare --mount sh -c ${quote(enter)} sh ${quote(command)}`);
    open++;
    void process.ended.then(() => open--);
    // As sshd does, this signals with the user's rights.
    const signal = (name: string) =>
      spawnSync('setpriv', ['--reuid', '54321', 'kill', '-s', name, '--', `-${(process as Piped).pid}`]);
    return Object.assign(process, { signal });
  };
  onTestFinished(async () => {
    await local.close();
    vi.unstubAllEnvs();
  });
  return local;
}

export function giving(password: string | undefined) {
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
