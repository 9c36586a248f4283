import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { UsageError } from '../../src/text/errors.js';
import { planTransfer } from '../../src/transfer/plan.js';
import { giving, hostWith, WITHOUT_PASSWORD } from '../shell/exec/sudo-host.js';
import { lacks, locate } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { type ServerOptions, startDropbear } from '../support/sshd.js';
import {
  aclsAt,
  connectTo,
  contentsOf,
  folderOfTools,
  hashOf,
  inputOf,
  loginShell,
  modeAt,
  plant,
  serve,
  transfer,
} from './harness.js';

type Node = { content: Uint8Array; mode: number } | { target: string } | { entries: Entries; mode: number };
type Entries = Record<string, Node>;

// Few names and contents, so that two random trees have much in common. Each character here stands for one byte.
const NAMES = ['a', 'b', '-c d', "it's\n\\:", '.h*', ...(process.platform === 'linux' ? ['caf\xe9'] : [])];
const CONTENTS = ['', 'one', 'two', '-%s\\\0\x01\x81\xff\n'].map((text) => Buffer.from(text, 'latin1'));
const entriesTo = (depth: number): fc.Arbitrary<Entries> => {
  const file = fc.record({
    content: fc.constantFrom(...CONTENTS, Buffer.alloc(140_000, 'x')),
    mode: fc.constantFrom(0o644, 0o600, 0o755, 0o444, 0o666),
  });
  const link = fc.record({ target: fc.constantFrom('a', '..', '.', '-missing') });
  const folders =
    depth > 0 ? [fc.record({ entries: entriesTo(depth - 1), mode: fc.constantFrom(0o755, 0o700, 0o2775) })] : [];
  return fc.dictionary(fc.constantFrom(...NAMES), fc.oneof(file, file, link, ...folders, ...folders), {
    minKeys: 1,
    maxKeys: 5,
  });
};
const bytes = (path: string) => Buffer.from(path, 'latin1');

function build(folder: string, entries: Entries): string {
  for (const [name, node] of Object.entries(entries)) {
    const path = bytes(`${folder}/${name}`);
    if ('target' in node) fs.symlinkSync(node.target, path);
    else if ('content' in node) fs.writeFileSync(path, node.content);
    else {
      fs.mkdirSync(path);
      build(`${folder}/${name}`, node.entries);
    }
    if ('mode' in node) fs.chmodSync(path, node.mode);
  }
  return folder;
}

/** Every name, kind, mode, content and link target. */
function snapshot(path: string): unknown {
  const info = fs.lstatSync(bytes(path));
  if (info.isSymbolicLink()) return fs.readlinkSync(bytes(path));
  if (info.isFile()) return [info.mode.toString(8), hashOf(fs.readFileSync(bytes(path)))];
  const names = fs.readdirSync(bytes(path), 'latin1');
  return [info.mode.toString(8), Object.fromEntries(names.map((name) => [name, snapshot(`${path}/${name}`)]))];
}

const TOOLS =
  'sh ls cat chmod chown mkdir rmdir mv rm ln tail touch printf cp dd wc stat head readlink find grep sha256sum'.split(
    ' ',
  );
const withTools = (tools: Record<string, string | undefined>) => loginShell(`PATH=${folderOfTools(tools)}`);
const toolsFrom = (program: (name: string) => string | undefined) =>
  Object.fromEntries(TOOLS.map((name) => [name, program(name)]));

