import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { feedsSudo, SudoPrompts } from '../../src/shell/persistent/sudo-prompts.js';
import { quote } from '../../src/text/quote.js';
import { furnish, openHive, shellPath } from '../support/hive.js';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { PASSWORD } from './exec/sudo-host.js';

/** A host with a real sudo, whose user and sudoers file exist only in a mount namespace of its own. */
function host(name: string, { shell = 'sh', password = PASSWORD, defaults = '' } = {}) {
  const folder = scratch();
  const hash = execFileSync('openssl', ['passwd', '-6', '-stdin'], { input: password, encoding: 'utf8' }).trim();
  const files = {
    passwd: 'root:x:0:0::/run:/bin/sh\ntester:x:54321:54321::/run/home:/bin/sh\n',
    shadow: `root:*:19000::::::\ntester:${hash}:19000::::::\n`,
    sudoers: `Defaults timestamp_timeout=0,lecture=never,!fqdn,!syslog${defaults}\ntester ALL=(ALL) ALL\n`,
    'pam.d/sudo': `auth [success=2 default=ignore] pam_unix.so nodelay
      auth optional pam_exec.so quiet seteuid ${folder}/refuse
      auth requisite pam_deny.so
      auth required pam_permit.so\naccount required pam_permit.so\nsession required pam_permit.so\n`,
    refuse: `#!/bin/sh\nprintf x >>${folder}/refusals\n`,
    refusals: '',
  };
  files['pam.d/sudo-i'] = files['pam.d/sudo'];
  for (const each of ['pam.d', 'home']) mkdirSync(join(folder, each));
  for (const [file, text] of Object.entries(files))
    writeFileSync(join(folder, file), text, { mode: file === 'sudoers' ? 0o440 : 0o755 });
  furnish(join(folder, 'home'));
  shellPath('busybox', join(folder, 'home'));
  const program = shell === 'busybox' ? '/run/home/ash' : shellPath(shell, folder);
  writeFileSync(
    join(folder, 'enter'),
    `for name in passwd shadow sudoers pam.d; do mount --bind ${folder}/$name /etc/$name || exit; done
    mount -t tmpfs none /run && cp -a ${folder}/home /run/ && chown -hR 54321 /run/home && cd /run/home &&
    exec setpriv --reuid 54321 --regid 54321 --clear-groups env -i HOME=/run/home PATH=/usr/bin:/bin ${program} -i`,
  );
  const refusals = () => readFileSync(join(folder, 'refusals'), 'utf8').length;
  return { name, hostname: name, exec: `unshare --mount sh ${folder}/enter`, refusals };
}

function open(hosts: ReturnType<typeof host>[], password = PASSWORD) {
  vi.stubEnv('HIVE_TEST_SUDO', password);
  onTestFinished(() => void vi.unstubAllEnvs());
  return openHive(hosts);
}

