import { closeSync, constants, fstatSync, lstatSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { HiveError } from '../text/errors.js';
import { hostFileName } from '../transfer/paths.js';
import { TERMINAL_TYPE, type TerminalSize } from '../transport/transport.js';
import {
  describeOutcome,
  type Entry,
  followHosts,
  type Heading,
  type Journal,
  type JournalSource,
  visible,
} from './journal.js';
import { type AppendedFile, openPrivate, PrivateFolder } from './private-folder.js';

/** When recording began. All hosts share it, so that their recordings play in step. */
interface Origin {
  readonly unixSeconds: number;
  readonly monotonicMs: number;
}

function inodeAt(path: string): bigint | undefined {
  return lstatSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
}

function asOnTerminal(text: string): string {
  return text.replaceAll('\n', '\r\n');
}

class Recording implements Journal, AppendedFile {
  readonly path: string;
  readonly #folder: PrivateFolder;
  readonly #origin: Origin;
  /** The entry that the last text belongs to. */
  #heading: Heading | undefined;
  /** Empty once it is written. */
  #header: string;
  #inode: bigint | undefined;
  #atLineStart = true;

  constructor(folder: PrivateFolder, host: string, origin: Origin, { cols, rows }: TerminalSize) {
    this.path = join(folder.path, `${hostFileName(host)}.cast`);
    this.#folder = folder;
    this.#origin = origin;
    const header = { version: 2, width: cols, height: rows, timestamp: origin.unixSeconds, title: host };
    this.#header = `${JSON.stringify({ ...header, env: { TERM: TERMINAL_TYPE } })}\n`;
  }

  open(): number {
    if (this.#inode !== undefined) return this.#reopen();
    if (inodeAt(this.path) !== undefined) this.#setAside();
    const descriptor = openPrivate(this.path, constants.O_CREAT | constants.O_EXCL);
    this.#inode = fstatSync(descriptor, { bigint: true }).ino;
    return descriptor;
  }

  begin(heading: Heading): Entry {
    // The terminal has no echo and hive's prompt is hidden, so a viewer would otherwise see only answers.
    if (heading.command !== undefined) {
      this.#heading = heading;
      this.#line(`$ ${visible(heading.command).replaceAll('\n', '\n> ')}`);
    }
    const decoders = { stdout: new StringDecoder('utf8'), stderr: new StringDecoder('utf8') };
    const resume = (): void => {
      const note = heading.noteAfter(this.#heading);
      if (note) this.#line(`[${visible(note)}]`);
      this.#heading = heading;
    };
    const print = (text: string): void => {
      if (text !== '') resume();
      this.#print(text);
    };
    return {
      output(chunk, stream, source) {
        const text = decoders[stream].write(chunk);
        print(source === 'output' ? asOnTerminal(text) : text);
      },
      end: (result) => {
        print(decoders.stdout.end() + decoders.stderr.end());
        if (!result || result.status === 'ok') return;
        resume();
        this.#line(`[${visible(describeOutcome(result))}]`);
      },
    };
  }

  down(reason: string): void {
    this.#line(`[down: ${visible(reason)}]`);
  }

  resize({ cols, rows }: TerminalSize): void {
    this.#event('r', `${cols}x${rows}`);
  }

  #line(text: string): void {
    this.#print(asOnTerminal(`${this.#atLineStart ? '' : '\n'}${text}\n`));
  }

  #print(text: string): void {
    if (text === '') return;
    this.#atLineStart = text.endsWith('\n');
    this.#event('o', text);
  }

  #event(code: 'o' | 'r', data: string): void {
    const seconds = Math.round((performance.now() - this.#origin.monotonicMs) * 1000) / 1e6;
    if (this.#folder.append(this, `${this.#header}${JSON.stringify([seconds, code, data])}\n`)) this.#header = '';
  }

  #earlierPath(number: number): string {
    return this.path.replace(/\.cast$/, `~${number}.cast`);
  }

  #setAside(): void {
    closeSync(openPrivate(this.path, 0));
    let number = 1;
    while (inodeAt(this.#earlierPath(number)) !== undefined) number++;
    renameSync(this.path, this.#earlierPath(number));
  }

  /** Another hive may have set this recording aside since, and its own must not get these events. */
  #reopen(): number {
    for (let number = 0; ; number++) {
      const path = number === 0 ? this.path : this.#earlierPath(number);
      const inode = inodeAt(path);
      if (inode === this.#inode) return openPrivate(path, 0);
      if (inode === undefined && number > 0) throw new HiveError('it was removed');
    }
  }
}

/** Keeps `<name>.cast` in `folder` for each host, in asciicast v2. */
export function startRecordings(
  events: JournalSource,
  folder: string,
  size: TerminalSize,
  warn: (message: string) => void,
): { close(): void } {
  const files = new PrivateFolder(folder, 'recordings', warn);
  const origin = { unixSeconds: Math.floor(Date.now() / 1000), monotonicMs: performance.now() };
  let current = size;
  const recordings: Recording[] = [];
  const stop = followHosts(events, 'terminal', (host) => {
    const recording = new Recording(files, host, origin, current);
    recordings.push(recording);
    return recording;
  });
  const onResize = (next: TerminalSize): void => {
    current = next;
    for (const recording of recordings) recording.resize(next);
  };
  events.on('resize', onResize);
  return {
    close() {
      events.off('resize', onResize);
      stop();
      files.close();
    },
  };
}
