import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { type ConnectOptions, fold, Hive, HostSet, type Result, UsageError } from '../../src/index.js';
import { lacks } from '../support/needs.js';
import { isRunning } from '../support/processes.js';
import { scratch, scratchFile } from '../support/scratch.js';
import { freePort } from '../support/sshd.js';
import { freeze, useServer } from './setting.js';

const hostsOf = (results: Result[]) => results.map(({ host }) => host);
const foldsOf = (results: Result[]) => fold(results).map(({ hosts }) => String(hosts));

describe.skipIf(lacks('sshd', 'bash'))('Hive', () => {
  const server = useServer({ shell: 'bash' });
  const connect = (hosts: string | Iterable<string>, options?: ConnectOptions) =>
    Hive.connect(hosts, { configFile: server().configFile, ...options });

  it('gives a record for each host, in host order, from shells that last', async () => {
    await using hive = await connect(['n10', 'n[1-2]']);
    expect(String(hive.hosts)).toBe('n[1-2,10]');
    await hive.run('cd /usr; kept=yes');
    const command = 'echo $HIVE_HOST $PWD $kept; (exit $HIVE_INDEX)';
    const common = { seq: 2, command, stderr: '', ms: expect.any(Number) };
    expect(await hive.run(command)).toEqual([
      { ...common, host: 'n1', status: 'ok', exit: 0, stdout: 'n1 /usr yes\n' },
      { ...common, host: 'n2', status: 'failed', exit: 1, stdout: 'n2 /usr yes\n' },
      { ...common, host: 'n10', status: 'failed', exit: 2, stdout: 'n10 /usr yes\n' },
    ]);
  });

  it('does not take a misspelt `hosts` for every host', async () => {
    await using hive = await connect('n[1-2]');
    await expect(hive.run('true', { host: 'n1' })).rejects.toThrow('did you mean hosts?');
  });

  it('keeps the order of calls that overlap', async () => {
    await using hive = await connect(HostSet.parse('n[1-2]'));
    const runs = await Promise.all([1, 2, 3].map((step) => hive.run(`steps=$steps'${step}'; echo $steps`)));
    expect(runs.flat().map(({ stdout }) => stdout.trim())).toEqual(['1', '1', '12', '12', '123', '123']);
  });

  it('narrows a command, and takes neither an empty nor a missing set for every host', async () => {
    await using hive = await connect('n[1-3]');
    await hive.run('test $HIVE_HOST != n2');
    expect(hostsOf(await hive.run('touched=$HIVE_HOST', { hosts: '@failed' }))).toEqual(['n2']);
    for (const hosts of ['@failed', '', [], HostSet.EMPTY]) expect(await hive.run('touched=no', { hosts })).toEqual([]);
    for (const hosts of ['n9', 'all!n9', undefined, [undefined as never]]) {
      await expect(hive.run('touched=no', { hosts })).rejects.toThrow(UsageError);
    }
    expect((await hive.run('printf %s "$touched"')).map(({ stdout }) => stdout)).toEqual(['', 'n2', '']);
  });

  it('reads groups from an inventory, and takes an empty list for none of it', async () => {
    const inventory = scratchFile('{ "hosts": ["a", "b", "c"], "groups": { "pair": "a,b" } }', 'hosts.json');
    await using pair = await connect('@pair', { inventory });
    expect(hostsOf(await pair.run('true'))).toEqual(['a', 'b']);
    await using none = await connect([], { inventory });
    expect(await none.run('true')).toEqual([]);
  });

  it('reports a host that is down in its results, and folds it last', async () => {
    const down = `a:${await freePort()}`;
    await using hive = await connect([down, 'n[1-3]']);
    const results = await hive.run('test $HIVE_HOST = n1 && echo odd || echo usual');
    expect(results[0]).toMatchObject({ status: 'unreachable', exit: null, error: expect.stringMatching(/refused/) });
    expect(foldsOf(results)).toEqual(['n[2-3]', 'n1', down]);
    expect(fold(results)[0]).toMatchObject({ status: 'ok', exit: 0, stdout: 'usual\n' });
  });

  it('folds by every byte, also those that are cut or are not UTF-8', async () => {
    await using hive = await connect('n[1-3]', { maxOutput: 100 });
    const cut = await hive.run('seq 100; echo $((HIVE_INDEX / 2)); seq 100');
    expect(new Set(cut.map(({ stdout }) => stdout)).size).toBe(1);
    expect(foldsOf(cut)).toEqual(['n[1-2]', 'n3']);
    const binary = await hive.run('printf "\\37$((6 + HIVE_INDEX / 2))"');
    expect(foldsOf(JSON.parse(JSON.stringify(binary)))).toEqual(['n[1-2]', 'n3']);
  });

  it('stops a command at its time limit, and keeps the shell', async () => {
    await using hive = await connect('n1');
    await hive.run('kept=yes');
    expect(await hive.run('sleep 100', { timeoutMs: 500 })).toMatchObject([{ status: 'timeout' }]);
    expect(await hive.run('echo $kept', { timeoutMs: Infinity })).toMatchObject([{ stdout: 'yes\n' }]);
  });

  it('has ended an aborted command when it rejects, even one that ignores signals', async () => {
    await using hive = await connect('n1');
    const file = join(scratch(), 'pid');
    const abort = new AbortController();
    const stubborn = `sh -c 'trap "" INT HUP; echo $$ > ${file}; exec sleep 100'`;
    const running = hive.run(stubborn, { signal: abort.signal });
    await expect.poll(() => existsSync(file) && readFileSync(file, 'utf8')).toMatch(/\d\n/);
    abort.abort('enough');
    await expect(running).rejects.toBe('enough');
    expect(isRunning(readFileSync(file, 'utf8'))).toBe(false);
    expect(await hive.run('echo alive')).toMatchObject([{ stdout: 'alive\n' }]);
  });

  it('never starts a command that was aborted in the queue, and leaves the one before it alone', async () => {
    await using hive = await connect('n1');
    const gate = join(scratch(), 'gate');
    const first = hive.run(`until test -d ${gate}; do sleep 0.05; done`);
    const abort = new AbortController();
    const second = hive.run('ran=yes', { signal: abort.signal });
    abort.abort('enough');
    await expect(second).rejects.toBe('enough');
    await expect(hive.run('ran=yes', { signal: abort.signal })).rejects.toBe('enough');
    await using other = await connect('n2');
    await other.run(`mkdir ${gate}`);
    expect(await first).toMatchObject([{ status: 'ok' }]);
    expect(await hive.run('echo "[$ran]"')).toMatchObject([{ stdout: '[]\n' }]);
  });

  it('can abort a command on a silent host, and close', async () => {
    await using hive = await connect('n1');
    freeze(server());
    await expect(hive.run('true', { signal: AbortSignal.timeout(50) })).rejects.toMatchObject({ name: 'TimeoutError' });
  });

  it('hangs up on a login that is aborted', async () => {
    const silent = createServer().listen(0, '127.0.0.1');
    onTestFinished(() => void silent.close());
    await once(silent, 'listening');
    const abort = new AbortController();
    const connecting = connect('n1', { port: (silent.address() as AddressInfo).port, signal: abort.signal });
    const [socket] = await once(silent, 'connection');
    const hungUp = new Promise((resolve) => socket.resume().on('error', resolve).on('close', resolve));
    abort.abort('enough');
    await expect(connecting).rejects.toBe('enough');
    await hungUp;
  });

  it('logs out at the end of its block, which ends what runs and refuses what follows', async () => {
    const hive = await connect('n[1-2]');
    let running: Promise<Result[]>;
    {
      await using scoped = hive;
      running = scoped.run('sleep 100');
    }
    expect(await running).toMatchObject([{ status: 'disconnected' }, { status: 'disconnected' }]);
    await expect(hive.run('true')).rejects.toThrow(UsageError);
    await hive.close();
    await expect.poll(() => server().sessions()).toEqual([]);
  });

  it.each([
    [{ port: 70_000 }, /port takes/],
    [{ transport: 'opnssh' }, /transport takes/],
    [{ concurrency: 0 }, /concurrency takes/],
    [{ loginTimeoutMs: -1 }, /loginTimeoutMs takes/],
    [{ sshOptions: { StrictHostKeyCheking: 'yes' } }, /StrictHostKeyCheking/i],
    [{ inventory: '/no/such/hosts.json' }, /no such file/],
  ])('refuses the option %j', async (options, message) => {
    const error = await connect('n1', options as ConnectOptions).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toMatch(message);
  });

  it('refuses wrong hosts and wrong commands', async () => {
    for (const hosts of ['n[1-', undefined, 7]) await expect(connect(hosts as string)).rejects.toThrow(UsageError);
    await using hive = await connect('n1');
    for (const command of ['a\0b', ['ls'], undefined]) {
      await expect(hive.run(command as string)).rejects.toThrow(UsageError);
    }
    await expect(hive.run('true', { timeoutMs: Number.NaN })).rejects.toThrow(UsageError);
  });
});
