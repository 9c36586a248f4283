import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import type { Host } from '../../src/hosts/host.js';
import { quote } from '../../src/text/quote.js';
import { localFiles } from '../../src/transfer/local-files.js';
import { walk } from '../../src/transfer/walk.js';
import { createConnector } from '../../src/transport/connector.js';
import { lacks, locate } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { type ServerOptions, startDropbear, startSshd } from '../support/sshd.js';
import { stretchTimers } from '../support/timers.js';
import {
  aclsAt,
  connectTo,
  contentsOf,
  folderOfTools,
  hashAt,
  logIn,
  loginShell,
  modeAt,
  plant,
  serve,
  transfer,
} from './harness.js';

const FILES = { 'dir/big': randomBytes(300_000), "dir/sub/it's\n!\\": randomBytes(2000), 'dir/empty': '' };

/** Up, resuming one file, and down again. */
async function expectRoundTrip(options: ServerOptions, { start = startSshd, flags = '-rpa' } = {}) {
  const connect = await serve(options, start);
  const from = plant(scratch(), FILES);
  const remote = plant(scratch(), { 'dir/big': FILES['dir/big'].subarray(0, 100_000) });
  const back = scratch();
  fs.chmodSync(join(from, 'dir/big'), 0o750);
  fs.chmodSync(join(remote, 'dir/big'), 0o750);
  fs.utimesSync(join(from, 'dir/big'), 1e9, 1e9);
  expect(await transfer(await connect(), 'put', `${flags} ${from}/dir .`, { directory: remote })).toBe(
    '3 files, 302 kB',
  );
  await transfer(await connect(), 'get', `${flags} d* ${back}`, { directory: remote });
  for (const path of Object.keys(FILES)) expect(hashAt(back, 'box', path)).toBe(hashAt(from, path));
  expect(modeAt(back, 'box/dir/big')).toBe(0o750);
  if (flags.includes('p')) expect(fs.statSync(join(back, 'box/dir/big')).mtimeMs).toBe(1e12);
}

const POSIX_TOOLS = 'sh ls cat chmod chown mkdir mv rm tail touch printf cp dd wc'.split(' ');

describe.skipIf(lacks('sshd'))('a host without SFTP', () => {
  for (const shell of ['fish', 'tcsh']) {
    it.skipIf(lacks(shell))(`whose login shell is ${shell}`, () => expectRoundTrip({ sftp: false, shell }));
  }

  for (const sh of ['bash', 'zsh', 'ksh', 'mksh']) {
    it.skipIf(lacks(sh))(`whose sh is ${sh}`, () => {
      return expectRoundTrip({ sftp: false, shell: loginShell(`PATH=${folderOfTools({ sh: locate(sh) })}:$PATH`) });
    });
  }

  it.skipIf(lacks('busybox'))('that has only BusyBox', () => {
    const names = [...POSIX_TOOLS, 'stat', 'head', 'readlink', 'sha256sum'];
    const tools = folderOfTools(Object.fromEntries(names.map((name) => [name, locate('busybox')])));
    return expectRoundTrip({ sftp: false, shell: loginShell(`PATH=${tools}`) });
  });

  it('that has no stat, head or hash', () => {
    const tools = folderOfTools(Object.fromEntries(POSIX_TOOLS.map((name) => [name, locate(name)])));
    return expectRoundTrip({ sftp: false, shell: loginShell(`PATH=${tools}`) }, { flags: '-ra' });
  });

  it('whose login is noisy', () => {
    return expectRoundTrip({ sftp: false, shell: loginShell('printf "Welcome\\nno newline"; echo warning >&2') });
  });

  it('that allows one channel', async () => {
    const connection = await connectTo({ config: ['MaxSessions 1'] });
    connection.openSftp = async () => undefined;
    const [from, to] = [plant(scratch(), FILES), scratch()];
    await transfer(connection, 'put', `${from}/dir/big ${to}`);
    expect(hashAt(to, 'big')).toBe(hashAt(from, 'dir/big'));
  });

  it('that gives no shell either is quoted', async () => {
    const connection = await connectTo({ sftp: false, shell: loginShell('echo This account is closed.; exit 1') });
    await expect(transfer(connection, 'get', `x ${scratch()}`)).rejects.toThrow('This account is closed.');
  });
});

