import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { planCheckedPut } from '../../src/edit/checked-put.js';
import { Copies } from '../../src/edit/copies.js';
import { applyChange, type HostFiles, newChange, planOf } from '../../src/edit/host-changes.js';
import { Edit } from '../../src/edit/merge.js';
import { Undo } from '../../src/edit/undo.js';
import { HostSet } from '../../src/hosts/host-set.js';
import type { RunOptions } from '../../src/transfer/plan.js';
import { openLocal } from '../../src/transport/local/connection.js';
import type { Connection } from '../../src/transport/transport.js';
import { giving, hostWith, PASSWORD, WITH_PASSWORD } from '../shell/exec/sudo-host.js';
import { lacks, locate } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import '../support/seed.js';
import { startSshd, type TestServer } from '../support/sshd.js';
import { aclsAt, contentsOf, folderOfTools, inputOf, logInThroughRelay, modeAt, plant } from '../transfer/harness.js';
import { lacksSmallDisk, mountSmallDisk } from '../transfer/small-disk.js';

const BOX = HostSet.parse('box');

/** One host, whose home is a new folder. `setUp` is shell text that runs before each of its commands. */
function host(connection: Connection, { setUp = ':', ...given }: Partial<RunOptions> & { setUp?: string } = {}) {
  const home = scratch();
  const exec = connection.exec.bind(connection);
  connection.exec = (command) => exec(`export HOME=${home}; ${setUp}; ${command}`);
  const target = { name: 'box', connection, directory: undefined };
  const options = { signal: new AbortController().signal, onProgress: () => {}, ...given };
  const run = (work: (files: HostFiles) => Promise<unknown>) =>
    planOf(async (files) => String(await work(files))).run(target, options);
  const write = (files: HostFiles, path: string, content: Buffer, base?: Buffer, check?: string) =>
    applyChange(files, newChange(BOX, check), [
      {
        kind: 'file',
        replaces: 'content',
        path,
        label: 'conf',
        size: content.length,
        mode: 0o600,
        base,
        content: () => [content],
      },
    ]);
  const undoWith = async (files: HostFiles) => {
    const undo = new Undo(undefined, BOX);
    await undo.survey(files);
    return undo.workOn('box')?.(files);
  };
  const store = () => {
    const root = join(home, '.local/state/hive/undo/1');
    return join(root, fs.readdirSync(root)[0]);
  };
  return {
    home,
    store,
    run,
    write,
    undoWith,
    install: (path: string, text: string, check?: string) =>
      run((files) => write(files, path, Buffer.from(text), undefined, check)),
    undo: () => run(undoWith),
    put: async (text: string, check = 'true') =>
      (await planCheckedPut(inputOf('put', text), { cwd: '/', home, hosts: BOX }, check)).run(target, options),
  };
}

function local(): Connection {
  const connection = openLocal({ name: 'local', hostname: 'local', sshOptions: [] }, 30_000);
  onTestFinished(() => connection.close());
  return connection;
}

const confWith = (text: string | Buffer) => join(plant(scratch(), { conf: text }), 'conf');
const textAt = (path: string) => fs.readFileSync(path, 'utf8');

it('an edit and then an undo give back every byte', async () => {
  const { run, write, undoWith } = host(local());
  const path = confWith('');
  const text = fc.array(fc.oneof(fc.integer({ min: 1, max: 255 }), fc.constantFrom(10, 13, 37, 39, 92)), {
    size: 'medium',
  });
  await run((files) =>
    fc.assert(
      fc.asyncProperty(text, text, async (one, other) => {
        const [before, edited] = [Buffer.from(one), Buffer.from(other)];
        fs.writeFileSync(path, before);
        const copies = new Copies(path);
        await copies.fetch(files);
        const [{ content: base }] = copies.among(BOX);
        const merged = new Edit(base, edited).applyTo(base);
        if (merged.kind !== 'changed') return fc.pre(false);
        await write(files, path, merged.content, base);
        expect(fs.readFileSync(path)).toEqual(merged.content);
        await undoWith(files);
        expect(fs.readFileSync(path)).toEqual(before);
      }),
      { numRuns: 25 },
    ),
  );
});

