import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeName, encodeName } from '../../src/text/file-names.js';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';
import { connectTo, contentsOf, hashAt, MB, modeAt, plant, transfer } from './harness.js';
import { lacksSmallDisk, mountSmallDisk } from './small-disk.js';

const SFTP_SERVER = ['/usr/lib/openssh/sftp-server', '/usr/libexec/sftp-server'].find((path) => fs.existsSync(path));
const refusing = (requests: string) => connectTo({ config: [`ForceCommand internal-sftp -P ${requests}`] });

function withSubsystem(script: string) {
  const path = join(scratch(), 'server');
  fs.writeFileSync(path, script, { mode: 0o755 });
  return connectTo({ sftp: false, config: [`Subsystem sftp ${path}`] });
}

it('a name of any bytes is restored, and one in UTF-8 is read as such', () => {
  const piece = fc.oneof(
    fc.uint8Array({ maxLength: 4 }),
    fc.string({ unit: 'binary' }).map((text) => Buffer.from(text)),
  );
  fc.assert(
    fc.property(fc.array(piece), (pieces) =>
      encodeName(decodeName(Buffer.concat(pieces))).equals(Buffer.concat(pieces)),
    ),
  );
  expect(decodeName(Buffer.concat([Buffer.from('é💀'), Buffer.of(0xe9)]))).toBe('é💀\udce9');
});

describe.skipIf(lacks('sshd'))('an SFTP server', () => {
  it.each([
    ['setstat,fsetstat,lsetstat', 'it could not be replaced: old'],
    ['rename,posix-rename', 'the server allows no rename: new'],
    ['rename,posix-rename,remove', 'the server allows no rename: new'],
    ['stat,lstat,fstat', 'the server allows no stat: new'],
    ['stat,lstat,fstat,opendir,readlink,realpath', 'the server allows no stat: new'],
  ])('that refuses %s gets whole files, and hive says how', async (requests, reason) => {
    const connection = await refusing(requests);
    const files = { old: 'short', 'sub/new': 'new' };
    const [from, to] = [plant(scratch(), files), plant(scratch(), { old: 'a longer text' })];
    fs.chmodSync(join(to, 'old'), 0o640);
    expect(await transfer(connection, 'put', `-r ${from}/* ${to}`)).toContain(`not whole-or-nothing, since ${reason}`);
    expect([contentsOf(to), modeAt(to, 'old')]).toEqual([files, 0o640]);
    const back = scratch();
    await transfer(connection, 'get', `${to}/old ${back}`);
    expect(contentsOf(back)).toEqual({ 'box/old': 'short' });
  });

  it('that refuses setstat leaves -p undone, which is not called a failure to write', async () => {
    const [from, to] = [plant(scratch(), { a: 'new', b: 'new' }), plant(scratch(), { a: 'old' })];
    const said = await transfer(await refusing('setstat,fsetstat'), 'put', `-p ${from}/* ${to}`);
    expect(said).toMatch(/^2 files, 6 B; .*the times of b could not be set \(permission denied\)/);
    expect(contentsOf(to)).toEqual({ a: 'new', b: 'new' });
  });

  it('that refuses stat cannot be compared with', async () => {
    const [from, to] = [plant(scratch(), { a: 'new' }), plant(scratch(), { b: 'old' })];
    await expect(transfer(await refusing('stat,lstat'), 'put', `--sync --delete ${from}/ ${to}`)).rejects.toThrow(
      'allows no stat',
    );
    expect(contentsOf(to)).toEqual({ b: 'old' });
  });

  it.skipIf(lacksSmallDisk())('that refuses rename has a file named that was left incomplete', async () => {
    const [from, to] = [plant(scratch(), { big: randomBytes(MB) }), scratch()];
    mountSmallDisk(to, 32);
    await expect(transfer(await refusing('rename,posix-rename'), 'put', `${from}/big ${to}`)).rejects.toThrow(
      /big is left incomplete: no space left/,
    );
  });

  it('that names no limits gets no packet of over 34,000 bytes', async () => {
    const connection = await withSubsystem(`#!${process.execPath}
      const real = require('child_process').spawn('${SFTP_SERVER}');
      const packets = (stream, take) => {
        let held = Buffer.alloc(0);
        stream.on('end', process.exit).on('data', (chunk) => {
          held = Buffer.concat([held, chunk]);
          for (let end; held.length >= 4 && held.length >= (end = 4 + held.readUInt32BE()); held = held.subarray(end)) take(held.subarray(0, end));
        });
      };
      packets(process.stdin, (packet) => (packet.length > 34000 ? process.exit() : real.stdin.write(packet)));
      packets(real.stdout, (packet) => process.stdout.write(packet[4] === 2 ? Buffer.from([0, 0, 0, 5, 2, 0, 0, 0, 3]) : packet));`);
    const [from, to] = [plant(scratch(), { big: randomBytes(300_000) }), scratch()];
    await transfer(connection, 'put', `${from}/big ${to}`);
    expect(hashAt(to, 'big')).toBe(hashAt(from, 'big'));
  });

  it.skipIf(lacks('root', 'unshare'))(
    "with a root of its own is passed over for paths in the shell's directory",
    async () => {
      const [directory, view] = [scratch(), scratch()];
      const connection = await withSubsystem(
        `#!/bin/sh\nexec unshare -m sh -c 'mount --bind ${view} ${directory} && exec ${SFTP_SERVER} -d ${directory}'`,
      );
      const from = plant(scratch(), { a: 'a', 'dir/b': 'b' });
      await transfer(connection, 'put', `${from}/a .`, { directory });
      await transfer(connection, 'put', `-r ${from}/dir ${directory}`, { directory });
      expect([contentsOf(directory), contentsOf(view)]).toEqual([{ a: 'a' }, { 'dir/b': 'b' }]);
    },
  );
});
