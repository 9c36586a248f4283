// What happens when a server refuses a connection another session.
import { rmSync } from 'node:fs';
import { connect as dial } from 'node:net';
import { buffer } from 'node:stream/consumers';
import type { Connection as ServerSide } from 'ssh2';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { PASSWORD } from '../support/account.js';
import { lacks } from '../support/needs.js';
import { scratchFile } from '../support/scratch.js';
import { startSshd, type TestServer } from '../support/sshd.js';
import { answering, connectorFor, forThisTest, run, SSH_TRANSPORTS } from './harness.js';
import { bare } from './keys.js';
import { byPassword, listen, scriptedHosts } from './scripted-server.js';

const loginsTo = (server: TestServer) => server.log().match(/Accepted/g)?.length;

/** Makes a scripted host grant one session, in which a command never ends. */
function grantOneSession(client: ServerSide): void {
  if (client.listenerCount('session') > 0) return;
  let sessions = 0;
  client.on('session', (accept, reject) => (sessions++ === 0 ? accept().on('exec', (start) => start()) : reject()));
}

describe.skipIf(lacks('sshd', 'ssh', 'cc')).each(SSH_TRANSPORTS)('a refused session over %s', (transport) => {
  it('gets a connection of its own, which is used again and closes with the first', async () => {
    const server = await forThisTest(startSshd({ config: ['MaxSessions 1'] }));
    const connection = await connectorFor().connect(server.host('box', { transport }));
    await connection.openTerminal({ rows: 24, cols: 80 });
    expect((await run(connection, 'echo one')).stdout).toBe('one\n');
    const sftp = await connection.openSftp();
    expect(sftp).toBeDefined();
    expect(loginsTo(server)).toBe(2);

    const cats = await Promise.all(['a', 'b'].map(async (text) => ({ text, cat: await connection.exec('cat') })));
    for (const { text, cat } of cats) {
      cat.stdin.end(text);
      expect(String(await buffer(cat.stdout))).toBe(text);
    }
    expect(loginsTo(server)).toBe(4);
    await connection.close();
    await expect.poll(() => server.sessions()).toEqual([]);
  });

  it('is not stopped by the commands that hive has left running', async () => {
    const server = await forThisTest(startSshd({ config: ['MaxSessions 2'] }));
    const connection = await connectorFor().connect(server.host('box', { transport }));
    for (let left = 0; left < 4; left++) (await connection.exec('exec sleep 60')).close();
    expect((await run(connection, 'echo fine')).stdout).toBe('fine\n');
    expect(loginsTo(server)).toBe(3);
  });

  it('costs no second login where the server grants no session at all', async () => {
    const server = await forThisTest(startSshd({ config: ['MaxSessions 0'] }));
    const connection = await connectorFor().connect(server.host('box', { transport }));
    await expect(connection.exec('true')).rejects.toThrow(/see its MaxSessions$/);
    expect(loginsTo(server)).toBe(1);
  });

  it('uses the password that was typed for the first login', async () => {
    const server = await forThisTest(startSshd({ config: ['MaxSessions 1'], password: true }));
    const asker = answering(PASSWORD);
    const connection = await connectorFor({ asker }).connect(bare(server, ['IdentityFile=none'], { transport }));
    await connection.exec('cat');
    expect((await run(connection, 'echo in')).stdout).toBe('in\n');
    expect(asker.questions).toHaveLength(1);
  });

  it('sends a host only its own password, and not again once it has refused it', async () => {
    const tries: string[] = [];
    const passwords: Record<string, string> = { a: 'first', b: 'second' };
    const check = byPassword(tries, (name) => passwords[name] ?? '');
    const { hosts, connected } = await scriptedHosts(
      ['a', 'b'],
      (context, name, client) => {
        grantOneSession(client);
        check(context, name, client);
      },
      { transport },
    );
    const { connect } = connectorFor({ asker: answering('first', 'second', 'never asked') });
    const connection = await connect(hosts[0]);
    await connect(hosts[1]);
    tries.length = 0;
    connected.length = 0;
    await connection.exec('one');
    await connection.exec('two');
    passwords.a = 'changed';
    for (const _ of [1, 2]) await expect(connection.exec('three')).rejects.toThrow('the password was refused');
    expect([tries, connected]).toEqual([
      ['a first', 'a first'],
      ['a', 'a'],
    ]);
  });

  it('makes no login that would need another one-time code', async () => {
    const { hosts, connected } = await scriptedHosts(
      ['a'],
      (context, _name, client) => {
        grantOneSession(client);
        if (context.method !== 'keyboard-interactive') return context.reject(['keyboard-interactive']);
        context.prompt([{ prompt: 'Code: ', echo: false }], () => context.accept());
      },
      { transport },
    );
    const connection = await connectorFor({ asker: answering('123456') }).connect(hosts[0]);
    await connection.exec('one');
    await expect(connection.exec('two')).rejects.toThrow(/MaxSessions.*would need a one-time code again/);
    expect(connected).toEqual(['a']);
  });

  it('never goes to another machine that has the same name', async () => {
    const servers = await Promise.all([1, 2].map(() => forThisTest(startSshd({ config: ['MaxSessions 1'] }))));
    let turn = 0;
    const balancer = await listen((socket) => {
      socket.pipe(dial(servers[turn++ % 2].port, '127.0.0.1').on('error', () => socket.destroy())).pipe(socket);
    });
    const sshOptions = [
      `Port=${balancer.port}`,
      `UserKnownHostsFile=${scratchFile(servers.map(({ hostKey }) => `* ${hostKey}\n`).join(''))}`,
      `IdentityFile=${servers[1].identity}`,
    ];
    const connection = await connectorFor().connect(servers[0].host('box', { transport, sshOptions }));
    await connection.exec('cat');
    await expect(connection.exec('true')).rejects.toThrow('its name led to another machine');
  });
});

describe.skipIf(lacks('sshd'))('a further connection', () => {
  it('is not tried once the key that got in has gone', async () => {
    const server = await forThisTest(startSshd({ config: ['MaxSessions 1', 'LogLevel VERBOSE'] }));
    const connection = await connectorFor().connect(server.host());
    await connection.exec('cat');
    rmSync(server.identity);
    await expect(connection.exec('true')).rejects.toThrow('the key that got in has expired or gone');
    expect(server.log().match(/Connection from/g)).toHaveLength(1);
  });

  it('is closed when it has been idle for a minute, but not while it is in use', async () => {
    const server = await forThisTest(startSshd({ config: ['MaxSessions 1'] }));
    const connection = await connectorFor().connect(server.host('box', { sshOptions: ['ServerAliveInterval=0'] }));
    await connection.exec('cat');
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] });
    onTestFinished(() => void vi.useRealTimers());
    const cat = await connection.exec('cat');
    vi.advanceTimersByTime(120_000);
    cat.stdin.end();
    cat.stdout.resume();
    expect(await cat.ended).toEqual({ kind: 'exit', code: 0 });
    vi.advanceTimersByTime(75_000);
    vi.useRealTimers();
    await expect.poll(() => server.log().match(/Received disconnect/g)).toHaveLength(1);
    expect(connection.isOpen).toBe(true);
  });
});