for (const shell of ['dash', 'bash', 'mksh', 'busybox']) {
  it.skipIf(lacks(shell))(`with ${shell} as sh, a file is checked, kept privately, and put back`, async () => {
    const names =
      shell === 'busybox' ? 'sh cat chmod chown cp cut dd du find ls mkdir mv rm stat tail wc cksum sha256sum' : 'sh';
    const tools = folderOfTools(Object.fromEntries(names.split(' ').map((name) => [name, locate(shell)])));
    const { install, undo, store } = host(local(), { setUp: `PATH=${tools}:$PATH` });
    const path = confWith('old');
    fs.chmodSync(path, 0o4751);
    // A service that a check starts must not inherit the signals that the script ignores.
    const rejected = install(path, 'bad', `cat ${path}; kill -s TERM $$; echo survived`);
    await expect(rejected).rejects.toMatchObject({ output: 'bad' });
    expect([textAt(path), fs.readdirSync(store())]).toEqual(['old', []]);
    await install(path, 'new', `grep new ${path}`);
    const kept = join(store(), fs.readdirSync(store())[0]);
    expect([textAt(path), modeAt(path), textAt(join(kept, '1.old'))]).toEqual(['new', 0o4751, 'old']);
    expect([modeAt(kept), modeAt(kept, '1.old')]).toEqual([0o700, 0o600]);
    await undo();
    expect([contentsOf(join(path, '..')), modeAt(path), fs.readdirSync(store())]).toEqual([
      { conf: 'old' },
      0o4751,
      [],
    ]);
  });
}

it.skipIf(lacks('root', 'setfacl'))('the owner and the ACL stay', async () => {
  const path = confWith('old');
  fs.chownSync(path, 54321, 54322);
  execFileSync('setfacl', ['-m', 'u:54323:r', path]);
  const before = aclsAt(join(path, '..'), 'conf');
  const { install, undo } = host(local());
  for (const step of [() => install(path, 'new'), undo]) {
    await step();
    expect(aclsAt(join(path, '..'), 'conf')).toBe(before);
  }
});

it.skipIf(lacks('setfacl'))('a default ACL does not open the new content to others while it is written', async () => {
  const [path, tools] = [confWith('old'), scratch()];
  const folder = join(path, '..');
  fs.chmodSync(path, 0o600);
  execFileSync('setfacl', ['-m', 'd:o:r', folder]);
  const spy = `#!/bin/sh\nstat -c %a ${folder}/.*.hive-part >>${tools}/modes 2>/dev/null\nexec ${locate('cat')} "$@"\n`;
  fs.writeFileSync(join(tools, 'cat'), spy, { mode: 0o755 });
  await host(local(), { setUp: `PATH=${tools}:$PATH` }).install(path, 'new');
  expect(textAt(join(tools, 'modes'))).toBe('600\n');
});

it('an undo takes back the mode that -p gave', async () => {
  const [from, to] = [confWith('new'), confWith('old')];
  fs.chmodSync(from, 0o700);
  fs.utimesSync(from, 1e9, 1e9);
  fs.chmodSync(to, 0o640);
  const { put, undo } = host(local());
  await put(`-p ${from} ${to}`);
  expect([modeAt(to), fs.statSync(to).mtimeMs]).toEqual([0o700, 1e12]);
  await undo();
  expect([textAt(to), modeAt(to)]).toEqual(['old', 0o640]);
});

it.each([
  ['a secret that replaces an open file', 0o600, 0o644],
  ['a secret that an undo puts back', 0o644, 0o600],
])('%s is never open itself', async (_, newMode, oldMode) => {
  const [from, to, tools] = [confWith('new'), confWith('old'), scratch()];
  fs.chmodSync(from, newMode);
  fs.chmodSync(to, oldMode);
  const spy = `#!/bin/sh\n${locate('mv')} "$@" || exit\n[ "$3" != ${to} ] || stat -c %a ${to} >>${tools}/modes\n`;
  fs.writeFileSync(join(tools, 'mv'), spy, { mode: 0o755 });
  const { put, undo } = host(local(), { setUp: `PATH=${tools}:$PATH` });
  await put(`-p ${from} ${to}`);
  expect(modeAt(to)).toBe(newMode);
  await undo();
  expect([textAt(join(tools, 'modes')), modeAt(to)]).toEqual(['600\n600\n', oldMode]);
});

