import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect as connectTo } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import type { Host } from '../../src/hosts/host.js';
import { login } from '../../src/library/login.js';
import { startEcho, useServer } from '../library/setting.js';
import { openHive } from '../support/hive.js';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { signalAll, startSshd } from '../support/sshd.js';
import { connectorFor, forThisTest, run, SSH_TRANSPORTS } from './harness.js';

const KEEPALIVE_MS = 10_000;

/** Gives a function that fires the keepalive's timers, so that no real time has to pass. */
function fakeKeepalives(): (seconds: number) => Promise<void> {
  const ticks = new Set<() => void>();
  const set = setInterval;
  const spy = vi.spyOn(globalThis, 'setInterval').mockImplementation((tick, ms) => {
    if (ms !== KEEPALIVE_MS) return set(tick, ms);
    ticks.add(tick);
    return set(() => {}, ms);
  });
  onTestFinished(() => spy.mockRestore());
  return async (seconds) => {
    for (let left = seconds * 1000; left > 0; left -= KEEPALIVE_MS) {
      for (const tick of ticks) tick();
      await new Promise(setImmediate);
    }
  };
}

/** A hive of one host whose server can be frozen. */
async function freezable(overrides: Partial<Host>, throughJumpHost = false) {
  const pass = fakeKeepalives();
  const server = await forThisTest(startSshd());
  const jump = throughJumpHost ? 'gateway' : undefined;
  const hive = await openHive([server.host('box', { ...overrides, jump })], { configFile: server.configFile });
  const frozen = server.sessions();
  return {
    ...hive,
    state: () => hive.session.stateOf('box'),
    freeze: () => signalAll(frozen, 'SIGSTOP'),
    thaw: () => signalAll(frozen, 'SIGCONT'),
    pass,
    /** Starts a command, and freezes the server once it runs. */
    async freezeAtWork() {
      const result = hive.run('echo begun; read -r reply; echo ended');
      await expect.poll(() => hive.seen.terminal).toContain('begun');
      signalAll(frozen, 'SIGSTOP');
      return { result };
    },
  };
}

describe.skipIf(lacks('sshd', 'ssh')).each(SSH_TRANSPORTS)('a silent host over %s', (transport) => {
  it.each([false, true])('is waited for while a command runs (jump host: %s)', async (throughJumpHost) => {
    const hive = await freezable({ transport }, throughJumpHost);
    const { result } = await hive.freezeAtWork();
    await hive.pass(580);
    expect(hive.state().kind).toBe('running');
    await hive.interpreter.submit(':hosts');
    expect(hive.seen.shown).toMatch(/box +target +silent +echo begun/);
    hive.thaw();
    await expect.poll(() => hive.session.silences.hosts.size).toBe(0);
    hive.session.input.answer(hive.session.hosts, '', { secret: false });
    expect(await result).toMatchObject({ status: 'ok', stdout: expect.stringMatching(/^begun\n+ended\n$/) });
  });

  it('is given up after ten minutes', async () => {
    const hive = await freezable({ transport });
    const { result } = await hive.freezeAtWork();
    await hive.pass(620);
    expect(await result).toMatchObject({ status: 'disconnected', error: expect.stringContaining('10 min') });
  });

  it("is given up as the user's own settings say", async () => {
    const hive = await freezable({ transport, sshOptions: ['ServerAliveCountMax=4'] });
    const { result } = await hive.freezeAtWork();
    await hive.pass(60);
    expect(await result).toMatchObject({ status: 'disconnected', error: expect.stringContaining('40 s') });
  });

  it('is reported within the keepalive time if it is idle', async () => {
    const hive = await freezable({ transport });
    hive.freeze();
    await hive.pass(50);
    await expect.poll(hive.state).toMatchObject({ reason: expect.stringContaining('30 s') });
  });

  it('is told from a quiet one, also on a connection with no session', async () => {
    const [frozen, quiet] = await Promise.all([forThisTest(startSshd()), forThisTest(startSshd())]);
    const { connect } = connectorFor();
    const settings = { transport, sshOptions: ['ServerAliveInterval=1', 'ServerAliveCountMax=2'] };
    const kept = await connect(quiet.host('box', settings));
    const lost = await connect(frozen.host('box', settings));
    signalAll(frozen.sessions(), 'SIGSTOP');
    await expect.poll(() => lost.isOpen).toBe(false);
    expect((await run(kept, 'echo here')).stdout).toBe('here\n');
  });

  it('is named with what hanging up would kill, and again when it is dropped', async () => {
    const hive = await freezable({ transport });
    await hive.freezeAtWork();
    await hive.pass(50);
    await expect.poll(() => hive.seen.notices).toMatch(/box: silent for .*would kill "echo begun/);
    await hive.interpreter.submit(':drop box');
    expect(hive.seen.notices).toContain('box: dropped, which kills "echo begun');
  });
});

describe.skipIf(lacks('sshd'))("the library's silent host", () => {
  const server = useServer();

  async function open() {
    const pass = fakeKeepalives();
    const shell = await login('box', { configFile: server().configFile });
    onTestFinished(() => shell.close());
    const fallSilent = async (): Promise<void> => {
      const frozen = server().sessions();
      signalAll(frozen, 'SIGSTOP');
      await pass(100);
      signalAll(frozen, 'SIGCONT');
    };
    return { shell, fallSilent };
  }

  it('is waited for while a second terminal is open, and no longer', async () => {
    const { shell, fallSilent } = await open();
    const child = await shell.openTerminal();
    await fallSilent();
    child.sendLine('exit 7');
    expect(await child.wait()).toMatchObject({ exitCode: 7 });
    await fallSilent();
    expect((await shell.run('true')).status).not.toBe('ok');
  });

  it('is waited for while a file is copied', async () => {
    const { shell, fallSilent } = await open();
    const file = join(scratch(), 'file');
    writeFileSync(file, 'text');
    const copying = (await shell.sftp()).put(file);
    await fallSilent();
    expect(await copying).toMatchObject({ bytes: 4 });
  });

  it('is waited for while a tunnel carries a connection', async () => {
    const { shell, fallSilent } = await open();
    const { localPort } = await shell.forward({ remotePort: await startEcho() });
    const socket = connectTo(localPort, '127.0.0.1');
    socket.write('a');
    await once(socket, 'data');
    await fallSilent();
    socket.end('b');
    expect(String(await once(socket, 'data'))).toBe('B');
  });
});
