import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { HostSet } from '../../src/hosts/host-set.js';
import { ShellLock } from '../../src/pool/shell-lock.js';

const [a, b, c] = ['a', 'b', 'c'].map((name) => ({ name }));

function open() {
  const lock = new ShellLock();
  const take = (user: { name: string }, set: string, signal = new AbortController().signal) =>
    lock.take(user, HostSet.parse(set), signal);
  const holders = async () => {
    await setImmediate();
    return ['n1', 'n2', 'n3'].map((host) => lock.holderOf(host)?.name ?? '-').join('');
  };
  return { lock, take, holders };
}

test('a caller waits only for its own hosts, gets them all at once, and is not overtaken', async () => {
  const { lock, take, holders } = open();
  await take(a, 'n1');
  const waits = [take(b, 'n[1-2]'), take(c, 'n[2-3]')];
  expect(await holders()).toBe('a--');
  lock.release(a);
  expect(await holders()).toBe('bb-');
  lock.release(b);
  await Promise.all(waits);
  expect(await holders()).toBe('-cc');
});

test('a caller that gives up lets the next one by', async () => {
  const { take, holders } = open();
  const abort = new AbortController();
  await take(a, 'n1');
  const waits = Promise.allSettled([take(b, 'n[1-2]', abort.signal), take(c, 'n2')]);
  abort.abort();
  await waits;
  expect(await holders()).toBe('ac-');
});

test('two callers never wait for each other', async () => {
  const { take, holders } = open();
  await Promise.all([take(a, 'n1'), take(b, 'n2')]);
  void take(a, 'n[2-3]');
  await take(b, 'n3');
  await expect(take(b, 'n1')).rejects.toThrow('a has shells that this line needs');
  expect(await holders()).toBe('abb');
});