describe.skipIf(lacks('sshd'))('a host with SFTP', () => {
  it('and no shell resumes by reading back', async () => {
    const connection = await connectTo({ shell: loginShell('exit 1') });
    const from = plant(scratch(), FILES);
    const to = plant(scratch(), { big: FILES['dir/big'].subarray(0, 290_000) });
    const seen: number[] = [];
    await transfer(connection, 'put', `-a ${from}/dir/big ${to}`, { onProgress: ({ bytes }) => seen.push(bytes) });
    expect(seen).toEqual([0, 290_000, 300_000]);
    expect(hashAt(to, 'big')).toBe(hashAt(from, 'dir/big'));
  });

  it.skipIf(lacks('dropbear'))('under Dropbear', () =>
    expectRoundTrip({}, { start: (options) => startDropbear(options) }),
  );

  it('that cannot rename over a file still replaces one', async () => {
    const connection = await connectTo({});
    const plain = Object.create(connection, {
      exec: { value: connection.exec.bind(connection) },
      openSftp: { value: async () => Object.assign((await connection.openSftp()) as object, { _extensions: {} }) },
    });
    const from = plant(scratch(), { a: 'new', b: 'new' });
    const to = plant(scratch(), { a: 'old' });
    await transfer(plain, 'put', `${from}/* ${quote(to)}`);
    expect(contentsOf(to)).toEqual({ a: 'new', b: 'new' });
  });
});

describe.skipIf(lacks('sshd', 'setfacl', 'getfacl', 'busybox'))('a replaced file keeps its ACL', () => {
  const tools = (program?: string) =>
    folderOfTools(Object.fromEntries([...POSIX_TOOLS, 'stat'].map((name) => [name, locate(program ?? name)])));
  const withoutCp = () => {
    const folder = tools();
    fs.rmSync(join(folder, 'cp'));
    return folder;
  };

  it.each<[string, () => ServerOptions]>([
    ['with SFTP alone', () => ({ shell: loginShell('exit 1') })],
    ['with one channel', () => ({ config: ['MaxSessions 1'] })],
    ['with BusyBox', () => ({ sftp: false, shell: loginShell(`PATH=${tools('busybox')}`) })],
    ['without GNU cp', () => ({ shell: loginShell(`PATH=${withoutCp()}`) })],
  ])('%s', async (_, options) => {
    const files = { shorter: 'new', longer: 'new and more', empty: '' };
    const to = plant(scratch(), { shorter: 'old text', longer: 'old text', empty: 'old text' });
    execFileSync('setfacl', ['-m', 'u:1234:rw,g::-', ...Object.keys(files)], { cwd: to });
    const acls = aclsAt(to, ...Object.keys(files));
    expect(await transfer(await connectTo(options()), 'put', `${plant(scratch(), files)}/* ${to}`)).toBe(
      '3 files, 15 B',
    );
    expect([contentsOf(to), aclsAt(to, ...Object.keys(files))]).toEqual([files, acls]);
  });

  it('or hive says that it could not', async () => {
    const connection = await connectTo({ shell: loginShell('exit 1') });
    const openSftp = connection.openSftp.bind(connection);
    connection.openSftp = async () => Object.assign((await openSftp()) as never, { _extensions: {} });
    const to = plant(scratch(), { a: 'old' });
    expect(await transfer(connection, 'put', `${plant(scratch(), { a: 'new' })}/a ${to}`)).toMatch(/ACL.* not kept/);
    expect(contentsOf(to)).toEqual({ a: 'new' });
  });
});