describe.skipIf(lacks('sshd', 'rsync', 'busybox', 'bash'))(
  '--sync --delete leaves the same tree as rsync -rlpc --delete',
  () => {
    it.each<[string, number, () => ServerOptions]>([
      ['with SFTP and a shell', 15, () => ({})],
      ['with SFTP alone', 8, () => ({ shell: loginShell('exit 1') })],
      ['with bash alone', 5, () => ({ sftp: false, shell: withTools({ ...toolsFrom(locate), sh: locate('bash') }) })],
      ['with BusyBox alone', 5, () => ({ sftp: false, shell: withTools(toolsFrom(() => locate('busybox'))) })],
      [
        'with no stat or hash',
        2,
        () => ({ sftp: false, shell: withTools({ ...toolsFrom(locate), stat: '/none', sha256sum: '/none' }) }),
      ],
    ])('%s', { timeout: 120_000 }, async (_, numRuns, options) => {
      const connection = await connectTo(options());
      const property = fc.asyncProperty(entriesTo(2), entriesTo(2), async (source, old) => {
        const [from, byHive, byRsync] = [source, old, old].map((entries) => build(scratch(), entries));
        const sync = (flags: string) => transfer(connection, 'put', `${flags} --sync --delete ${from}/ ${byHive}`);
        const preview = await sync('-n');
        expect(snapshot(byHive)).toEqual(snapshot(byRsync));
        execFileSync('rsync', ['-rlpc', '--delete', `${from}/`, byRsync]);
        expect(preview.split('\n').at(-1)).toBe(`would be ${await sync('')}`);
        expect(snapshot(byHive)).toEqual(snapshot(byRsync));
        expect(await sync('')).toMatch(/^0 changed, 0 removed, \d+ same$/);
      });
      await fc.assert(property, { numRuns, endOnFailure: true });
    });
  },
);

