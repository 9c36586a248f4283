import { expect, it, onTestFinished } from 'vitest';
import { Resolver } from '../../src/transport/ssh2/resolver.js';

// The system answers each of these without a name server.
it('finds addresses as the system does', async () => {
  const resolver = new Resolver();
  onTestFinished(() => resolver.close());
  expect(await resolver.addressesOf('::1', 0)).toEqual(['::1']);
  expect(await resolver.addressesOf('localhost', 4)).toContain('127.0.0.1');
  expect(await resolver.addressesOf('127.1', 0)).toEqual(['127.0.0.1']);
  await expect(resolver.addressesOf('empty..label', 0)).rejects.toThrow('cannot resolve the host name');
});

it('answers the lookups under way when it is closed', async () => {
  const resolver = new Resolver();
  const lookup = resolver.addressesOf('127.1', 0);
  resolver.close();
  await expect(lookup).rejects.toThrow('the lookup was stopped');
});