describe.skipIf(lacks('sshd'))('with few descriptors', () => {
  const files = Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`d${n % 25}/f${n}`, String(n).repeat(9000)]));

  it.skipIf(process.platform !== 'linux' || lacks('prlimit'))('on the host, a folder goes there and back', async () => {
    const server = await startSshd({});
    onTestFinished(() => server.stop());
    const { connection, close } = await logIn(server);
    onTestFinished(close);
    const openSftp = connection.openSftp.bind(connection);
    connection.openSftp = async () => {
      const before = server.sessions();
      const sftp = await openSftp();
      const [pid] = server.sessions().filter((each) => !before.includes(each));
      execFileSync('prlimit', ['--pid', String(pid), '--nofile=12']);
      return sftp;
    };
    const [remote, back] = [scratch(), scratch()];
    await transfer(connection, 'put', `-r ${plant(scratch(), files)}/. ${remote}`);
    await transfer(connection, 'get', `-r ${remote}/* ${back}`);
    expect(contentsOf(join(back, 'box'))).toEqual(files);
  });

  it('here, many files under way hold few', async () => {
    const connection = await connectTo({});
    const count = () => fs.readdirSync('/dev/fd').length;
    const [before, seen, back] = [count(), [0], scratch()];
    await transfer(connection, 'get', `-r ${plant(scratch(), files)}/. ${back}`, {
      onProgress: () => seen.push(count()),
    });
    expect(contentsOf(join(back, 'box'))).toEqual(files);
    expect(Math.max(...seen) - before).toBeLessThanOrEqual(20);
  });
});

it.skipIf(lacks('sshd'))('a stopped transfer leaves no session on the connection', async () => {
  const server = await startSshd({ sftp: false });
  onTestFinished(() => server.stop());
  const { connection, close } = await logIn(server);
  onTestFinished(close);
  const stop = new AbortController();
  stretchTimers();
  let during = 0;
  const onProgress = ({ bytes }: { bytes: number }) => {
    if (bytes === 0) return;
    during = server.sessions().length;
    stop.abort(new Error('enough'));
  };
  const from = plant(scratch(), { big: Buffer.alloc(2 ** 24) });
  const put = transfer(connection, 'put', `${from}/big ${scratch()}`, { signal: stop.signal, onProgress });
  await expect(put).rejects.toThrow('enough');
  // The connection's own process stays, and each of the two channels had a shell.
  await expect.poll(() => server.sessions().length).toBeLessThanOrEqual(during - 2);
  expect(await transfer(connection, 'get', `/etc/passwd ${scratch()}`)).toMatch(/^1 file/);
});

it('takes no listed name that is more than a name', async () => {
  const folder = plant(scratch(), { good: '' });
  const [{ info }] = await localFiles.list(folder);
  const names = ['good', '../up', '/etc/x', 'a/b', '..', '.', '', 'nul\0'];
  const files = { ...localFiles, list: async () => names.map((name) => ({ name, info })) };
  const tree = await walk(files, [{ path: folder, typed: true }], { recursive: true });
  expect(tree.roots[0].children.map(({ name }) => name)).toEqual(['good']);
  expect(tree.failures).toHaveLength(names.length - 1);
});

describe('a transfer goes there and back', () => {
  async function expectBothWays(host: Host) {
    const connector = createConnector({ configFile: 'none', concurrency: 1, timeoutMs: 30_000 });
    const connection = await connector.connect(host);
    onTestFinished(() => connection.close().then(() => connector.close()));
    const [from, remote, back] = [plant(scratch(), FILES), scratch(), scratch()];
    await transfer(connection, 'put', `-r ${from}/dir .`, { directory: remote });
    await transfer(connection, 'get', `-r dir ${back}`, { directory: remote });
    for (const path of Object.keys(FILES)) expect(hashAt(back, 'box', path)).toBe(hashAt(from, path));
  }

  it('on this machine', () => expectBothWays({ name: 'box', hostname: 'box', transport: 'local' }));

  it('through an exec template', () => expectBothWays({ name: 'box', hostname: 'box', exec: 'env NAME={host} sh' }));

  it.skipIf(lacks('sshd', 'ssh')).for([true, false])('through the system ssh, with SFTP %s', async (sftp) => {
    const server = await startSshd({ sftp });
    onTestFinished(() => server.stop());
    await expectBothWays(server.host('box', { transport: 'openssh' }));
  });
});