describe.skipIf(lacks('sshd'))('--sync', () => {
  it('touches only what differs, and tells whether anything did', async () => {
    const connection = await connectTo({});
    const from = plant(scratch(), { 'site/same': 's', 'site/css/other': 'new' });
    const to = plant(scratch(), { 'site/same': 's', 'site/css/other': 'old', 'site/extra/x': 'x', beside: 'b' });
    const before = fs.statSync(join(to, 'site/same'));
    const sync = async (flags: string) => {
      let changed = false;
      return [
        await transfer(connection, 'put', `--sync ${flags} ${from}/site ${to}`, {
          onChange: () => {
            changed = true;
          },
        }),
        changed,
      ];
    };
    expect(await sync('')).toEqual(['1 changed, 0 removed, 1 same', true]);
    expect(await sync('')).toEqual(['0 changed, 0 removed, 2 same', false]);
    expect(await sync('--delete')).toEqual(['0 changed, 1 removed, 2 same (folders: 1 removed)', true]);
    expect(contentsOf(to)).toEqual({ ...contentsOf(from), beside: 'b' });
    expect(fs.statSync(join(to, 'site/same'))).toMatchObject({ ino: before.ino, ctimeMs: before.ctimeMs });
  });

  it('neither writes nor removes through a link, and keeps a folder in the way without --delete', async () => {
    const connection = await connectTo({});
    const [from, to, outside] = [
      plant(scratch(), { 'css/a': 'a', file: 'f' }),
      plant(scratch(), { 'file/keep': 'k' }),
      plant(scratch(), { keep: 'k' }),
    ];
    for (const name of ['css', 'uploads']) fs.symlinkSync(outside, join(to, name));
    await expect(transfer(connection, 'put', `--sync ${from}/. ${to}`)).rejects.toThrow(
      /file: it is a folder that is not empty/,
    );
    await transfer(connection, 'put', `--sync --delete ${from}/. ${to}`);
    expect([snapshot(to), contentsOf(outside)]).toEqual([snapshot(from), { keep: 'k' }]);
  });

  it("refuses --delete where the host's path leads to /", async () => {
    const [from, to] = [plant(scratch(), { a: 'a' }), scratch()];
    fs.symlinkSync('/', join(to, 'root'));
    // -n keeps this test harmless if the refusal ever breaks.
    await expect(transfer(await connectTo({}), 'put', `-n --sync --delete ${from}/a ${to}/root`)).rejects.toThrow(
      'it is the root folder',
    );
  });

  it('lets hosts that share a disk work at once', async () => {
    const connect = await serve({});
    const from = plant(scratch(), { 'sub/big': randomBytes(300_000), 'sub/small': 's' });
    fs.symlinkSync('sub', join(from, 'current'));
    const to = plant(scratch(), { 'old/deep/x': 'x', 'sub/small': 'o' });
    const connections = await Promise.all([connect(), connect(), connect()]);
    await Promise.all(
      connections.map((connection, n) =>
        transfer(connection, 'put', `--sync --delete ${from}/ ${to}`, { name: `h${n}` }),
      ),
    );
    expect(snapshot(to)).toEqual(snapshot(from));
  });

  it.skipIf(lacks('dropbear'))('makes a link the right way round under Dropbear', async () => {
    const connection = await (await serve({}, (options) => startDropbear(options)))();
    const [from, to, elsewhere] = [scratch(), scratch(), scratch()];
    fs.symlinkSync(join(elsewhere, 'target'), join(from, 'link'));
    await transfer(connection, 'put', `--sync ${from}/ ${to}`);
    expect([snapshot(to), fs.readdirSync(elsewhere)]).toEqual([snapshot(from), []]);
  });

  it.skipIf(lacks('root', 'sudo', 'unshare', 'setpriv', 'openssl', 'setfacl'))(
    'with sudo keeps the owner and ACL of a file',
    async () => {
      const [from, to] = [plant(scratch(), { conf: 'new' }), plant(scratch(), { conf: 'old', extra: 'x' })];
      fs.chownSync(join(to, 'conf'), 1234, 4321);
      execFileSync('setfacl', ['-m', 'u:2345:r', join(to, 'conf')]);
      const acl = aclsAt(to, 'conf');
      await transfer(hostWith(WITHOUT_PASSWORD), 'put', `--sync --delete ${from}/ ${to}`, { sudo: () => giving('') });
      expect([contentsOf(to), aclsAt(to, 'conf')]).toEqual([{ conf: 'new' }, acl]);
    },
  );

  it.skipIf(lacks('root', 'sudo', 'unshare', 'setpriv', 'openssl'))(
    "works in an ordinary user's read-only folders",
    async () => {
      const [from, to] = [
        plant(scratch(), { 'dir/a': 'new' }),
        plant(scratch(), { 'dir/a': 'old', 'dir/gone/b': 'b' }),
      ];
      execFileSync('chmod', ['555', join(from, 'dir'), join(to, 'dir'), join(to, 'dir/gone')]);
      execFileSync('chown', ['-R', '54321:54321', to]);
      await transfer(hostWith(''), 'put', `--sync --delete ${from}/ ${to}`);
      expect(snapshot(to)).toEqual(snapshot(from));
    },
  );
});

describe.skipIf(lacks('sshd'))('many small files', () => {
  it('take a few programs on the host, there and back', async () => {
    const [log, tools] = [join(scratch(), 'log'), scratch()];
    for (const name of TOOLS.filter((tool) => tool !== 'sh')) {
      fs.writeFileSync(join(tools, name), `#!/bin/sh\necho ${name} >>${log}\nexec ${locate(name)} "$@"\n`, {
        mode: 0o755,
      });
    }
    const connection = await connectTo({ sftp: false, shell: loginShell(`PATH=${tools}:$PATH`) });
    const files = Object.fromEntries(Array.from({ length: 600 }, (_, n) => [`d${n % 2}/f${n}`, `text ${n}`]));
    const [from, to, back] = [plant(scratch(), files), scratch(), scratch()];
    for (const flag of ['-r', '-r', '--sync']) await transfer(connection, 'put', `${flag} ${from}/. ${to}`);
    await transfer(connection, 'get', `-r ${to}/. ${back}`);
    expect(contentsOf(join(back, 'box'))).toEqual(files);
    expect(fs.readFileSync(log, 'utf8').split('\n').length).toBeLessThan(200);
  });

  it.skipIf(lacks('setfacl'))("get the folder's default ACL and group, as one file does", async () => {
    const connection = await connectTo({});
    const [from, to] = [plant(scratch(), { a: 'a', 'b/file': 'b' }), scratch()];
    fs.chmodSync(to, 0o2770);
    execFileSync('setfacl', ['-d', '-m', 'u:1234:rw,o::-', to]);
    await transfer(connection, 'put', `${from}/a ${to}/single`);
    await transfer(connection, 'put', `-r ${from}/* ${to}`);
    for (const name of ['a', 'b/file']) expect(aclsAt(to, name).replace(name, 'single')).toBe(aclsAt(to, 'single'));
    expect(modeAt(to, 'b')).toBe(0o2750);
  });
});

