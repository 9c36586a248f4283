import { Duplex, PassThrough, Readable } from 'node:stream';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { EOF, fromStream, repl, run, spawn, TIMEOUT, TimeoutError, UsageError } from '../../src/index.js';

const EVERY_BYTE = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
const BYTES = { encoding: 'buffer' } as const;

function inPieces(data: Buffer, size: number): Duplex {
  const count = Math.ceil(data.length / size);
  const pieces = Array.from({ length: count }, (_, at) => data.subarray(at * size, (at + 1) * size));
  return Duplex.from({ readable: Readable.from(pieces, { objectMode: false }), writable: new PassThrough() });
}

describe('a child that works on bytes', () => {
  test.each(['buffer', null] as const)('passes every byte through a program, with encoding: %s', async (encoding) => {
    await using child = spawn('cat', [], { terminal: false, encoding });
    child.send(EVERY_BYTE);
    child.sendEof();
    const { index, before, after } = await child.expect([Buffer.of(0xfe), Uint8Array.of(0x80, 0x81)]);
    expect([index, before, after]).toEqual([1, EVERY_BYTE.subarray(0, 0x80), Buffer.of(0x80, 0x81)]);
    expect((await child.expect(EOF)).before).toEqual(EVERY_BYTE.subarray(0x82));
  });

  test('matches a string as UTF-8 and a RegExp by bytes, and gives groups and lines as bytes', async () => {
    const data = Buffer.concat([Buffer.from('café'), Buffer.of(0xff, 0xc3, 0x80, 13, 10, 0xfe)]);
    await using child = fromStream(inPieces(data, 1), BYTES);
    expect((await child.expect('é')).after).toEqual(Buffer.of(0xc3, 0xa9));
    const { match } = await child.expect(/\xff(x)?(?<next>.)/s);
    expect([...match, match.groups?.next]).toEqual([
      Buffer.of(0xff, 0xc3),
      undefined,
      Buffer.of(0xc3),
      Buffer.of(0xc3),
    ]);
    const lines: Buffer[] = [];
    for await (const line of child) lines.push(line);
    expect(lines).toEqual([Buffer.of(0x80), Buffer.of(0xfe)]);
  });

  test('shows bytes as escapes in an error, and hands them to interact unchanged', async () => {
    const [stream, output] = [new PassThrough(), new PassThrough()];
    await using child = fromStream(stream, BYTES);
    child.send(Buffer.of(0, 0x41, 0x9b));
    await child.read(1);
    await expect(child.expect(Buffer.of(0xff), { timeoutMs: 0 })).rejects.toThrow('for "\\xff"; last output: "A\\x9b"');
    expect((await child.expect(TIMEOUT, { timeoutMs: 0 })).before).toEqual(Buffer.of(0x41, 0x9b));
    await child.interact({ input: new PassThrough().end('\x1d'), output });
    expect(output.read()).toEqual(Buffer.of(0x41, 0x9b));
  });

  test('is what run uses when it is asked to', async () => {
    const events = [[Buffer.of(0xff), Buffer.of(0xfe, 10)]] as const;
    const ran = await run('sh', ['-c', "printf '\\377'; head -n 1"], { terminal: false, ...BYTES, events });
    expect(ran).toEqual({ output: Buffer.of(0xff, 0xfe, 10), exitCode: 0, signal: null });
  });

  test('is refused where it makes no sense', async () => {
    expect(() => spawn('cat', [], { encoding: 'hex' as never })).toThrow(/encoding takes/);
    await using text = fromStream(new PassThrough());
    await expect(text.expect(Buffer.of(1) as never)).rejects.toThrow(/encoding: 'buffer'/);
    await using bytes = fromStream(new PassThrough().end('> '), BYTES);
    await expect(repl(bytes as never, { prompt: '> ' })).rejects.toThrow(/not on bytes/);
  });
});

describe('read', () => {
  test('cuts bytes and characters at the counts, however they arrive', async () => {
    const counts = fc.array(fc.nat(9));
    await fc.assert(
      fc.asyncProperty(
        fc.string({ unit: 'binary' }),
        counts,
        fc.integer({ min: 1, max: 9 }),
        async (text, counts, size) => {
          const data = Buffer.from(text);
          const [characters, bytes] = [[...text], [...data]];
          await using textChild = fromStream(inPieces(data, size));
          await using byteChild = fromStream(inPieces(data, size), BYTES);
          for (const count of counts) {
            expect(await textChild.read(count)).toBe(characters.splice(0, count).join(''));
            expect([...(await byteChild.read(count))]).toEqual(bytes.splice(0, count));
          }
          expect([await textChild.read(), [...(await byteChild.read())]]).toEqual([characters.join(''), bytes]);
        },
      ),
    );
  });

  test('loses nothing to a timeout or an abort, and mixes with expect', async () => {
    await using child = fromStream(new PassThrough());
    child.send('>ab');
    await child.expect('>');
    await expect(child.expect('d', { timeoutMs: 0 })).rejects.toThrow(TimeoutError);
    await expect(child.read(3, { timeoutMs: 0 })).rejects.toThrow('waiting for 3 characters; last output: "ab"');
    const abort = new AbortController();
    const aborted = child.read(3, { signal: abort.signal });
    abort.abort('enough');
    await expect(aborted).rejects.toBe('enough');
    child.send('cxd');
    expect([await child.read(3), (await child.expect('d')).before]).toEqual(['abc', 'x']);
  });

  test('refuses a count that it could not keep to', async () => {
    await using child = fromStream(new PassThrough(), { maxBuffer: 10 });
    for (const count of [-1, 1.5, Number.NaN, 11]) await expect(child.read(count)).rejects.toThrow(UsageError);
    const reading = child.read(10);
    child.send('😀'.repeat(9));
    child.send('!');
    expect(await reading).toBe(`${'😀'.repeat(9)}!`);
  });
});
