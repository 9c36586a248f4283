import type { ByteBudget } from './byte-budget.js';
import { readLength } from './chunks.js';
import type { SftpSession } from './sftp-session.js';

interface Request {
  readonly length: number;
  /** Never rejects, since it may wait a while for its turn. */
  readonly answer: Promise<{ data: Buffer } | { error: unknown }>;
}

/** Reads to the real end of an open file, with many requests under way for as far as it is known to reach. */
export async function* readPipelined(
  session: SftpSession,
  handle: Buffer,
  plan: { start: number; size: number; budget: ByteBudget },
): AsyncGenerator<Buffer> {
  const { size, budget } = plan;
  const chunkBytes = session.largestRequest('read');
  const queue: Request[] = [];
  let delivered = plan.start;
  let asked = plan.start;

  const nextLength = (): number => readLength(asked, size, chunkBytes);
  const ask = (): Request => {
    const length = nextLength();
    const buffer = Buffer.allocUnsafe(length);
    const answer = session
      .request<number>((sftp, done) => sftp.read(handle, buffer, 0, length, asked, done))
      .then(
        (count) => ({ data: buffer.subarray(0, count) }),
        (error: unknown) => ({ error }),
      );
    asked += length;
    queue.push({ length, answer });
    return { length, answer };
  };
  const drop = (count: number): void => {
    for (const { length } of queue.splice(0, count)) budget.give(length);
  };

  // A server may always give less than was asked. Then requests sent ahead only fetch bytes to throw away.
  let readAhead = true;
  try {
    for (;;) {
      if (queue.length === 0) await budget.take(nextLength());
      const request = queue[0] ?? ask();
      while (readAhead && asked <= size && budget.tryTake(nextLength())) ask();
      const answer = await request.answer;
      if ('error' in answer) throw answer.error;
      if (answer.data.length === 0) return;
      yield answer.data;
      delivered += answer.data.length;
      readAhead = answer.data.length === request.length;
      drop(readAhead ? 1 : queue.length);
      if (!readAhead) asked = delivered;
    }
  } finally {
    drop(queue.length);
  }
}
