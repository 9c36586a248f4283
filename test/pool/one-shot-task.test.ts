import { describe, expect, onTestFinished, test } from 'vitest';
import { hive } from '../support/cli.js';
import { lacks } from '../support/needs.js';
import { type ServerOptions, startDropbear, startSshd } from '../support/sshd.js';

async function outcomeOn(start: typeof startSshd, options: ServerOptions, words: string[]) {
  const server = await start(options);
  onTestFinished(() => server.stop());
  const login = ['-F', 'none', '--identity', server.identity, '-o', 'StrictHostKeyChecking=accept-new'];
  const known = ['-o', `UserKnownHostsFile=${server.home}/seen`];
  const { status, records } = await hive([...login, ...known, '--json', '-w', `127.0.0.1:${server.port}`, ...words]);
  return { hiveExit: status, ...records()[0] };
}

test.skipIf(lacks('dropbear'))('a connection that is lost as the command is sent is status 3', async () => {
  // Dropbear hangs up on a command of this length.
  const outcome = await outcomeOn(startDropbear, {}, [`true ${'a'.repeat(20_000)}`]);
  expect(outcome).toMatchObject({ hiveExit: 3, status: 'disconnected' });
});

describe.skipIf(lacks('sshd'))('on OpenSSH', () => {
  test.each(['true', ':put /etc/passwd .'])('a host that gives no channel for %j is status 3', async (line) => {
    const outcome = await outcomeOn(startSshd, { config: ['MaxSessions 0'] }, line.split(' '));
    expect(outcome).toMatchObject({
      hiveExit: 3,
      status: 'unreachable',
      error: expect.stringContaining('MaxSessions'),
    });
  });

  test('--raw gives a forced command the line as typed', async () => {
    const config = ['ForceCommand printf %s "$SSH_ORIGINAL_COMMAND"'];
    expect(await outcomeOn(startSshd, { config }, ['--raw', 'id -un'])).toMatchObject({
      hiveExit: 0,
      stdout: 'id -un',
    });
  });
});
