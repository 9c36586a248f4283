import type { HostResult } from '../pool/events.js';
import { Redactor, withoutSecrets } from '../text/redactor.js';
import type { Journal, Source, Stream } from './journal.js';

/** Stands in front of a journal, and masks secrets wherever a command or a host repeats them. */
export class Masking implements Journal {
  readonly #redactors = { stdout: new Redactor(), stderr: new Redactor() };
  #source: Source = 'output';
  readonly #journal: Journal;
  readonly #secrets: () => readonly string[];

  constructor(journal: Journal, secrets: () => readonly string[]) {
    this.#journal = journal;
    this.#secrets = secrets;
  }

  command(text: string): void {
    this.#flush();
    this.#journal.command(withoutSecrets(text, this.#secrets()));
  }

  output(chunk: Buffer, stream: Stream, source: Source): void {
    const redactor = this.#redactors[stream];
    for (const secret of this.#secrets()) redactor.hide(secret);
    this.#source = source;
    this.#journal.output(redactor.convert(chunk), stream, source);
  }

  result(result: HostResult): void {
    this.#flush();
    this.#journal.result({ ...result, error: result.error && withoutSecrets(result.error, this.#secrets()) });
  }

  down(reason: string): void {
    this.#flush();
    this.#journal.down(withoutSecrets(reason, this.#secrets()));
  }

  end(): void {
    this.#flush();
    this.#journal.end();
  }

  #flush(): void {
    for (const stream of ['stdout', 'stderr'] as const) {
      const held = this.#redactors[stream].flush();
      if (held.length > 0) this.#journal.output(held, stream, this.#source);
    }
  }
}
