import { constants } from 'node:fs';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { endsMidLine } from '../text/files.js';
import { hostFileName } from '../transfer/paths.js';
import {
  describeOutcome,
  type Entry,
  followHosts,
  type Heading,
  type Journal,
  type JournalSource,
  type Stream,
  visible,
} from './journal.js';
import { type AppendedFile, openPrivate, PrivateFolder } from './private-folder.js';

const SIGNS = { command: '$', continued: '>', stdout: '|', stderr: '!', result: '=', note: '*' } as const;
// An unfinished line waits for its end, so that the other stream cannot split it. A longer one is written as it comes.
const MAX_HELD_LENGTH = 16 * 1024;
// Colours, and the erasing that tools such as grep send with them, say nothing that a log needs.
const DECORATION = /\x1b\[[0-9;:]*[mK]/g;

/** Cuts one stream into lines. */
class LineBuffer {
  readonly #decoder = new StringDecoder('utf8');
  #held = '';
  /** The last character was a CR, so an LF now ends no further line. */
  #afterReturn = false;
  #midLine = false;

  /** Whole lines, or a part of a long one. */
  push(chunk: Buffer): string {
    const decoded = this.#decoder.write(chunk);
    if (decoded === '') return '';
    const fresh = this.#afterReturn ? decoded.replace(/^\r*\n?/, '') : decoded;
    this.#afterReturn = decoded.endsWith('\r');
    const text = this.#held + fresh.replace(/\r+\n?/g, '\n');
    const whole = text.lastIndexOf('\n') + 1;
    const end = text.length - whole > MAX_HELD_LENGTH ? text.length : whole;
    this.#held = text.slice(end);
    if (end > 0) this.#midLine = end > whole;
    return text.slice(0, end);
  }

  end(): string {
    const rest = this.#held + this.#decoder.end();
    return rest !== '' || this.#midLine ? `${rest}\n` : '';
  }
}

class HostLog implements Journal, AppendedFile {
  readonly path: string;
  readonly #folder: PrivateFolder;
  /** The entry that the last line belongs to. */
  #heading: Heading | undefined;
  /** Whose unfinished line the file ends in: a stream's, or one that an earlier run or a failed write left. */
  #openLine: Stream | 'abandoned' | undefined;
  #health: 'new' | 'whole' | 'gap' = 'new';

  constructor(folder: PrivateFolder, host: string) {
    this.#folder = folder;
    this.path = join(folder.path, `${hostFileName(host)}.log`);
  }

  open(): number {
    const descriptor = openPrivate(this.path, constants.O_CREAT);
    if (this.#health === 'new' && endsMidLine(descriptor)) this.#openLine = 'abandoned';
    return descriptor;
  }

  begin(heading: Heading): Entry {
    if (heading.command !== undefined) {
      const [first, ...rest] = visible(heading.command).split('\n');
      this.#heading = heading;
      this.#write('command', `${first}\n`, heading.time);
      if (rest.length > 0) this.#write('continued', `${rest.join('\n')}\n`);
    }
    const lines = { stdout: new LineBuffer(), stderr: new LineBuffer() };
    const write = (kind: Stream | 'result', text: string): void => {
      if (text === '') return;
      const note = heading.noteAfter(this.#heading);
      if (note) this.#write('note', `${visible(note)}\n`);
      this.#heading = heading;
      this.#write(kind, visible(text.replace(DECORATION, '')));
    };
    return {
      output: (chunk, stream) => write(stream, lines[stream].push(chunk)),
      end(result) {
        for (const stream of ['stdout', 'stderr'] as const) write(stream, lines[stream].end());
        if (result) write('result', `${describeOutcome(result)} (${Math.round(result.ms)} ms)\n`);
      },
    };
  }

  down(reason: string): void {
    this.note(`down: ${reason}`);
  }

  note(text: string): void {
    this.#write('note', `${visible(text)}\n`);
  }

  /** Starts each line of `text` with the time and a sign. Only a stream's text may lack its last newline. */
  #write(kind: keyof typeof SIGNS, text: string, now = new Date()): void {
    if (text === '') return;
    // Opening the file shows whether it ends in the middle of a line.
    if (this.#health === 'new' && !this.#folder.append(this, '')) return;
    const time = now.toISOString();
    const head = `${time} ${SIGNS[kind]} `;
    const gap = this.#health === 'gap' ? `${time} ${SIGNS.note} some lines are missing here: a write failed\n` : '';
    const lead = this.#openLine === kind ? '' : `${this.#openLine ? '\n' : ''}${gap}${head}`;
    const finished = text.endsWith('\n');
    const body = (finished ? text.slice(0, -1) : text).split('\n').join(`\n${head}`);
    if (this.#folder.append(this, `${lead}${body}${finished ? '\n' : ''}`)) {
      this.#health = 'whole';
      this.#openLine = !finished && (kind === 'stdout' || kind === 'stderr') ? kind : undefined;
    } else {
      this.#health = 'gap';
      this.#openLine &&= 'abandoned';
    }
  }
}

/** Appends each host's commands, output and results to `<name>.log` in `folder`. */
export function startLogs(events: JournalSource, folder: string, warn: (message: string) => void): { close(): void } {
  const files = new PrivateFolder(folder, 'logs', warn);
  const stop = followHosts(events, 'output', (host) => new HostLog(files, host));
  return {
    close() {
      stop();
      files.close();
    },
  };
}
