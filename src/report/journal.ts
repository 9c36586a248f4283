import type { EventEmitter } from 'node:events';
import type { HiveEvents, HostResult, Run } from '../pool/events.js';
import { Redactor, withoutSecrets } from '../text/redactor.js';

export type Stream = 'stdout' | 'stderr';
/** The event that output is taken from. */
export type Source = 'terminal' | 'output';

/** What a log or a recording does with one host's events. */
export interface Journal {
  command(text: string): void;
  output(chunk: Buffer, stream: Stream, source: Source): void;
  result(result: HostResult): void;
  down(reason: string): void;
  /** Writes whatever is still held back. */
  end(): void;
}

/** What journals need of the session. */
export interface Followable extends EventEmitter<HiveEvents> {
  secretsOf(hosts: readonly string[]): readonly string[];
}

interface Journals<T> {
  all(): T[];
  close(): void;
}

interface Followed<T> {
  readonly file: T;
  /** The way to `file`. */
  readonly journal: Journal;
  /** The runs whose command has been written, and whether output followed. */
  readonly runs: Map<Run, 'announced' | 'printed'>;
}

const UNSAFE = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g;

/** Spells out whatever could act on a terminal or pass for a line break. An audit trail should show it, not drop it. */
export function visible(text: string): string {
  return text.replace(UNSAFE, (character) => {
    const code = character.charCodeAt(0);
    return code > 0xff ? `\\u${code.toString(16)}` : `\\x${code.toString(16).padStart(2, '0')}`;
  });
}

/** `ok, exit 0`, or `timeout: …`. */
export function describeOutcome({ status, exit, error }: HostResult): string {
  return `${status}${exit === null ? '' : `, exit ${exit}`}${error ? `: ${error}` : ''}`;
}

/** Feeds a journal for each host, ahead of the other listeners, so that what they show is already on disk. */
export function followHosts<T extends Journal>(
  events: Followable,
  source: Source,
  create: (host: string) => T,
): Journals<T> {
  const hosts = new Map<string, Followed<T>>();
  const start = (host: string): Followed<T> => {
    const file = create(host);
    return { file, journal: new Masking(file, () => events.secretsOf([host])), runs: new Map() };
  };
  const follow = (host: string, run?: Run): Followed<T> => {
    const followed = hosts.get(host) ?? start(host);
    hosts.set(host, followed);
    // A host that is down has no start, and a log may begin in the middle of a command.
    if (run && !followed.runs.has(run)) {
      followed.runs.set(run, 'announced');
      followed.journal.command(run.command);
    }
    return followed;
  };

  const onStart = (host: string, run: Run): void => void follow(host, run);
  const onOutput = (host: string, chunk: Buffer, stream: Stream, run: Run | undefined): void => {
    const { journal, runs } = follow(host, run);
    if (run) runs.set(run, 'printed');
    journal.output(chunk, stream, 'output');
  };
  const onTerminal = (host: string, chunk: Buffer): void => {
    const { journal, runs } = follow(host);
    for (const run of runs.keys()) runs.set(run, 'printed');
    journal.output(chunk, 'stdout', 'terminal');
  };
  const onOutcome = (result: HostResult): void => {
    const { journal, runs } = follow(result.host, result.run);
    // A transfer's summary passes through no terminal.
    if (runs.get(result.run) === 'announced') {
      for (const stream of ['stdout', 'stderr'] as const) journal.output(result[stream].bytes, stream, 'output');
    }
    runs.delete(result.run);
    journal.result(result);
  };
  const onState = (...[host, state]: HiveEvents['state']): void => {
    if (state.kind === 'down') follow(host).journal.down(state.reason);
  };

  events.prependListener('start', onStart).prependListener('result', onOutcome).prependListener('state', onState);
  if (source === 'output') events.prependListener('output', onOutput);
  else events.prependListener('terminal', onTerminal);
  return {
    all: () => [...hosts.values()].map(({ file }) => file),
    close() {
      events.off('start', onStart).off('result', onOutcome).off('state', onState);
      events.off('output', onOutput).off('terminal', onTerminal);
      for (const { journal } of hosts.values()) journal.end();
      hosts.clear();
    },
  };
}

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
