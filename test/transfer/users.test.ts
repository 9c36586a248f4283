import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { giving, hostWith, PASSWORD, WITH_PASSWORD, WITHOUT_PASSWORD } from '../shell/exec/sudo-host.js';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { contentsOf, hashAt, modeAt, plant, transfer } from './harness.js';

const USER = 54321;
const unavailable = lacks('root', 'sudo', 'unshare', 'setpriv', 'openssl');

describe.skipIf(unavailable)('with sudo', () => {
  it.each([
    [WITH_PASSWORD, 10],
    [WITHOUT_PASSWORD, 10],
    [WITH_PASSWORD, 1],
  ])("under %j with %d channels, root's files go there and back", async (sudoers, channels) => {
    const sudo = giving(PASSWORD);
    const from = plant(scratch(), { conf: 'new', big: randomBytes(200_000) });
    const [remote, back] = [plant(scratch(), { conf: 'old' }), scratch()];
    fs.chmodSync(join(remote, 'conf'), 0o640);
    await expect(transfer(hostWith(sudoers), 'put', `${from}/* ${remote}`)).rejects.toThrow('permission denied');
    await transfer(hostWith(sudoers, { channels }), 'put', `${from}/* ${remote}`, { sudo: () => sudo });
    await transfer(hostWith(sudoers, { channels }), 'get', `${remote}/* ${back}`, { sudo: () => sudo });
    for (const name of ['conf', 'big']) expect(hashAt(back, 'box', name)).toBe(hashAt(from, name));
    expect([modeAt(remote, 'conf'), fs.statSync(join(remote, 'big')).uid]).toEqual([0o640, 0]);
    expect(sudo.calls.includes('password')).toBe(sudoers === WITH_PASSWORD);
  });

  it('a wrong password is given once, and nothing is written', async () => {
    const [sudo, remote] = [giving('wrong'), scratch()];
    const put = transfer(hostWith(WITH_PASSWORD), 'put', `/etc/passwd ${remote}`, { sudo: () => sudo });
    await expect(put).rejects.toThrow('sudo refused the password');
    expect([sudo.calls, contentsOf(remote)]).toEqual([['password', 'refused'], {}]);
  });

  it('an abort at the question ends the wait', async () => {
    const stop = new AbortController();
    const password = () => new Promise<string>(() => stop.abort(new Error('enough')));
    const given = { signal: stop.signal, sudo: () => ({ ...giving(''), password }) };
    await expect(transfer(hostWith(WITH_PASSWORD), 'get', `/etc/passwd ${scratch()}`, given)).rejects.toThrow('enough');
  });

  it("~ is the user's home", async () => {
    const get = transfer(hostWith(WITHOUT_PASSWORD), 'get', `~/absent ${scratch()}`, { sudo: () => giving('') });
    await expect(get).rejects.toThrow('cannot read /nonexistent/tester/absent');
  });
});

describe.skipIf(unavailable)('as an ordinary user', () => {
  function setUp(folderMode: number, fileMode: number, owner: number) {
    const remote = plant(scratch(), { conf: 'old text' });
    fs.chmodSync(remote, folderMode);
    fs.chmodSync(join(remote, 'conf'), fileMode);
    fs.chownSync(join(remote, 'conf'), owner, owner);
    const put = transfer(hostWith(''), 'put', `${plant(scratch(), { conf: 'new' })}/conf ${remote}`);
    return { put, state: () => [contentsOf(remote), modeAt(remote, 'conf'), fs.statSync(join(remote, 'conf')).uid] };
  }

  it.each([
    ["another user's file", 0o777, 0o666, 1234],
    ['a file in a folder that is not writable', 0o755, 0o640, USER],
    ['a file without the write bit', 0o777, 0o444, USER],
  ])('%s keeps its mode and owner', async (_, folderMode, fileMode, owner) => {
    const { put, state } = setUp(folderMode, fileMode, owner);
    expect(await put).toBe('1 file, 3 B');
    expect(state()).toEqual([{ conf: 'new' }, fileMode, owner]);
  });

  it("-p onto another user's file says what it could not set, and not that it could not write", async () => {
    const remote = plant(scratch(), { conf: 'old text' });
    fs.chmodSync(remote, 0o777);
    fs.chmodSync(join(remote, 'conf'), 0o666);
    const said = await transfer(hostWith(''), 'put', `-p ${plant(scratch(), { conf: 'new' })}/conf ${remote}`);
    expect(said).toMatch(/^1 file, 3 B; the mode of conf could not be set .*the times of conf could not be set/);
    expect(contentsOf(remote)).toEqual({ conf: 'new' });
  });

  it('a file that may not be read is named', async () => {
    const get = transfer(hostWith(''), 'get', `${plant(scratch(), { secret: 's' })}/secret ${scratch()}`);
    await expect(get).rejects.toThrow(/^cannot read .*secret: permission denied$/);
  });

  it('a file is not taken from its owner', async () => {
    const { put, state } = setUp(0o777, 0o644, 1234);
    await expect(put).rejects.toThrow(/permission denied: .*another owner/);
    expect(state()).toEqual([{ conf: 'old text' }, 0o644, 1234]);
  });
});
