import pLimit from 'p-limit';

/** So many files of one transfer are under way at once, where their requests are sent in batches. */
export const BATCH_FILES = 512;
// Half of the least that any Unix allows for a program's arguments today.
const BATCH_PATH_BYTES = 64 * 1024;
const BATCH_CONTENT_BYTES = 2 ** 20;
// Enough to keep the link busy while the host works. Requests that come meanwhile share the next batch.
const BATCHES_AT_ONCE = 4;

interface Request {
  readonly path: string;
  /** The bytes of content that the request or its answer carries. */
  readonly size?: number;
}

interface Batch<Asked, Answer> {
  readonly requests: Asked[];
  readonly answers: Promise<readonly (Answer | undefined)[] | undefined>;
  pathBytes: number;
  contentBytes: number;
}

/** Gathers the requests that are made at about the same time, so that one command can answer them all. */
export class Batcher<Asked extends Request, Answer> {
  readonly #run: (requests: readonly Asked[]) => Batch<Asked, Answer>['answers'];
  readonly #turn = pLimit(BATCHES_AT_ONCE);
  #open: Batch<Asked, Answer> | undefined;

  /** `run` answers in the order of the requests, or gives undefined if it can answer none. */
  constructor(run: (requests: readonly Asked[]) => Batch<Asked, Answer>['answers']) {
    this.#run = run;
  }

  async ask(request: Asked): Promise<Answer | undefined> {
    this.#open ??= this.#newBatch();
    const batch = this.#open;
    const index = batch.requests.push(request) - 1;
    batch.pathBytes += Buffer.byteLength(request.path);
    batch.contentBytes += request.size ?? 0;
    if (index + 1 >= BATCH_FILES || batch.pathBytes >= BATCH_PATH_BYTES || batch.contentBytes >= BATCH_CONTENT_BYTES) {
      this.#open = undefined;
    }
    return (await batch.answers)?.[index];
  }

  #newBatch(): Batch<Asked, Answer> {
    const requests: Asked[] = [];
    const answers = this.#turn(async () => {
      await new Promise(setImmediate);
      if (this.#open?.requests === requests) this.#open = undefined;
      return this.#run(requests);
    });
    return { requests, answers, pathBytes: 0, contentBytes: 0 };
  }
}
