// The openssh transport on a machine whose terminals are all in use.
import { execFileSync } from 'node:child_process';
import { describe, expect, it, vi } from 'vitest';
import { NoTerminalFree } from '../../src/transport/local/native.js';
import { PASSWORD } from '../support/account.js';
import { lacks } from '../support/needs.js';
import { scratchFile } from '../support/scratch.js';
import { startSshd } from '../support/sshd.js';
import { answering, connectorFor, forThisTest, run } from './harness.js';
import { bare } from './keys.js';

vi.mock('../../src/transport/local/pty.js', () => ({
  spawnPty() {
    throw new NoTerminalFree('no terminal is free');
  },
}));

describe.skipIf(lacks('sshd', 'ssh', 'cc'))('ssh with no terminal', () => {
  it('asks its questions all the same, and leaves no process behind', async () => {
    const server = await forThisTest(startSshd({ password: true }));
    const known = scratchFile('');
    const asker = answering('yes', 'wrong', PASSWORD);
    const host = bare(server, ['IdentityFile=none', `UserKnownHostsFile=${known}`], { transport: 'openssh' });
    const connection = await connectorFor({ asker }).connect(host);
    expect((await run(connection, 'echo in')).stdout).toBe('in\n');
    expect(asker.questions.map(({ prompt }) => prompt.split(' ')[0])).toEqual(['Trust', 'Password', 'Password']);
    const processes = () => String(execFileSync('ps', ['-A', '-ww', '-o', 'args=']));
    expect(processes()).toContain(known);
    await connection.close();
    await expect.poll(processes).not.toContain(known);
  });

  it('says why it failed', async () => {
    const server = await forThisTest(startSshd());
    const login = connectorFor().connect(bare(server, ['IdentityFile=none'], { transport: 'openssh' }));
    await expect(login).rejects.toThrow('permission denied');
  });
});
