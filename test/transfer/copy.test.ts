import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { quote } from '../../src/text/quote.js';
import type { Connection } from '../../src/transport/transport.js';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { startSshd, type TestServer } from '../support/sshd.js';
import { stretchTimers } from '../support/timers.js';
import {
  aclsAt,
  contentsOf,
  hashAt,
  hashOf,
  logIn,
  logInThroughRelay,
  MB,
  modeAt,
  plant,
  type RunSettings,
  transfer,
} from './harness.js';
import { lacksSmallDisk, mountFile, mountSmallDisk } from './small-disk.js';

const BIG = randomBytes(12 * MB);
const ODD_NAMES = [
  'a b',
  "it's",
  '"q"',
  'new\nline',
  '-rf',
  '*',
  '[a]',
  '$(id)',
  '`id`',
  'back\\slash',
  '%s',
  'é☃',
  '!',
];

describe.skipIf(lacks('sshd')).each([
  { way: 'SFTP', sftp: true },
  { way: 'a remote sh', sftp: false },
])('over $way', ({ sftp }) => {
  let server: TestServer;
  let login: Awaited<ReturnType<typeof logIn>>;
  beforeAll(async () => {
    server = await startSshd({ sftp });
    login = await logIn(server);
  });
  afterAll(async () => {
    await login?.close();
    await server?.stop();
  });

  describe.each(['put', 'get'] as const)('%s', (direction) => {
    /** Files go from the folder `from` to the folder `to`, whichever of them is remote. */
    function setUp(files: Record<string, string | Buffer>, old: Record<string, string | Buffer> = {}) {
      const from = plant(scratch(), files);
      const local = scratch();
      const to = join(local, 'box');
      fs.mkdirSync(to);
      plant(to, old);
      const copy = (flags: string, words: string[], given: RunSettings & { connection?: Connection } = {}) => {
        const sources = words.map((word) => (direction === 'put' ? `${from}/${word}` : word)).join(' ');
        const text = `${flags} -- ${sources} ${direction === 'put' ? '.' : local}`;
        const directory = direction === 'put' ? to : from;
        return transfer(given.connection ?? login.connection, direction, text, { directory, ...given });
      };
      return { from, to, copy };
    }

    it('copies every byte of files of any size, and reports progress', async () => {
      const sizes = [0, 1, 4096, 30_721, 61_440, 61_441, 261_120, 522_240, 3 * MB + 1];
      const { to, copy } = setUp(Object.fromEntries(sizes.map((size) => [size, BIG.subarray(0, size)])));
      const seen: { bytes: number; total?: number }[] = [];
      expect(await copy('', ['*'], { onProgress: (progress) => seen.push(progress) })).toBe('9 files, 4.1 MB');
      for (const size of sizes) expect(hashAt(to, `${size}`)).toBe(hashOf(BIG.subarray(0, size)));
      expect(fs.readdirSync(to)).toHaveLength(sizes.length);
      const total = sizes.reduce((a, b) => a + b);
      expect([seen[0], seen.at(-1)]).toEqual([
        { bytes: 0, total },
        { bytes: total, total },
      ]);
    });

    it('keeps names as text, typed or listed', async () => {
      const files = Object.fromEntries([...ODD_NAMES, 'n'.repeat(255)].map((name) => [name, name]));
      const typed = setUp(files);
      await typed.copy('', Object.keys(files).map(quote));
      expect(contentsOf(typed.to)).toEqual(files);
      const listed = setUp({ ...files, '.hidden': 'h', '..dots': 'd' });
      await listed.copy('-r', ['.']);
      expect(contentsOf(listed.to)).toEqual(contentsOf(listed.from));
    });

    it('expands globs on the source side', async () => {
      const { to, copy } = setUp({ 'a.log': 'a', '.b.log': 'b', 'c.txt': 'c', 'd1/e.log': 'e', 'x[1]': 'x' });
      await copy('', ['*.log', 'd?/*.log', 'x[1]']);
      expect(contentsOf(to)).toEqual({ 'a.log': 'a', 'e.log': 'e', 'x[1]': 'x' });
      await expect(copy('', ['*.none'])).rejects.toThrow(/\*\.none: no such file/);
    });

    it('refuses a folder without -r, and two sources of one name', async () => {
      const { copy } = setUp({ 'a/x': '1', 'b/x': '2' });
      await expect(copy('', ['a'])).rejects.toThrow(/a is a folder; copy it with -r/);
      await expect(copy('', ['*/x'])).rejects.toThrow(/would get the same name/);
    });

    it('follows links in a tree, and leaves out loops and special files', async () => {
      const { from, to, copy } = setUp({ 'tree/a/file': 'x', 'other/deep': 'y' });
      fs.mkdirSync(join(from, 'tree/empty'));
      const links = { 'a/up': '..', 'a/root': '/', self: 'self', broken: 'nowhere', file: 'a/file', out: '../other' };
      for (const [path, target] of Object.entries(links)) fs.symlinkSync(target, join(from, 'tree', path));
      execFileSync('mkfifo', [join(from, 'tree/fifo')]);
      expect(await copy('-r', ['tree'])).toMatch(/^3 files, 3 B; skipped 5/);
      expect(contentsOf(to)).toEqual({ 'tree/a/file': 'x', 'tree/file': 'x', 'tree/out/deep': 'y' });
      expect(fs.lstatSync(join(to, 'tree/out')).isDirectory()).toBe(true);
      expect(fs.readdirSync(join(to, 'tree/empty'))).toEqual([]);
    });

    it('gives a new file the mode of its source, and lets a replaced one keep its own', async () => {
      const { from, to, copy } = setUp({ tool: 'new', locked: 'new', conf: 'new' }, { conf: 'old' });
      fs.chmodSync(join(from, 'tool'), 0o4700);
      fs.chmodSync(join(from, 'locked'), 0o400);
      fs.chmodSync(join(to, 'conf'), 0o662);
      await copy('', ['*']);
      expect([modeAt(to, 'tool'), modeAt(to, 'locked'), modeAt(to, 'conf')]).toEqual([0o700, 0o400, 0o662]);
      expect(contentsOf(to).conf).toBe('new');
    });

    it.skipIf(lacks('root'))('keeps the owner and group of a replaced file', async () => {
      const { to, copy } = setUp({ conf: 'new' }, { conf: 'old' });
      fs.chownSync(join(to, 'conf'), 1234, 4321);
      fs.chmodSync(join(to, 'conf'), 0o2750);
      await copy('', ['conf']);
      expect(fs.statSync(join(to, 'conf'))).toMatchObject({ uid: 1234, gid: 4321, mode: 0o102750, size: 3 });
    });

    it('keeps modes and times with -p, of folders too', async () => {
      const { from, to, copy } = setUp({ 'dir/file': 'new' }, { 'dir/file': 'old' });
      fs.chmodSync(join(from, 'dir/file'), 0o666);
      fs.chmodSync(join(from, 'dir'), 0o751);
      fs.utimesSync(join(from, 'dir/file'), 1e9, 1e9 + 1);
      fs.utimesSync(join(from, 'dir'), 1e9, 1e9 + 2);
      await copy('-rp', ['dir']);
      expect(fs.statSync(join(to, 'dir/file'))).toMatchObject({ mode: 0o100666, atimeMs: 1e12, mtimeMs: 1e12 + 1000 });
      expect(fs.statSync(join(to, 'dir'))).toMatchObject({ mode: 0o40751, mtimeMs: 1e12 + 2000 });
    });

    it.skipIf(lacks('setfacl', 'getfacl'))('keeps the ACL of a replaced file, and adds none', async () => {
      const { to, copy } = setUp({ shared: 'new', plain: 'new' }, { shared: 'old', plain: 'old' });
      execFileSync('setfacl', ['-m', 'u:1234:rw,g::-', join(to, 'shared')]);
      execFileSync('setfacl', ['-d', '-m', 'u:4321:rw', to]);
      const [acls, inode] = [aclsAt(to, 'shared', 'plain'), fs.statSync(join(to, 'shared')).ino];
      expect(await copy('', ['*'])).toBe('2 files, 6 B');
      expect([contentsOf(to), aclsAt(to, 'shared', 'plain')]).toEqual([{ shared: 'new', plain: 'new' }, acls]);
      expect(fs.statSync(join(to, 'shared')).ino).not.toBe(inode);
    });

    it.skipIf(process.platform !== 'linux' || lacks('python3'))('keeps extended attributes', async () => {
      const { to, copy } = setUp({ conf: 'new' }, { conf: 'old' });
      const python = (code: string) => String(execFileSync('python3', ['-c', `import os; ${code}`], { cwd: to }));
      python('os.setxattr("conf", "user.origin", b"here")');
      await copy('', ['conf']);
      expect(python('print(os.getxattr("conf", "user.origin"), open("conf").read())')).toBe("b'here' new\n");
    });

    it('says that other hard links keep the old content', async () => {
      const all = (text: string) => Object.fromEntries(['conf', ...ODD_NAMES].map((name) => [name, text]));
      const { to, copy } = setUp(all('new'), all('old'));
      fs.linkSync(join(to, 'conf'), join(to, 'snapshot'));
      expect(await copy('', ['*'])).toBe('14 files, 42 B; other hard links to conf keep the old content');
      expect(contentsOf(to)).toEqual({ ...all('new'), snapshot: 'old' });
    });

    it.skipIf(lacksSmallDisk())('writes into a mounted file, unless its disk is too small', async () => {
      const files = { shorter: 'new', longer: 'new and more', big: BIG.subarray(0, MB) };
      const { to, copy } = setUp(files, { shorter: '', longer: '', big: '' });
      const disk = scratch();
      mountSmallDisk(disk, 32);
      plant(disk, { shorter: 'old text', longer: 'old text', big: 'old text' });
      for (const name of Object.keys(files)) mountFile(join(disk, name), join(to, name));
      await copy('', ['shorter', 'longer']);
      await expect(copy('', ['big'])).rejects.toThrow(/big: no space left on device$/);
      expect(contentsOf(to)).toEqual({ ...files, big: 'old text' });
      expect(contentsOf(disk)).toEqual(contentsOf(to));
    });

    it("copies the other files beside a glob's broken link and FIFO", async () => {
      const { from, to, copy } = setUp({ 'a.log': 'a', 'z.log': 'z' });
      fs.symlinkSync('nowhere', join(from, 'link.log'));
      execFileSync('mkfifo', [join(from, 'pipe.log')]);
      await expect(copy('', ['*.log'])).rejects.toThrow(/link.log: it is a broken link \(and 1 more\)/);
      expect(contentsOf(to)).toEqual({ 'a.log': 'a', 'z.log': 'z' });
    });

    // macOS stores no such name.
    it.skipIf(process.platform !== 'linux' && lacks('Linux')).each([
      ['', '*/*.log'],
      ['-r', 'd*/.'],
      ['-ra', 'd*/.'],
    ])('keeps the bytes of names that are not UTF-8: %s %s', async (flags, word) => {
      const { from, to, copy } = setUp({});
      const bytes = (path: string) => Buffer.from(path, 'latin1');
      const files = {
        'caf\xe8.log': BIG.subarray(0, 200_000),
        'caf\xe9.log': bytes('e'),
        '\xb1\xa8\x81.log': bytes(''),
      };
      fs.mkdirSync(bytes(`${from}/d\xff`));
      for (const [name, content] of Object.entries(files)) fs.writeFileSync(bytes(`${from}/d\xff/${name}`), content);
      fs.writeFileSync(bytes(`${to}/caf\xe9.log`), 'old');
      expect(await copy(flags, [word])).toBe('3 files, 200 kB');
      expect(fs.readdirSync(to, 'latin1').sort()).toEqual(Object.keys(files));
      for (const [name, content] of Object.entries(files))
        expect(hashOf(fs.readFileSync(bytes(`${to}/${name}`)))).toBe(hashOf(content));
    });

    it('writes through a link at the destination, even a broken one', async () => {
      const { to, copy } = setUp({ a: 'new a', b: 'new b', c: 'new c' }, { 'real/a': 'old' });
      for (const name of ['a', 'b']) fs.symlinkSync(`real/${name}`, join(to, name));
      fs.symlinkSync('c', join(to, 'c'));
      await expect(copy('', ['*'])).rejects.toThrow(/c: too many levels of symbolic links/);
      expect(contentsOf(join(to, 'real'))).toEqual({ a: 'new a', b: 'new b' });
      expect(fs.readlinkSync(join(to, 'a'))).toBe('real/a');
    });

    // Root may do both.
    it.skipIf(process.getuid?.() === 0)('names a file that it may not read or write', async () => {
      const { from, to, copy } = setUp({ secret: 's', open: 'o' });
      fs.chmodSync(join(from, 'secret'), 0);
      const reading = await copy('', ['secret']).catch((error) => error.message);
      fs.chmodSync(to, 0o500);
      const writing = await copy('', ['open']).catch((error) => error.message);
      fs.chmodSync(to, 0o700);
      expect(reading).toMatch(/^cannot read .*secret: permission denied$/);
      expect(writing).toMatch(/^cannot write .*open: permission denied$/);
    });

    it('renames over no FIFO or folder, and copies the rest', async () => {
      const { to, copy } = setUp({ a: '1', b: '2', c: '3' }, { 'b/keep': 'k' });
      execFileSync('mkfifo', [join(to, 'a')]);
      await expect(copy('', ['*'])).rejects.toThrow(/a: it is not a regular file \(and 1 more\)/);
      expect(fs.statSync(join(to, 'a')).isFIFO()).toBe(true);
      expect(contentsOf(to)).toEqual({ 'b/keep': 'k', c: '3' });
    });

    it.skipIf(process.platform !== 'linux' && lacks('Linux'))('copies files in /proc whole', async () => {
      const { from, to, copy } = setUp({});
      fs.symlinkSync('/proc/crypto', join(from, 'crypto'));
      fs.symlinkSync('/proc/version', join(from, 'version'));
      await copy('', ['*']);
      const lines = (path: string) => fs.readFileSync(path, 'utf8').split('\n').length;
      expect(lines(join(to, 'crypto'))).toBe(lines('/proc/crypto'));
      expect(hashAt(to, 'version')).toBe(hashAt('/proc/version'));
    });

    it.skipIf(lacksSmallDisk())('leaves the old file when the disk fills', async () => {
      const { to, copy } = setUp({ big: BIG, small: BIG.subarray(0, 50_000) });
      mountSmallDisk(to, 32);
      plant(to, { big: 'old', small: 'old' });
      for (const name of ['big', 'small']) {
        await expect(copy('', [name])).rejects.toThrow(
          new RegExp(`^cannot write .*/${name}: no space left on device$`),
        );
      }
      expect(contentsOf(to)).toEqual({ big: 'old', small: 'old' });
    });

    it('cleans up after an abort, and keeps a temporary file private', async () => {
      const { to, copy } = setUp({ big: BIG }, { big: 'old' });
      fs.chmodSync(join(to, 'big'), 0o600);
      stretchTimers();
      const stop = new AbortController();
      let modes: number[] = [];
      const onProgress = ({ bytes }: { bytes: number }) => {
        if (bytes < MB) return;
        modes = fs.readdirSync(to).map((name) => modeAt(to, name));
        stop.abort(new Error('enough'));
      };
      await expect(copy('', ['big'], { signal: stop.signal, onProgress })).rejects.toThrow('enough');
      expect(modes).toEqual([0o600, 0o600]);
      await expect.poll(() => fs.readdirSync(to)).toEqual(['big']);
      expect(contentsOf(to)).toEqual({ big: 'old' });
    });

    it('ends at an abort although the host is silent', async () => {
      const { to, copy } = setUp({ big: BIG }, { big: 'old' });
      const relay = await logInThroughRelay(server);
      const stop = new AbortController();
      void relay.silenceAfter(MB).then(() => stop.abort(new Error('enough')));
      await expect(copy('', ['big'], { connection: relay.connection, signal: stop.signal })).rejects.toThrow(
        direction === 'put' ? 'did not confirm the stop' : 'enough',
      );
      expect(fs.readFileSync(join(to, 'big'), 'utf8')).toBe('old');
      if (direction === 'get') expect(fs.readdirSync(to)).toEqual(['big']);
    });

    async function breakOff() {
      const folders = setUp({ big: BIG }, { big: 'old' });
      const relay = await logInThroughRelay(server);
      const before = new Set(server.sessions());
      relay.cutAfter(9 * MB);
      await expect(folders.copy('', ['big'], { connection: relay.connection })).rejects.toThrow(/big: .*was lost/);
      await expect.poll(() => server.sessions().filter((pid) => !before.has(pid))).toEqual([]);
      expect(fs.readFileSync(join(folders.to, 'big'), 'utf8')).toBe('old');
      expect(fs.readdirSync(folders.to)).toHaveLength(2);
      return folders;
    }

    it('leaves the old file after a cut, and resumes from what arrived', async () => {
      const { to, copy } = await breakOff();
      const relay = await logInThroughRelay(server);
      expect(await copy('-a', ['big'], { connection: relay.connection })).toBe('1 file, 13 MB');
      expect(relay.bytes()).toBeLessThan(9 * MB);
      expect([fs.readdirSync(to), hashAt(to, 'big')]).toEqual([['big'], hashOf(BIG)]);
    });

    it.each(['-a', ''])('starts again with "%s" when the source has changed, and sweeps up', async (flags) => {
      const { from, to, copy } = await breakOff();
      const changed = Buffer.from(BIG).fill(0, MB, MB + 8);
      plant(from, { big: changed });
      await copy(flags, ['big']);
      expect([fs.readdirSync(to), hashAt(to, 'big')]).toEqual([['big'], hashOf(changed)]);
    });

    it('resumes from a shorter destination, and sends nothing for an equal one', async () => {
      const { to, copy } = setUp({ big: BIG }, { big: BIG.subarray(0, 11 * MB) });
      const relay = await logInThroughRelay(server);
      await copy('-a', ['big'], { connection: relay.connection });
      await copy('-a', ['big'], { connection: relay.connection });
      expect(relay.bytes()).toBeLessThan(2 * MB);
      expect([fs.readdirSync(to), hashAt(to, 'big')]).toEqual([['big'], hashOf(BIG)]);
    });

    it('trusts no destination for its length alone', async () => {
      const files = { shorter: 'abcdef', equal: 'abcdef', longer: 'abcdef', start: 'abcdef', empty: '' };
      const { to, copy } = setUp(files, {
        shorter: 'xy',
        equal: 'uvwxyz',
        longer: 'abcdefg',
        start: 'abc',
        empty: 'x',
      });
      await copy('-a', ['*']);
      expect(contentsOf(to)).toEqual(files);
    });
  });

  it('puts under a new name, relative to the home or to ~', async () => {
    const from = plant(scratch(), { a: 'a', b: 'b', 'dir/c': 'c' });
    const put = (text: string, directory?: string) => transfer(login.connection, 'put', text, { directory });
    fs.mkdirSync(join(server.home, 'in'));
    await put(`${from}/a in/one`);
    await put(`${from}/a ~/in/two`, '/');
    await put(`-r ${from}/dir ~/in/copy/`, '/');
    expect(contentsOf(join(server.home, 'in'))).toEqual({ one: 'a', two: 'a', 'copy/c': 'c' });
    await expect(put(`${from}/a none/`)).rejects.toThrow('cannot write none/: no such directory');
    await expect(put(`${from}/a none/a`)).rejects.toThrow('cannot write none/a: no such file or directory');
    await expect(put(`${from}/a ${from}/b in/one`)).rejects.toThrow('cannot write in/one: it is not a folder');
    const local = scratch();
    await transfer(login.connection, 'get', `~/in/t* ${local}`, { directory: '/' });
    expect(contentsOf(local)).toEqual({ 'box/two': 'a' });
  });

  it("takes local paths from the caller's folder and home", async () => {
    const local = { cwd: plant(scratch(), { a: 'a' }), home: plant(scratch(), { b: 'b' }) };
    const directory = scratch();
    await transfer(login.connection, 'put', '* ~/b .', { directory, local });
    await transfer(login.connection, 'get', 'a ~', { directory, local });
    await transfer(login.connection, 'get', 'b in', { directory, local });
    expect(contentsOf(local.cwd)).toEqual({ a: 'a', 'in/box/b': 'b' });
    expect(contentsOf(local.home)).toEqual({ b: 'b', 'box/a': 'a' });
  });

  it('lets hosts that share a disk write the same paths at once', async () => {
    const from = plant(scratch(), { 'dir/sub/big': BIG.subarray(0, 2 * MB), 'dir/small': 's' });
    const to = scratch();
    const logins = await Promise.all([1, 2, 3].map(() => logInThroughRelay(server)));
    const puts = logins.map(({ connection }, n) =>
      transfer(connection, 'put', `-ra ${from}/dir ${to}`, { name: `h${n}` }),
    );
    expect(new Set(await Promise.all(puts))).toEqual(new Set(['2 files, 2.1 MB']));
    expect(Object.keys(contentsOf(to)).sort()).toEqual(['dir/small', 'dir/sub/big']);
    expect(hashAt(to, 'dir/sub/big')).toBe(hashAt(from, 'dir/sub/big'));
  });

  it('keeps downloads inside the folder of their host', async () => {
    const from = plant(scratch(), { 'dir/file': 'new', 'dir/sub/file': 'new' });
    const outside = plant(scratch(), { file: 'old' });
    const local = plant(scratch(), { '%2E./dir/keep': '' });
    fs.symlinkSync(join(outside, 'file'), join(local, '%2E./dir/file'));
    fs.symlinkSync(outside, join(local, '%2E./dir/sub'));
    await expect(transfer(login.connection, 'get', `-r ${from}/dir ${local}`, { name: '..' })).rejects.toThrow(
      /leads out of the download folder \(and 1 more\)/,
    );
    expect(contentsOf(outside)).toEqual({ file: 'old' });
  });

  it('makes no folder for a download that finds nothing', async () => {
    const local = scratch();
    await expect(transfer(login.connection, 'get', `absent ${local}/new`)).rejects.toThrow(
      'cannot read absent: no such file or directory',
    );
    expect(fs.readdirSync(local)).toEqual([]);
  });
});
