import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { openSftpClient } from '../../src/transfer/sftp-client.js';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { startSshd, type TestServer } from '../support/sshd.js';
import { stretchTimers } from '../support/timers.js';
import { contentsOf, hashAt, logIn, MB, modeAt, plant } from './harness.js';

describe.skipIf(lacks('sshd'))('SftpClient', () => {
  let server: TestServer;
  let login: Awaited<ReturnType<typeof logIn>>;
  beforeAll(async () => {
    server = await startSshd();
    login = await logIn(server);
  });
  afterAll(async () => {
    await login?.close();
    await server?.stop();
  });

  async function open(files: Record<string, string | Buffer> = {}) {
    const remote = plant(scratch(), files);
    const sftp = await openSftpClient(login.connection, remote, 'box');
    onTestFinished(() => sftp.close());
    return { remote, sftp };
  }

  it('moves about', async () => {
    const { remote, sftp } = await open({ 'sub/b': 'bb', 'sub/a': 'a' });
    await sftp.cd('sub');
    expect(await sftp.pwd()).toBe(join(remote, 'sub'));
    expect(await sftp.ls()).toMatchObject([
      { name: 'a', kind: 'file', size: 1, modified: expect.any(Date) },
      { name: 'b', size: 2 },
    ]);
    expect(await sftp.ls('b')).toMatchObject([{ name: 'b' }]);
    await expect(sftp.cd('a')).rejects.toThrow('cannot change to a: it is not a folder');
    await expect(sftp.ls('none')).rejects.toMatchObject({ code: 'ENOENT' });
    await sftp.cd();
    expect(await sftp.pwd()).toBe(server.home);
  });

  it('makes, changes and removes', async () => {
    const { remote, sftp } = await open({ a: 'a', b: 'b' });
    await sftp.mkdir('dir');
    await expect(sftp.mkdir('dir')).rejects.toThrow('cannot make dir: it exists');
    await sftp.rename('a', 'b');
    await sftp.link('b', 'dir/hard');
    await sftp.symlink('../b', 'dir/soft');
    await expect(sftp.symlink('x', 'b')).rejects.toThrow('it exists');
    await sftp.chmod('b', 0o604);
    const gid = process.getgroups?.().at(-1) as number;
    await sftp.chgrp('b', gid);
    expect(contentsOf(remote)).toEqual({ b: 'a', 'dir/hard': 'a', 'dir/soft': 'a' });
    expect([modeAt(remote, 'dir/hard'), fs.statSync(join(remote, 'b')).gid]).toEqual([0o604, gid]);
    expect(fs.readlinkSync(join(remote, 'dir/soft'))).toBe('../b');
    await expect(sftp.rmdir('dir')).rejects.toThrow('cannot remove dir: it is not empty');
    await expect(sftp.rm('dir')).rejects.toThrow('use rmdir');
    for (const name of ['hard', 'soft']) await sftp.rm(`dir/${name}`);
    await sftp.rmdir('dir');
    expect(fs.readdirSync(remote)).toEqual(['b']);
  });

  it('measures the disk', async () => {
    const { remote, sftp } = await open();
    const { blocks, bsize } = fs.statfsSync(remote);
    const { total, used, available } = await sftp.df();
    expect(total).toBe(blocks * bsize);
    expect(used + available).toBeLessThanOrEqual(total);
  });

  it('puts and gets files and folders', async () => {
    const { remote, sftp } = await open();
    const local = plant(scratch(), { '*': 'star', 'dir/x': 'x' });
    expect(await sftp.put(join(local, '*'))).toEqual({ files: 1, bytes: 4, skipped: 0 });
    await sftp.put(join(local, 'dir'), 'copy', { recursive: true });
    expect(contentsOf(remote)).toEqual({ '*': 'star', 'copy/x': 'x' });
    const back = scratch();
    await sftp.get('*', join(back, 'renamed'));
    await sftp.get('copy', back, { recursive: true });
    expect(contentsOf(back)).toEqual({ renamed: 'star', 'copy/x': 'x' });
    await expect(sftp.get('none', join(back, 'x'))).rejects.toThrow(/none: no such file/);
  });

  it.each(['put', 'get'] as const)('resumes a %s that a signal stopped', async (direction) => {
    const { sftp } = await open();
    const from = plant(scratch(), { big: randomBytes(8 * MB) });
    const to = scratch();
    const stop = new AbortController();
    stretchTimers();
    const first = sftp[direction](join(from, 'big'), to, {
      resume: true,
      signal: stop.signal,
      onProgress: ({ bytes }) => bytes > 5 * MB && stop.abort(),
    });
    await expect(first).rejects.toMatchObject({ name: 'AbortError' });
    const seen: number[] = [];
    await sftp[direction](join(from, 'big'), to, { resume: true, onProgress: ({ bytes }) => seen.push(bytes) });
    expect(seen[1]).toBeGreaterThan(4 * MB);
    expect([fs.readdirSync(to), hashAt(to, 'big')]).toEqual([['big'], hashAt(from, 'big')]);
  });

  it('starts in the home, and refuses calls once disposed of', async () => {
    const sftp = await openSftpClient(login.connection, undefined, 'box');
    expect(await sftp.pwd()).toBe(server.home);
    await sftp[Symbol.asyncDispose]();
    await expect(sftp.ls()).rejects.toThrow('the SFTP session is closed');
  });
});
