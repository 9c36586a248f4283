// A container may run hive under a uid that the password database does not list.
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { connectorFor } from './harness.js';

vi.mock('node:os', async (original) => {
  const noEntry = (): never => {
    throw Object.assign(new Error('no such file or directory'), { code: 'ERR_SYSTEM_ERROR' });
  };
  return { ...(await original<object>()), userInfo: noEntry, homedir: noEntry };
});

describe('a uid with no account and no HOME', () => {
  it('can use a host that names its user, and is told to name one otherwise', async () => {
    for (const name of ['HOME', 'USER']) vi.stubEnv(name, undefined);
    onTestFinished(() => void vi.unstubAllEnvs());
    const { addressOf } = connectorFor();
    const host = { name: 'box', hostname: 'box' };
    expect(await addressOf({ ...host, user: 'ops' })).toEqual({ hostname: 'box', user: 'ops', port: 22 });
    await expect(addressOf(host)).rejects.toThrow(`uid ${process.getuid?.()} has no account on this machine`);
  });
});
