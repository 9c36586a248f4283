import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { connect as dial } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import type { Host } from '../../src/hosts/host.js';
import { bundle } from '../support/bundle.js';
import { lacks } from '../support/needs.js';
import { scratch, scratchFile } from '../support/scratch.js';
import { freePort, signalAll, startSshd, type TestServer } from '../support/sshd.js';
import { connectorFor, forThisTest, names, outcomes, run, SSH_TRANSPORTS, watch } from './harness.js';
import { listen, scriptedHosts } from './scripted-server.js';

const QUICK_KEEPALIVE = ['ServerAliveInterval=1', 'ServerAliveCountMax=2'];
const start = () => forThisTest(startSshd());

describe.skipIf(lacks('sshd', 'ssh')).each(SSH_TRANSPORTS)('faults over %s', (transport) => {
  it('names a closed port, a silent one, and a failed ProxyCommand', async () => {
    const server = await start();
    const silent = await listen(() => undefined);
    const patient = connectorFor();
    expect(
      await outcomes([
        patient.connect(server.host('box', { transport, port: await freePort() })),
        connectorFor({ timeoutMs: 300 }).connect(server.host('box', { transport, port: silent.port })),
        patient.connect(server.host('box', { transport, sshOptions: ['ProxyCommand=sh -c "echo no %p >&2; exit 1"'] })),
      ]),
    ).toEqual([
      expect.stringMatching(/^cannot connect to port \d+: connection refused/),
      expect.stringMatching(/^timed out after 0.3 s while/),
      expect.stringContaining(`no ${server.port}`),
    ]);
  });

  it('tries again where the server sheds load', async () => {
    const server = await start();
    const gate = await listen((socket) => {
      if (gate.sockets.size <= 2) socket.end('Exceeded MaxStartups\r\n');
      else socket.pipe(dial(server.port, '127.0.0.1').on('error', () => socket.destroy())).pipe(socket);
    });
    await connectorFor().connect(server.host('box', { transport, port: gate.port }));
    expect(gate.sockets.size).toBe(3);
  });

  it('reports a killed server, and keeps the output so far', async () => {
    const server = await start();
    const connection = await connectorFor().connect(server.host('box', { transport, sshOptions: ['Compression=yes'] }));
    const remote = await connection.exec('echo early; sleep 100');
    await once(remote.stdout, 'readable');
    signalAll(server.sessions(), 'SIGKILL');
    expect(await remote.ended).toEqual({ kind: 'lost', reason: expect.stringContaining('connection lost') });
    expect(await text(remote.stdout)).toBe('early\n');
    await new Promise((done) => remote.stdin.end('late', () => done(undefined)));
  });

  it('gives up a frozen server, but not one whose output is left unread', async () => {
    const [frozen, healthy] = await Promise.all([start(), start()]);
    const { connect } = connectorFor();
    const on = (server: TestServer) => connect(server.host('box', { transport, sshOptions: QUICK_KEEPALIVE }));
    const unread = await (await on(healthy)).exec('head -c 9000000 /dev/zero');
    const remote = await (await on(frozen)).exec('sleep 100');
    signalAll(frozen.sessions(), 'SIGSTOP');
    expect(await remote.ended).toMatchObject({ kind: 'lost' });
    expect(await text(unread.stdout)).toHaveLength(9_000_000);
    expect(await unread.ended).toEqual({ kind: 'exit', code: 0 });
  });

  it("answers the server's keepalives after the exit status", async () => {
    const server = await forThisTest(startSshd({ config: ['ClientAliveInterval 1', 'ClientAliveCountMax 1'] }));
    const connection = await connectorFor().connect(server.host('box', { transport }));
    expect((await run(connection, '(sleep 3.2; echo late) & echo early')).stdout).toBe('early\nlate\n');
  });

  it('goes through jump hosts and a ProxyCommand', async () => {
    const server = await start();
    const { connect } = connectorFor({ configFile: server.configFile });
    const command = `ProxyCommand=ssh -F ${server.configFile} -W %h:%p gate`;
    for (const route of [{ jump: 'first,second' }, { sshOptions: [command] }]) {
      const connection = await connect(server.host('box', { transport, ...route }));
      expect((await run(connection, 'head -c 5000000 /dev/zero')).stdout).toHaveLength(5_000_000);
    }
  });
});

describe.skipIf(lacks('sshd', 'ssh'))('jump hosts over ssh2', () => {
  it('are shared, even with one slot, and made again once lost', async () => {
    const [gate, target] = await Promise.all([start(), start()]);
    const { connect } = connectorFor({ configFile: gate.configFile, concurrency: 1 });
    const connections = await Promise.all(names(4).map((name) => connect(target.host(name, { jump: 'gate' }))));
    expect(gate.log().match(/Accepted/g)).toHaveLength(1);
    const remotes = await Promise.all(connections.map((connection) => connection.exec('sleep 100')));
    signalAll(gate.sessions(), 'SIGKILL');
    for (const { ended } of remotes)
      expect(await ended).toEqual({ kind: 'lost', reason: expect.stringContaining('jump host gate') });
    expect((await run(await connect(target.host('n1', { jump: 'gate' })), 'echo back')).stdout).toBe('back\n');
    const closed = target.host('n1', { jump: 'gate', port: await freePort() });
    await expect(connect(closed)).rejects.toThrow(/^jump host gate: cannot reach port \d+: connection refused/);
  });

  it('may not form a loop', async () => {
    const { connect } = connectorFor({ configFile: scratchFile('Host a\n ProxyJump b\nHost b\n ProxyJump a\n') });
    const results = await outcomes(['a', 'b'].map((name) => connect({ name, hostname: name })));
    expect(results).toEqual(Array(2).fill(expect.stringContaining('loop')));
  });
});

