import { setImmediate as settled } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { SharedSudoPassword } from '../../src/pool/sudo-password.js';

function threeHosts() {
  const events: string[] = [];
  const shared = new SharedSudoPassword(async () => {
    events.push('asked');
    return 'pw';
  });
  const hosts = ['a', 'b', 'c'].map((name) =>
    shared.forHost(name, (waiting) => waiting || events.push(`${name} goes on`)),
  );
  return { events, hosts, given: Promise.allSettled(hosts.map((host) => host.password())) };
}

test('is asked once, and reaches the other hosts only when the first has taken it', async () => {
  const { events, hosts, given } = threeHosts();
  await settled();
  expect(events).toEqual(['asked', 'a goes on']);
  hosts[0].accepted();
  expect(await given).toEqual(Array(3).fill({ status: 'fulfilled', value: 'pw' }));
});

test('goes no further once it is refused', async () => {
  const { hosts, given } = threeHosts();
  await settled();
  hosts[0].refused();
  expect((await given).slice(1)).toMatchObject(
    Array(2).fill({ reason: { message: expect.stringContaining('refused the password on a') } }),
  );
});

test('is tried on the next host when the first ends without a verdict', async () => {
  const { events, hosts } = threeHosts();
  await settled();
  hosts[0].done();
  await settled();
  expect(events).toEqual(['asked', 'a goes on', 'b goes on']);
});

test('is asked again after a refusal, and the refused one is not sent twice', async () => {
  const answers = ['wrong', 'wrong', undefined, 'right', 'unasked'];
  const shared = new SharedSudoPassword(async () => answers.shift());
  const next = () => shared.renew().forHost('a', () => {});
  const first = next();
  expect(await first.password()).toBe('wrong');
  first.refused();
  await expect(next().password()).rejects.toThrow('not sent again');
  expect(await next().password()).toBeUndefined();
  for (const host of [next(), next()]) {
    expect(await host.password()).toBe('right');
    host.accepted();
  }
});

test('goes no further where a second factor that nobody gives leaves it unproved', async () => {
  const { hosts, given } = threeHosts();
  await settled();
  expect(await hosts[0].answer?.('Code:')).toBeUndefined();
  hosts[0].done();
  const reason = { message: expect.stringContaining('sudo on a wants a second factor') };
  expect(await given).toMatchObject([{ value: 'pw' }, { reason }, { reason }]);
});
