import { execFileSync } from 'node:child_process';
import {
  chmodSync,
  closeSync,
  lstatSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { replaceFile } from '../../src/text/files.js';
import { scratch } from '../support/scratch.js';

test('a new file is private, and an old one keeps its mode and its links', async () => {
  const folder = scratch();
  const [file, link] = [join(folder, 'file'), join(folder, 'link')];
  symlinkSync('file', link);
  await replaceFile(link, 'first');
  expect(statSync(file).mode & 0o777).toBe(0o600);
  chmodSync(file, 0o664);
  await replaceFile(link, ['sec', 'ond']);
  expect([readFileSync(file, 'utf8'), statSync(file).mode & 0o777]).toEqual(['second', 0o664]);
  expect(lstatSync(link).isSymbolicLink()).toBe(true);
});

test('a write that fails leaves the old file, and nothing else', async () => {
  const folder = scratch();
  const file = join(folder, 'file');
  writeFileSync(file, 'old');
  function* failing() {
    yield 'new';
    throw new Error('no space');
  }
  await expect(replaceFile(file, failing())).rejects.toThrow(`cannot write ${file}: no space`);
  expect([readdirSync(folder), readFileSync(file, 'utf8')]).toEqual([['file'], 'old']);
});

test('a file that the process has open is written through that descriptor', async () => {
  const file = join(scratch(), 'file');
  const descriptor = openSync(file, 'w');
  writeFileSync(descriptor, 'before ');
  await replaceFile(`/dev/fd/${descriptor}`, 'saved ');
  writeFileSync(descriptor, 'after');
  closeSync(descriptor);
  expect(readFileSync(file, 'utf8')).toBe('before saved after');
});

test('a FIFO is written to, and the wait for its reader can be stopped', async () => {
  const fifo = join(scratch(), 'fifo');
  execFileSync('mkfifo', [fifo]);
  await expect(replaceFile(fifo, 'unread', AbortSignal.timeout(20))).rejects.toMatchObject({ name: 'TimeoutError' });
  const text = 'x'.repeat(200_000);
  const [, read] = await Promise.all([replaceFile(fifo, text), readFile(fifo, 'utf8')]);
  expect(read).toBe(text);
});