describe.skipIf(lacks('ssh-keygen'))('odd servers', () => {
  it('one that sends a packet of 200 kB', async () => {
    const { hosts } = await scriptedHosts(['box'], (context) => context.accept(), {}, 'a'.repeat(200_000));
    expect(await outcomes([connectorFor().connect(hosts[0] as Host)])).toEqual(['ok']);
  });

  it('one that gives no exit status, or never answers a request', async () => {
    const { hosts } = await scriptedHosts(['box'], (context, _, client) => {
      client.on('session', (accept) => {
        accept().on('exec', (start, _refuse, { command }) => command === 'ends' && start().end('output'));
      });
      context.accept();
    });
    const connection = await connectorFor({ timeoutMs: 5000 }).connect(hosts[0] as Host);
    expect(await run(connection, 'ends')).toMatchObject({
      stdout: 'output',
      ending: { kind: 'lost', reason: 'the host closed the session without an exit status' },
    });
    await expect(connection.exec('hangs')).rejects.toThrow('cannot run the command: timed out');
  });
});

describe.skipIf(lacks('sshd', 'ssh')).each(SSH_TRANSPORTS)('a process that uses %s', (transport) => {
  let folder: string;
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'hive-connector-'));
    symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
    const entryPoints = ['src/transport/connector.ts'];
    const outfile = join(folder, 'connector.mjs');
    await bundle({ entryPoints, outfile });
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  function program(host: Host, body: string, limit = 'true') {
    const source = `import { createConnector } from '${folder}/connector.mjs';
      const connector = createConnector({ configFile: 'none', concurrency: 64, timeoutMs: 20000 });
      const host = ${JSON.stringify(host)};
      ${body}`;
    const temporary = scratch();
    const args = ['-c', `${limit}; exec "$0" --input-type=module -e "$1"`, process.execPath, source];
    const child = spawn('sh', args, { env: { ...process.env, TMPDIR: temporary }, stdio: ['pipe', 'pipe', 'inherit'] });
    onTestFinished(() => void child.kill('SIGKILL'));
    return { child, temporary, said: watch(child as never), exit: once(child, 'exit') };
  }

  it('survives being suspended, and ends by itself after close()', async () => {
    const server = await start();
    const host = server.host('box', { transport, sshOptions: [...QUICK_KEEPALIVE, 'HostName=localhost'] });
    const { child, said, exit } = program(
      host,
      `const remote = await (await connector.connect(host)).exec('sleep 4; echo woke');
      console.log('running');
      remote.stdout.pipe(process.stdout);
      console.log((await remote.ended).kind);
      await connector.close();`,
    );
    await expect.poll(said).toBe('running\n');
    child.kill('SIGSTOP');
    await new Promise((later) => setTimeout(later, 3500));
    child.kill('SIGCONT');
    expect(await exit).toEqual([0, null]);
    expect(said()).toBe('running\nwoke\nexit\n');
  });

  it('leaves nothing behind when it is killed', async () => {
    const server = await start();
    const body = "await Promise.all([1, 2, 3].map(() => connector.connect(host))); console.log('in');";
    const { child, said, temporary } = program(server.host('box', { transport }), body);
    await expect.poll(said).toBe('in\n');
    child.kill('SIGKILL');
    await expect.poll(() => String(execFileSync('ps', ['-A', '-ww', '-o', 'args=']))).not.toContain(temporary);
    await expect.poll(server.sessions).toEqual([]);
    expect(readdirSync(temporary)).toEqual([]);
  });

  it.runIf(process.platform === 'linux')('logs in under a limit on address space', async () => {
    const server = await start();
    const body = "await connector.connect(host); console.log('in'); await connector.close();";
    const { said, exit } = program(server.host('box', { transport }), body, `ulimit -v ${8 * 2 ** 20}`);
    expect(await exit).toEqual([0, null]);
    await expect.poll(said).toBe('in\n');
  });

  it('says so when it runs out of file descriptors', async () => {
    const server = await start();
    const { said, exit } = program(
      server.host('box', { transport }),
      `await connector.connect(host);
      const { openSync } = await import('node:fs');
      try { for (;;) openSync('/dev/null'); } catch {}
      await connector.connect(host).catch((error) => console.log(error.name, error.message));
      await connector.close();`,
      'ulimit -n 200',
    );
    expect(await exit).toEqual([0, null]);
    await expect.poll(said).toMatch(/^LoginError .*too many open files.*ulimit -n/);
  });
});
