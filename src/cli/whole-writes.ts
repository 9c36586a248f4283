import { fstatSync, writeFileSync } from 'node:fs';
import { Writable } from 'node:stream';

/** Node's stream for a file takes a short write for a whole one, so the write that fills a disk would pass unnoticed. */
export function wholeWrites(standard: NodeJS.WriteStream & { fd: number }): Writable {
  if (!fstatSync(standard.fd).isFile()) return standard;
  return new Writable({
    write(chunk: Buffer, _encoding, done) {
      try {
        writeFileSync(standard.fd, chunk);
      } catch (error) {
        return done(error as Error);
      }
      done();
    },
  });
}
