// What the built library does to the process that imports it.
import { describe, expect, it } from 'vitest';
import { lacks } from '../support/needs.js';
import { userProject } from './project.js';
import { useServer } from './setting.js';

describe.skipIf(lacks('sshd', 'ssh'))('the built library', () => {
  const server = useServer();

  it('exports these names and no others', async () => {
    const { stdout } = await userProject(server()).runSource(
      "console.log(Object.keys(await import('hive-shell')).join(' '))",
    );
    expect(stdout).toBe(
      'EOF EofError ExpectError Hive HiveError HostSet LoginError TIMEOUT TimeoutError UsageError ' +
        'fold fromStream login repl run spawn summarize\n',
    );
  });

  it('loads no package of the interface, even to log in, and no SSH until then', async () => {
    // The bundle names each module in a comment, and the debugger knows every script that was loaded.
    const { stdout, stderr } = await userProject(server()).runSource(`
      import { readFileSync } from 'node:fs';
      import { Session } from 'node:inspector';
      const packages = new Set();
      const session = new Session();
      session.connect();
      session.on('Debugger.scriptParsed', ({ params: { url } }) => {
        if (!url.startsWith('file:')) return;
        const paths = [url, ...(readFileSync(new URL(url), 'utf8').match(/^\\s*\\/\\/ \\S+$/gm) ?? [])];
        for (const path of paths) packages.add(path.match(/.*node_modules\\/([^/]+)/)?.[1]);
      });
      session.post('Debugger.enable');
      const { login } = await import('hive-shell');
      console.log([...packages].join(' '));
      const shell = await login('box');
      await shell.run('true');
      await shell.close();
      console.log([...packages].join(' '));`);
    expect(stderr).toBe('');
    const [atImport, afterUse] = stdout.split('\n').map((line) => line.split(' '));
    expect(atImport).toContain('p-limit');
    expect(atImport).not.toContain('ssh2');
    expect(afterUse).toContain('ssh2');
    expect(afterUse.filter((name) => /^(ink|react|@xterm|yoga)/.test(name))).toEqual([]);
  });

  it.each(['ssh2', 'openssh', 'local'])('lets the process end after close(), over %s', async (transport) => {
    const ran = await userProject(server()).runSource(
      `
      import { once } from 'node:events';
      import { connect, createServer } from 'node:net';
      import { Hive, login } from 'hive-shell';
      const transport = process.argv[2];
      const hour = { timeoutMs: 3_600_000 };
      const options = { transport, loginTimeoutMs: hour.timeoutMs };

      const hive = await Hive.connect('n[1-2]', options);
      await hive.run('sleep 100', { signal: AbortSignal.timeout(100) }).catch(() => {});
      const running = hive.run('sleep 100', hour);
      await hive.close();

      const service = createServer((socket) => socket.unref().on('error', () => {}).write('hello'));
      await once(service.listen(0, '127.0.0.1').unref(), 'listening');
      const shell = await login('box', options);
      const tunnel = await shell.forward({ remoteHost: '127.0.0.1', remotePort: service.address().port });
      await once(connect(tunnel.localPort, '127.0.0.1').on('error', () => {}), 'data');
      if (transport !== 'local') await shell.sftp();
      const child = await shell.openTerminal();
      shell.sendLine('sleep 100');
      const waits = Promise.allSettled([shell.expect('never', hour), child.expect('never', hour)]);
      await shell.close();
      console.log((await running)[0].status, ...(await waits).map(({ reason }) => reason.name));
      setTimeout(() => console.log('still alive:', process.getActiveResourcesInfo()), 10_000).unref();`,
      transport,
    );
    expect(ran).toEqual({ status: 0, stdout: 'disconnected EofError EofError\n', stderr: '' });
  });
});
