import { expect, test } from 'vitest';
import type { HostSettings } from '../../src/hosts/host.js';
import { lacks } from '../support/needs.js';
import { startSshd } from '../support/sshd.js';
import { connectorFor, forThisTest } from './harness.js';

test
  .skipIf(lacks('sshd', 'ssh'))
  .each(['KexAlgorithms diffie-hellman-group1-sha1,diffie-hellman-group14-sha1', 'Ciphers 3des-cbc,aes128-cbc'])(
  'an error names the option that lets in a server with only %s',
  async (line) => {
    const server = await forThisTest(startSshd({ config: [line] }));
    const remedy = line.replace(/ .*,/, '=+');
    const connect = (settings: HostSettings) => connectorFor().connect(server.host('box', settings));
    await expect(connect({})).rejects.toThrow(`pass -o ${remedy}`);
    await expect(connect({ transport: 'ssh2' })).rejects.toThrow(`pass -o ${remedy}`);
    await (await connect({ sshOptions: [remedy] })).close();
  },
);