describe.skipIf(lacks('root', 'sudo', 'unshare', 'setpriv', 'openssl', 'busybox'))(':sudo', () => {
  for (const shell of ['bash', 'zsh', 'dash', 'ksh', 'mksh', 'busybox']) {
    test.skipIf(lacks(shell))(`answers every sudo of a line in ${shell}, and leaves no trace`, async () => {
      const { output, seen } = await open([host('a', { shell })]);
      const line = 'sudo id -un; echo piped | sudo cat; sh -c "sudo id -u"';
      expect(await output(':sudo HIVE_TEST_SUDO', line)).toBe('root\npiped\n0\n');
      expect([await output('sudo -i', 'id -un'), await output('exit', 'sudo id -u')]).toEqual(['root\n', '0\n']);
      expect(JSON.stringify(seen)).not.toMatch(/s3cret|password/);
      expect(await output(':sudo off', 'echo "${SUDO_PROMPT-unset}"')).toBe('unset\n');
    });
  }

  test('gives nothing to a prompt that is not printed by sudo', async () => {
    const { output } = await open([host('a', { shell: 'bash' })]);
    const prompts = ['"[sudo] password for tester: "', '"$SUDO_PROMPT"', '"$old"'];
    await output(':sudo HIVE_TEST_SUDO', 'old=${SUDO_PROMPT/\\%p/tester}');
    for (const prompt of prompts)
      expect(await output(`printf %s ${prompt}; read -t 0.5 x; echo "[$x]"`)).toMatch(/: \[\]\n$/);
  });

  test.each(['', ',passwd_tries=1', ',badpass_message=Nein'])(
    'tries a wrong password once, with Defaults%s',
    async (defaults) => {
      const hosts = ['a', 'b', 'c'].map((name) => host(name, { defaults }));
      const { script, seen } = await open(hosts, 'wrong');
      await expect(script(':sudo HIVE_TEST_SUDO', 'sudo id')).rejects.toThrow('refused the password on a');
      // PAM also counts the prompt at which hive gives up.
      expect([hosts.map(({ refusals }) => refusals()), seen.results]).toEqual([
        [defaults.includes('tries') ? 1 : 2, 0, 0],
        [],
      ]);
    },
  );

  test('goes on where it is accepted, through asterisks and a new login', async () => {
    const { script, seen } = await open([host('a', { defaults: ',pwfeedback' }), host('b', { password: 'other' })]);
    expect(await script(':sudo HIVE_TEST_SUDO', ':reconnect all', 'sudo id -u')).toMatchObject([
      { stdout: '0\n' },
      { status: 'failed', error: expect.stringContaining('not sent again') },
    ]);
    expect(seen.notices).toContain('b: sudo refused the password\n');
  });

  test('types nothing for a sudo that is given its password by the line, and loses no output', async () => {
    const { output } = await open([host('a', { shell: 'bash' })]);
    const fed = `printf '%s\\n' ${quote(PASSWORD)} | sudo -S id -un`;
    expect(await output(':sudo HIVE_TEST_SUDO', `${fed}; read -t 0.5 x; echo "[$x]"`)).toMatch(/root\n\[\]\n$/);
    expect(await output(`fed() { ${fed}; }`, 'fed')).toBe('root\n');
  });

  test('a refusal does not end a shell that is under set -e', async () => {
    const { script, output } = await open([host('a')], 'wrong');
    await expect(script('set -e', ':sudo HIVE_TEST_SUDO')).rejects.toThrow('refused');
    expect(await output('echo alive')).toBe('alive\n');
  });

  test("does not answer in another user's shell", async () => {
    const { script, session } = await open([host('a')]);
    await script(':sudo HIVE_TEST_SUDO', 'sudo -u tester sh', ':async', 'sudo id');
    await expect.poll(() => session.input.questionOf('a')?.text).toContain('[sudo] password for tester');
  });
});

test.each([
  ['echo "$pw" | sudo -S id', true],
  ['cat pw |/usr/bin/sudo -u app -kS id', true],
  ['sudo --stdin id <<<"$pw"', true],
  ['sudo -S id', false],
  ['false || sudo -S id', false],
  ['cat a.tar | sudo -n tar -S -x', false],
])('whether %s feeds sudo', (line, feeds) => {
  expect(feedsSudo(line)).toBe(feeds);
});

test('a prompt is taken out wherever reads cut it, and so is the one of sudo-rs', async () => {
  const filter = async (...parts: string[][]) => {
    const seen = { text: '', typed: '' };
    const password = { password: async () => 'pw', accepted: () => {}, refused: () => {} };
    const prompts = new SudoPrompts(
      { token: 'T', password, acceptedOn: () => 'this-host' },
      { onText: (text) => (seen.text += text), type: (keys) => (seen.typed += keys), hide: () => {} },
    );
    for (const chunks of parts) {
      for (const chunk of chunks) prompts.push(Buffer.from(chunk));
      await new Promise(setImmediate);
    }
    prompts.end('ok');
    return seen;
  };
  const text = '[T] password for %p: \na[[T] password for ops: ';
  await fc.assert(
    fc.asyncProperty(fc.nat(text.length), async (cut) => {
      expect(await filter([text.slice(0, cut), text.slice(cut)], ['\r', '\nb['])).toEqual({
        text: '[T] password for %p: \na[b[',
        typed: 'pw\r',
      });
    }),
  );
  // Another command of the pipeline prints while sudo waits.
  expect(await filter(['[T] password for ops: progress\n'], ['\r\nb'])).toEqual({
    text: 'progress\nb',
    typed: 'pw\r',
  });
  expect(await filter(['a\n[sudo: [T] password for ops: ] Password: '], ['**\b \b\b \b\r\nb'])).toEqual({
    text: 'a\nb',
    typed: 'pw\r',
  });
});
