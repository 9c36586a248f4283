// What logs and recordings share: following each host's commands, with secrets masked.
import type { EventEmitter } from 'node:events';
import type { HiveEvents, HostResult, Run } from '../pool/events.js';
import { excerpt } from '../text/clean.js';
import { Redactor, withoutSecrets } from '../text/redactor.js';

export type Stream = 'stdout' | 'stderr';
/** The event that output is taken from. */
export type Source = 'terminal' | 'output';

/** A pool or a session. */
export interface JournalSource extends EventEmitter<HiveEvents> {
  /** It only grows. */
  readonly secrets: { readonly size: number };
  secretsOf(hosts: readonly string[]): readonly string[];
}

/** One host's log or recording. Commands may overlap on a host, so each has an entry of its own. */
export interface Journal {
  /** Writes the command. Without one, the entry is for what the shell prints between commands. */
  begin(heading: Heading): Entry;
  down(reason: string): void;
  /** A line of hive's own. */
  note?(text: string): void;
}

export interface Entry {
  output(chunk: Buffer, stream: Stream, source: Source): void;
  /** Writes whatever is held back, and then the result, if there is one. */
  end(result?: HostResult): void;
}

/** Whose lines follow in a journal. */
export class Heading {
  /** A command's start. */
  readonly time = new Date();
  hasEnded = false;

  constructor(readonly command: string | undefined) {}

  /** What a reader must be told where this entry goes on after `previous` has written. */
  noteAfter(previous: Heading | undefined): string | undefined {
    if (previous === this) return undefined;
    if (this.command !== undefined)
      return `back to the command of ${this.time.toISOString()}: ${excerpt(this.command, 80)}`;
    return previous?.command !== undefined && !previous.hasEnded ? 'from the shell, between commands' : undefined;
  }
}

const STREAMS = ['stdout', 'stderr'] as const;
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

/** Stands in front of an entry, and masks secrets wherever a command or a host repeats them. */
class MaskedEntry implements Entry {
  hasOutput = false;
  readonly #redactors = { stdout: new Redactor(), stderr: new Redactor() };
  readonly #heading: Heading;
  readonly #entry: Entry;
  readonly #secrets: () => readonly string[];
  #hidden: readonly string[] | undefined;
  #source: Source = 'output';

  constructor(journal: Journal, command: string | undefined, secrets: () => readonly string[]) {
    this.#secrets = secrets;
    this.#heading = new Heading(command && withoutSecrets(command, secrets()));
    this.#entry = journal.begin(this.#heading);
  }

  output(chunk: Buffer, stream: Stream, source: Source): void {
    const secrets = this.#secrets();
    if (secrets !== this.#hidden)
      for (const each of STREAMS) for (const secret of secrets) this.#redactors[each].hide(secret);
    this.#hidden = secrets;
    this.#source = source;
    this.hasOutput = true;
    this.#entry.output(this.#redactors[stream].convert(chunk), stream, source);
  }

  end(result?: HostResult): void {
    for (const stream of STREAMS) this.#entry.output(this.#redactors[stream].flush(), stream, this.#source);
    this.#entry.end(result && { ...result, error: result.error && withoutSecrets(result.error, this.#secrets()) });
    this.#heading.hasEnded = true;
  }
}

/** Sorts one host's events into the entries of its journal. */
class HostEntries {
  /** The run that the shell's terminal belongs to now. */
  shellRun: Run | undefined;
  readonly #open = new Map<Run | undefined, MaskedEntry>();
  readonly #events: JournalSource;
  readonly #host: string;
  #known = { count: -1, secrets: [] as readonly string[] };

  constructor(
    readonly journal: Journal,
    events: JournalSource,
    host: string,
  ) {
    this.#events = events;
    this.#host = host;
  }

  /** The same list until another secret is given, or another entry begins: the host may have been added anew. */
  readonly secrets = (): readonly string[] => {
    const count = this.#events.secrets.size;
    if (count !== this.#known.count) this.#known = { count, secrets: this.#events.secretsOf([this.#host]) };
    return this.#known.secrets;
  };

  /** Any event may be the first: a host that is down has no start, and a log may begin in the middle of a command. */
  entryOf(run: Run | undefined): MaskedEntry {
    if (!this.#open.has(run)) this.#known.count = -1;
    const entry = this.#open.get(run) ?? new MaskedEntry(this.journal, run?.command, this.secrets);
    this.#open.set(run, entry);
    return entry;
  }

  end(run: Run | undefined, result?: HostResult): void {
    this.#open.get(run)?.end(result);
    this.#open.delete(run);
    if (run === this.shellRun) this.shellRun = undefined;
  }

  endAll(): void {
    for (const run of this.#open.keys()) this.end(run);
  }
}

/**
 * Feeds a journal for each host, ahead of the other listeners, so that what they show is already on disk. `shellSource`
 * is for persistent shells; a run on a channel of its own has no terminal.
 */
export function followHosts(events: JournalSource, shellSource: Source, create: (host: string) => Journal): () => void {
  const hosts = new Map<string, HostEntries>();
  const follow = (host: string): HostEntries => {
    const entries = hosts.get(host) ?? new HostEntries(create(host), events, host);
    hosts.set(host, entries);
    return entries;
  };

  const onStart = (host: string, run: Run): void => {
    const entries = follow(host);
    if (run.channel === 'shell') {
      entries.end(undefined);
      entries.shellRun = run;
    }
    entries.entryOf(run);
  };
  const onOutput = (host: string, chunk: Buffer, stream: Stream, run: Run | undefined): void => {
    if (shellSource === 'output' || run?.channel === 'own') follow(host).entryOf(run).output(chunk, stream, 'output');
  };
  const onTerminal = (host: string, chunk: Buffer): void => {
    const entries = follow(host);
    entries.entryOf(entries.shellRun).output(chunk, 'stdout', 'terminal');
  };
  const onResult = (result: HostResult): void => {
    const entries = follow(result.host);
    const entry = entries.entryOf(result.run);
    // A transfer's summary comes only with its result.
    if (!entry.hasOutput) for (const stream of STREAMS) entry.output(result[stream].bytes, stream, 'output');
    entries.end(result.run, result);
  };
  const onState = (...[host, state]: HiveEvents['state']): void => {
    if (state.kind !== 'down') return;
    const entries = follow(host);
    entries.end(undefined);
    entries.journal.down(withoutSecrets(state.reason, entries.secrets()));
  };
  const onNote = (host: string, text: string): void => {
    const entries = follow(host);
    entries.journal.note?.(withoutSecrets(text, entries.secrets()));
  };

  events.prependListener('note', onNote).prependListener('start', onStart).prependListener('output', onOutput);
  events.prependListener('result', onResult).prependListener('state', onState);
  if (shellSource === 'terminal') events.prependListener('terminal', onTerminal);
  return () => {
    events.off('start', onStart).off('result', onResult).off('state', onState);
    events.off('output', onOutput).off('terminal', onTerminal).off('note', onNote);
    for (const entries of hosts.values()) entries.endAll();
    hosts.clear();
  };
}