describe.skipIf(lacks('sshd'))('-n', () => {
  it('shows diffs of text and names the rest, by the paths that were typed', async () => {
    const from = plant(scratch(), { conf: 'a\nport = 80\n', image: '\0new', same: 's', 'sub/new': 'hello\n' });
    const directory = plant(scratch(), { 'etc/real': 'a\nport = 81\n', 'etc/image': '\0old', 'etc/same': 's' });
    fs.symlinkSync('real', join(directory, 'etc/conf'));
    const [connection, before] = [await connectTo({}), snapshot(directory)];
    expect((await transfer(connection, 'put', `-nr ${from}/. etc/`, { directory })).split('\n')).toEqual([
      ...['--- etc/conf', '+++ etc/conf', '@@ -1,2 +1,2 @@', ' a', '-port = 81', '+port = 80'],
      'changed: etc/image (4 B)',
      'new: etc/sub/',
      ...['--- /dev/null', '+++ etc/sub/new', '@@ -0,0 +1,1 @@', '+hello'],
      'would be 3 changed, 0 removed, 1 same (folders: 1 changed)',
    ]);
    await expect(transfer(connection, 'put', `-n ${from}/conf none/conf`, { directory })).rejects.toThrow(
      'no such file',
    );
    expect(snapshot(directory)).toEqual(before);
  });
});

describe('the plan', () => {
  const plan =
    (text: string, cwd: string, hosts = ['a', 'b']) =>
    async () =>
      planTransfer('put', inputOf('put', text), { cwd, home: '/', hosts });

  it.each([
    ['--delete site /srv', '--delete needs --sync'],
    ['--sync --delete site/ /', 'refuses / as its destination'],
    ['--sync --delete site //srv/../.', 'refuses / as its destination'],
    ['--sync --delete empty/ /srv', 'is empty, so --delete would remove everything'],
    ['--sync site/ a.pem /srv', 'takes no other source'],
    ['{host}.pem /srv', 'b.pem: no such file'],
  ])('refuses %s', async (text, message) => {
    const cwd = plant(scratch(), { 'site/index': '', 'a.pem': '' });
    fs.mkdirSync(join(cwd, 'empty'));
    await expect(plan(text, cwd)).rejects.toThrow(UsageError);
    await expect(plan(text, cwd)).rejects.toThrow(message);
  });

  it.skipIf(lacks('sshd'))('gives each host the files with its name for {host}', async () => {
    const connection = await connectTo({});
    const cwd = plant(scratch(), { 'a/1.pem': 'a', '[a]$&/2.pem': 'odd', '{host}.txt': 'literal', 'a.txt': 'no' });
    const copy = await plan('{host}/*.pem {host}.txt .', cwd, ['a', '[a]$&'])();
    for (const [name, own] of [
      ['a', { '1.pem': 'a' }],
      ['[a]$&', { '2.pem': 'odd' }],
    ] as const) {
      const directory = scratch();
      await copy.run({ name, connection, directory }, { signal: new AbortController().signal, onProgress() {} });
      expect(contentsOf(directory)).toEqual({ ...own, '{host}.txt': 'literal' });
    }
  });
});