it('a file that has other hard links is replaced with a warning', async () => {
  const path = confWith('old');
  const { install } = host(local());
  expect(await install(path, 'one')).toBe('1');
  fs.linkSync(path, `${path}2`);
  expect(await install(path, 'two')).toBe('1; other hard links to conf keep the old content');
  expect([textAt(path), textAt(`${path}2`)]).toEqual(['two', 'one']);
});

describe('a checked sync', () => {
  const shell = (cwd: string, text: string) => String(execFileSync('sh', ['-ec', text], { cwd }));
  const stateOf = (folder: string) =>
    shell(folder, "find . -printf '%p %y %m %l\\n' -type f -exec cat {} \\; -printf ' in %p\\n' | sort");

  function trees() {
    const [from, to, outside] = [scratch(), scratch(), plant(scratch(), { precious: 'kept' })];
    const both = { same: 'same', 'sub/mode': 'mode' };
    plant(from, { ...both, changed: 'new', 'new/closed/file': 'new', 'was-link': 'file', 'was-folder': 'file' });
    plant(to, { ...both, changed: 'old', 'gone/deep/file': 'old', 'was-folder/file': 'old', 'was-file': 'old' });
    shell(from, 'ln -s new current; ln -s same was-file; chmod 750 sub sub/mode changed; chmod 555 new/closed');
    shell(
      to,
      `ln -s gone current; ln -s ${outside}/precious was-link; ln -s ${outside} out; ln -s ${outside} gone/out`,
    );
    shell(to, 'mkfifo pipe; chmod 640 gone/deep/file; chmod 550 gone/deep');
    onTestFinished(() => void shell('/', `chmod -R u+w ${from} ${to}`));
    return { from, to, outside, before: stateOf(to) };
  }

  it('gives the source tree, and an undo gives back the old one', async () => {
    const { from, to, outside, before } = trees();
    const { put, undo } = host(local());
    expect(await put(`--sync --delete ${from}/ ${to}`, `test ! -e ${to}/gone`)).toMatch(
      /^7 changed, 5 removed, 1 same/,
    );
    expect(stateOf(to)).toBe(stateOf(from));
    await undo();
    expect([stateOf(to), contentsOf(outside)]).toEqual([before, { precious: 'kept' }]);
  });

  it('puts everything back if the check fails', async () => {
    const { from, to, outside, before } = trees();
    const { put, store } = host(local());
    await expect(put(`--sync --delete ${from}/ ${to}`, 'false')).rejects.toThrow('the check failed');
    await expect(put(`--sync ${from} ${to}/fresh`, 'false')).rejects.toThrow('the check failed');
    expect([stateOf(to), contentsOf(outside), fs.readdirSync(store())]).toEqual([before, { precious: 'kept' }, []]);
  });

  it('is not undone over a folder that has been made again', async () => {
    const { from, to } = trees();
    const { put, undo, home } = host(local());
    // The store keeps the read-only folder, which only root could remove as it is.
    onTestFinished(() => void shell(home, 'chmod -R u+w .'));
    await put(`--sync --delete ${from}/ ${to}`);
    plant(to, { 'gone/deep/file': 'newer' });
    await expect(undo()).rejects.toThrow('gone has changed in the meantime');
    expect(textAt(join(to, 'gone/deep/file'))).toBe('newer');
  });

  it('changes nothing where a folder would replace a link', async () => {
    const { from, to, outside, before } = trees();
    plant(from, { 'out/precious': 'new' });
    await expect(host(local()).put(`--sync --delete ${from}/ ${to}`)).rejects.toThrow('out: it is not a folder');
    expect([stateOf(to), contentsOf(outside)]).toEqual([before, { precious: 'kept' }]);
  });
});

