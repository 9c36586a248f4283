import { constants } from 'node:fs';
import { join } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import type { HostResult } from '../pool/events.js';
import { endsMidLine } from '../text/files.js';
import { hostFileName } from '../transfer/paths.js';
import { describeOutcome, type Followable, followHosts, type Journal, type Stream, visible } from './journal.js';
import { type AppendedFile, openPrivate, PrivateFolder } from './private-folder.js';

const SIGNS = { command: '$', continued: '>', stdout: '|', stderr: '!', result: '=', note: '*' } as const;
// An unfinished line waits for its end, so that the other stream cannot split it. A longer one is written as it comes.
const MAX_HELD_LENGTH = 16 * 1024;
// Colours, and the erasing that tools such as grep send with them, say nothing that a log needs.
const DECORATION = /\x1b\[[0-9;:]*[mK]/g;

class StreamState {
  readonly decoder = new StringDecoder('utf8');
  held = '';
  /** The last character was a CR, so an LF now ends no further line. */
  afterReturn = false;
}

class HostLog implements Journal, AppendedFile {
  readonly path: string;
  readonly #folder: PrivateFolder;
  readonly #streams = { stdout: new StreamState(), stderr: new StreamState() };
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

  command(text: string): void {
    this.end();
    const [first, ...rest] = visible(text).split('\n');
    this.#write('command', `${first}\n`);
    if (rest.length > 0) this.#write('continued', `${rest.join('\n')}\n`);
  }

  output(chunk: Buffer, stream: Stream): void {
    const state = this.#streams[stream];
    const decoded = state.decoder.write(chunk);
    if (decoded === '') return;
    const fresh = state.afterReturn ? decoded.replace(/^\r*\n?/, '') : decoded;
    state.afterReturn = decoded.endsWith('\r');
    const text = state.held + fresh.replace(/\r+\n?/g, '\n');
    const whole = text.lastIndexOf('\n') + 1;
    const end = text.length - whole > MAX_HELD_LENGTH ? text.length : whole;
    state.held = text.slice(end);
    if (end > 0) this.#writeOutput(stream, text.slice(0, end));
  }

  result(result: HostResult): void {
    this.end();
    this.#write('result', `${visible(describeOutcome(result))} (${Math.round(result.ms)} ms)\n`);
  }

  down(reason: string): void {
    this.end();
    this.#write('note', `down: ${visible(reason)}\n`);
  }

  end(): void {
    for (const stream of ['stdout', 'stderr'] as const) {
      const state = this.#streams[stream];
      const rest = state.held + state.decoder.end();
      state.held = '';
      state.afterReturn = false;
      if (rest !== '' || this.#openLine === stream) this.#writeOutput(stream, `${rest}\n`);
    }
  }

  #writeOutput(stream: Stream, text: string): void {
    this.#write(stream, visible(text.replace(DECORATION, '')));
  }

  /** Starts each line of `text` with the time and a sign. Only a stream's text may lack its last newline. */
  #write(kind: keyof typeof SIGNS, text: string): void {
    if (text === '') return;
    // Opening the file shows whether it ends in the middle of a line.
    if (this.#health === 'new' && !this.#folder.append(this, '')) return;
    const time = new Date().toISOString();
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
export function startLogs(events: Followable, folder: string, warn: (message: string) => void): { close(): void } {
  const files = new PrivateFolder(folder, 'logs', warn);
  const logs = followHosts(events, 'output', (host) => new HostLog(files, host));
  return {
    close() {
      logs.close();
      files.close();
    },
  };
}
