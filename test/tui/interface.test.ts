import { EventEmitter, once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import headless from '@xterm/headless';
import { expect, it, onTestFinished, vi } from 'vitest';
import { Interpreter } from '../../src/commands/interpreter.js';
import { settlesWithin } from '../../src/time/waits.js';
import { Interface } from '../../src/tui/interface.js';
import type { TerminalDevice, TerminalEvents } from '../../src/tui/terminal/device.js';
import { localHost, openHive } from '../support/hive.js';
import { scratch } from '../support/scratch.js';

vi.mock('../../src/time/waits.js', { spy: true });

class HeadlessDevice extends EventEmitter<TerminalEvents> implements TerminalDevice {
  readonly colour = true;
  readonly terminal: InstanceType<typeof headless.Terminal>;
  isBacklogged = false;
  isRaw = false;
  written = '';

  constructor(readonly size = { cols: 100, rows: 30 }) {
    super();
    this.terminal = new headless.Terminal({ ...size, allowProposedApi: true });
  }

  get text(): string {
    const { active } = this.terminal.buffer;
    return Array.from({ length: this.size.rows }, (_, y) => active.getLine(y)?.translateToString(true)).join('\n');
  }

  write(text: string): void {
    this.written += text;
    this.terminal.write(text);
  }

  setRawMode(on: boolean): void {
    this.isRaw = on;
  }

  suspend(): void {}

  type(keys: string): void {
    this.emit('data', Buffer.from(keys));
  }

  async shows(...parts: (string | RegExp)[]): Promise<void> {
    for (const part of parts) await expect.poll(() => this.text).toMatch(part);
  }
}

async function openKept(...others: string[]) {
  const host = localHost('n1', 'bash');
  const { session } = await openHive([host, ...others.map((name) => localHost(name, 'bash'))]);
  const ui = new Interface({
    historyFile: undefined,
    env: { HOME: scratch(), PATH: scratch() },
    cwd: '/',
    kept: { name: 'prod' },
  });
  onTestFinished(() => ui.close());
  const device = new HeadlessDevice();
  ui.attach(device);
  const ended = ui.run(new Interpreter(session, ui.frontend));
  await device.shows('hive: prod');
  return { ui, device, session, ended, home: host.home };
}

it('works on with no terminal, and shows the next one the open question at its own size', async () => {
  const { ui, device, home } = await openKept();
  // The second line looks like a password, so it is held back until the first has ended.
  device.type(':async\runtil test -e go; do sleep 0.05; done\r>Held1\r');
  device.type("read -p 'Go on? ' a; echo got-$a\r");
  await device.shows('2 queued');
  device.type('\x1b[200~half a paste');
  device.emit('hangup');
  expect(device.isRaw).toBe(false);
  writeFileSync(join(home, 'go'), '');
  await expect.poll(() => existsSync(join(home, 'Held1'))).toBe(true);

  const next = new HeadlessDevice({ cols: 60, rows: 12 });
  ui.attach(next);
  await next.shows('n1 asks: Go on?', /^ answer /m);
  next.type('yes\r');
  await next.shows('got-yes');
});

it('gives a terminal back when another joins, and hears no more of its keys', async () => {
  const { ui, device } = await openKept();
  const next = new HeadlessDevice();
  ui.attach(next);
  device.type('stale');
  next.type('fresh');
  await next.shows(/[❯#] fresh/);
  await expect.poll(() => device.terminal.buffer.active.type).toBe('normal');
});

it('skips frames for a terminal that is behind, and catches up', async () => {
  const { device, session } = await openKept();
  device.isBacklogged = true;
  device.written = '';
  device.type('echo late$?\r');
  await expect.poll(() => session.lastResult?.isComplete).toBe(true);
  expect(device.written).toBe('');
  device.isBacklogged = false;
  device.emit('drain');
  await device.shows('late0');
});

it('reports :detach, copies, and asks before Ctrl-D ends the session', async () => {
  const { ui, device, ended } = await openKept();
  const detached = once(ui, 'detach');
  device.type(':detach\r');
  await detached;
  await ui.frontend.ui?.copy('é\x07', 'it');
  expect(device.written).toContain('\x1b]52;c;w6kH\x07');
  device.type('\x04');
  await device.shows('Quitting ends the session "prod"', ':detach leaves it');
  device.type('y\r');
  await ended;
});

it('shows the rest of a paste as queued, and gives it back', async () => {
  const { device, session, home } = await openKept();
  device.type('\x1b[200~until test -e go; do sleep 0.05; done\ntouch one\ntouch two\x1b[201~\r');
  await device.shows('2 queued');
  device.type('\x18');
  await expect.poll(() => session.queued).toEqual([]);
  await device.shows('touch two');
  writeFileSync(join(home, 'go'), '');
  await session.client.untilIdle();
  expect(existsSync(join(home, 'one'))).toBe(false);
});

it('drops the lines that came at once behind a mistyped :target', async () => {
  const { device, home } = await openKept();
  device.type(':target nn1\rtouch wrong\r');
  await device.shows('dropped 1 queued line');
  device.type('echo a$?\r');
  await device.shows('a0');
  expect(existsSync(join(home, 'wrong'))).toBe(false);
});

it('asks before a line that was queued behind a rollout which then stopped', async () => {
  const { device, session, home } = await openKept('n2');
  device.type(':rolling 1\runtil test -e go; do sleep 0.05; done; false\rtouch next\r');
  await expect.poll(() => session.queued).toEqual(['touch next']);
  writeFileSync(join(home, 'go'), '');
  await device.shows('The rollout stopped, and left out 1 host');
  expect(existsSync(join(home, 'next'))).toBe(false);
  device.type('y\r');
  await expect.poll(() => existsSync(join(home, 'next'))).toBe(true);
});

it('goes on with a rollout that has no terminal, and shows the next one its board', async () => {
  const { ui, device, session, home } = await openKept('n2');
  device.type(`:roll 1 until test -e ${home}/go; do sleep 0.05; done; test $HIVE_HOST = n1\r`);
  await device.shows('[board]', /● n1/);
  ui.detach();
  writeFileSync(join(home, 'go'), '');
  await expect.poll(() => session.rollouts.active).toBeUndefined();
  const next = new HeadlessDevice({ cols: 80, rows: 24 });
  ui.attach(next);
  await next.shows('[board]', /@ok +n1/, /@failed +n2/);
});

it('lets a quick line that was typed just before :quit end, and asks nothing', async () => {
  const { device, session, ended } = await openKept();
  // However slow the machine is, the time that a quick line is given must not run out.
  vi.mocked(settlesWithin).mockImplementation((work) => work.then(() => true));
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => {
    vi.useRealTimers();
    vi.mocked(settlesWithin).mockReset();
  });
  device.type('true\r(exit 4)\r:q\r');
  await ended;
  expect(session.lastResult?.results).toMatchObject([{ exit: 4 }]);
});

it.each(['a listener', 'a frame'])(
  'rejects after an error in %s, and leaves the session in working order',
  async (where) => {
    const { ui, device, session, ended } = await openKept();
    const listeners = session.listenerCount('terminal');
    if (where === 'a listener') session.emit('terminal', 'n1', undefined as never);
    else {
      Object.defineProperty(session, 'mode', { configurable: true, get: () => expect.unreachable('broken') });
      device.type('x');
    }
    await expect(ended).rejects.toThrow();
    Object.defineProperty(session, 'mode', { value: 'sync' });
    ui.close();
    expect(session.listenerCount('terminal')).toBeLessThan(listeners);
    expect(await session.runner.start(session.runner.shellStep('true'), session.hosts).done).toMatchObject([
      { status: 'ok' },
    ]);
  },
);