it('only the last 20 changes are kept', async () => {
  const { run, write, store } = host(local());
  const path = confWith('0');
  await run(async (files) => {
    for (let version = 1; version <= 22; version++) await write(files, path, Buffer.from(String(version)));
  });
  const kept = fs.readdirSync(store()).map((name) => textAt(join(store(), name, '1.old')));
  expect([kept.length, kept[0], kept.at(-1)]).toEqual([20, '2', '21']);
});

it('a damaged old version is not put back', async () => {
  const { install, undo, store } = host(local());
  const path = confWith('old');
  await install(path, 'new');
  fs.truncateSync(join(store(), fs.readdirSync(store())[0], '1.old'));
  await expect(undo()).rejects.toThrow('is damaged');
  expect(textAt(path)).toBe('new');
});

describe.skipIf(lacksSmallDisk())('on a full disk', () => {
  it('nothing changes where the old version cannot be kept', async () => {
    const { install, home, store } = host(local());
    mountSmallDisk(home, 32);
    const path = confWith('x'.repeat(64_000));
    await expect(install(path, 'new')).rejects.toThrow('cannot keep the old version of conf: no space left');
    expect([textAt(path).length, fs.readdirSync(store())]).toEqual([64_000, []]);
  });

  it('nothing changes where the new version does not fit', async () => {
    const folder = scratch();
    mountSmallDisk(folder, 32);
    plant(folder, { conf: 'old' });
    await expect(host(local()).install(join(folder, 'conf'), 'x'.repeat(50_000))).rejects.toThrow('no space left');
    expect(contentsOf(folder)).toEqual({ conf: 'old' });
  });
});

it.skipIf(lacks('root', 'sudo', 'unshare', 'setpriv', 'openssl'))(
  "under sudo, the store is in root's home",
  async () => {
    const [rootHome, path] = [scratch(), confWith('old')];
    const { install, undo } = host(hostWith(WITH_PASSWORD, { rootHome }), { sudo: () => giving(PASSWORD) });
    await install(path, 'new', 'test "$(id -u)" = 0');
    expect([textAt(path), Object.values(contentsOf(rootHome))]).toEqual(['new', expect.arrayContaining(['old'])]);
    await undo();
    expect(textAt(path)).toBe('old');
  },
);

describe.skipIf(lacks('sshd'))('while the check runs', () => {
  let server: TestServer;
  beforeAll(async () => {
    server = await startSshd();
  });
  afterAll(() => server.stop());

  it.each([
    [1, 'old'],
    [0, 'new'],
  ])('the link drops, and after exit %d the file is the %s one', async (status, expected) => {
    const { connection } = await logInThroughRelay(server);
    const [path, flags] = [confWith('old'), scratch()];
    const { install, store } = host(connection);
    const check = `touch ${flags}/begun; for i in $(seq 1500); do test -e ${flags}/go && break; sleep 0.02; done; exit ${status}`;
    const lost = expect(install(path, 'new', check)).rejects.toThrow('keeps it only if the check passes');
    await expect.poll(() => fs.existsSync(`${flags}/begun`)).toBe(true);
    const [change] = fs.readdirSync(store());
    await connection.close();
    await lost;
    await expect.poll(() => server.log()).toMatch(/Disconnected|Connection (?:closed|reset)/);
    expect(textAt(path)).toBe('new');
    fs.writeFileSync(`${flags}/go`, '');
    await expect.poll(() => [fs.existsSync(join(store(), change, 'output')), textAt(path)]).toEqual([false, expected]);
  });

  it('an interrupt ends it, and the old file is put back', async () => {
    const stop = new AbortController();
    const [path, flags] = [confWith('old'), scratch()];
    const { install } = host((await logInThroughRelay(server)).connection, { signal: stop.signal });
    const stopped = expect(
      install(path, 'new', `trap 'exit 0' TERM; touch ${flags}/begun; sleep 60`),
    ).rejects.toThrow();
    await expect.poll(() => fs.existsSync(`${flags}/begun`)).toBe(true);
    stop.abort(new Error('enough'));
    await stopped;
    await expect.poll(() => textAt(path)).toBe('old');
  });
});
