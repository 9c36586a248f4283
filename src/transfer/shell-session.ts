import { PassThrough, type Writable } from 'node:stream';
import { excerpt } from '../text/clean.js';
import { causeOf } from '../text/errors.js';
import { decodeName, encodeName } from '../text/file-names.js';
import { quote } from '../text/quote.js';
import { newToken, startOfCutToken } from '../text/token.js';
import type { Process } from '../transport/transport.js';
import { abortable } from './chunks.js';
import { type Chunks, DENIED, FileError, FULL, INCOMPLETE, LOST, MISSING } from './file-system.js';

// Enough of what a login or a tool prints to quote in an error.
const MAX_MESSAGE_LENGTH = 8192;
/**
 * bash reads its commands from a pipe one byte at a time, which is slow for those that hold files. So each command's
 * length is sent ahead of it, and bash from 4.1 on reads the command at once, though not in its POSIX mode. For any other
 * shell that line does nothing.
 */
const READ_AT_ONCE = `case $BASH_VERSION in '' | [1-3].* | 4.0.*) expect() { :; } ;;
*) set +o posix; expect() { read -r -N "$1" command && eval "$command"; } ;; esac`;

export type ShellProcess = Omit<Process, 'signal'>;

/** Starts a plain `sh`. */
export type StartShell = () => Promise<ShellProcess>;

const CODES: Readonly<Record<string, string>> = {
  'no such file or directory': MISSING,
  // dash and BusyBox have words of their own.
  'directory nonexistent': MISSING,
  'nonexistent directory': MISSING,
  'no space left on device': FULL,
  'permission denied': DENIED,
  'read-only file system': 'EROFS',
  'the file is incomplete': INCOMPLETE,
};

/** Tools end an error message with the system's own words: `cat: x: Permission denied`. */
export function errorOf(message: string, status: string): FileError {
  const cause = excerpt(message.trim().split(': ').at(-1) ?? '').replace(/^[A-Z](?=[a-z])/, (c) => c.toLowerCase());
  const code = Object.hasOwn(CODES, cause) ? CODES[cause] : undefined;
  if (code === MISSING) return new FileError('no such file or directory', code);
  return new FileError(cause || `a remote command failed with status ${status}`, code);
}

function send(stream: Writable, chunk: Buffer): Promise<void> | undefined {
  if (stream.destroyed || stream.write(chunk)) return undefined;
  return new Promise((resolve) => {
    const done = (): void => {
      stream.off('drain', done).off('close', done);
      resolve();
    };
    stream.on('drain', done).on('close', done);
  });
}

async function textOf(output: AsyncIterable<Buffer>): Promise<string> {
  const chunks: Buffer[] = [];
  for await (const chunk of output) chunks.push(chunk);
  return decodeName(Buffer.concat(chunks));
}

/** A command's output, and once that has ended, its failure if any. */
interface Reply {
  readonly output: PassThrough;
  error?: FileError;
}

/**
 * One remote `sh` that takes commands on its standard input, many at a time, and answers them in order. The login shell
 * sees only the word `sh`, so neither its syntax nor its noise matters. Each answer is the command's output, a mark, its
 * status and its stderr, and the mark again.
 */
export class ShellSession {
  readonly #process: ShellProcess;
  readonly #mark = newToken();
  readonly #replies: Reply[] = [];
  #stderr = '';
  #failure: FileError | undefined;

  private constructor(process: ShellProcess) {
    this.#process = process;
    process.stderr.on('data', (chunk: Buffer) => {
      this.#stderr = (this.#stderr + chunk.toString()).slice(-MAX_MESSAGE_LENGTH);
    });
    const read = this.#readReplies();
    void process.ended.then(async (ending) => {
      if (ending.kind === 'lost') return this.#fail(`the connection was lost: ${ending.reason}`);
      await read;
      this.#fail(`the remote sh ended${this.#stderr.trim() && `: ${excerpt(this.#stderr)}`}`);
    });
  }

  /** `definitions` is shell text that later commands rely on. `signal` ends only the wait for the shell. */
  static async open(start: StartShell, definitions: string, signal: AbortSignal): Promise<ShellSession> {
    signal.throwIfAborted();
    const session = new ShellSession(await start());
    const mark = session.#mark;
    session.#process.stdin.write(
      `LC_ALL=C; export LC_ALL; unset CDPATH; exec 3>&1\n${READ_AT_ONCE}\n${definitions}\n` +
        `answer() { message=$("$@" 2>&1 >&3 </dev/null); printf '${mark}%s %s${mark}' $? "$message"; }\n`,
    );
    // Whatever the login printed comes as this command's output.
    let noise = '';
    try {
      for await (const chunk of abortable(session.stream('true'), signal))
        noise = (noise + chunk).slice(-MAX_MESSAGE_LENGTH);
    } catch (error) {
      session.close();
      const said = excerpt(`${noise} ${session.#stderr}`);
      throw said ? new FileError(`the host runs no sh; it said: ${said}`) : error;
    }
    return session;
  }

  /** Later answers wait for this one to be read. */
  stream(...words: string[]): AsyncGenerator<Buffer> {
    return this.#send([`answer ${words.map(quote).join(' ')}`]);
  }

  run(...words: string[]): Promise<string> {
    return textOf(this.stream(...words));
  }

  /** Runs `script` as a function's body, and then `cleanUp`. Once it has begun, a lost connection stops neither. */
  async runScript(script: Buffer, cleanUp = ':'): Promise<void> {
    const job = `job() { trap '' HUP INT TERM PIPE; script; outcome=$?; ${cleanUp}; return $outcome; }`;
    await textOf(this.#send(['script() {\n', script, `}\n${job}\nanswer job`]));
  }

  async *#send(parts: readonly (string | Buffer)[]): AsyncGenerator<Buffer> {
    if (this.#failure) throw this.#failure;
    const reply: Reply = { output: new PassThrough() };
    this.#replies.push(reply);
    // The braces keep a command that a lost connection cut short from running.
    const command = ['{ ', ...parts, '; }\n'].map((part) => (typeof part === 'string' ? encodeName(part) : part));
    const length = command.reduce((sum, part) => sum + part.length, 0);
    this.#process.stdin.write(Buffer.concat([Buffer.from(`expect ${length}\n`), ...command]));
    yield* reply.output;
    if (reply.error) throw reply.error;
  }

  /** Turns the shell into a `cat` that appends to `path`. That ends the session, so no byte can be taken for a command. */
  async becomeCat(path: string, chunks: Chunks): Promise<void> {
    const { stdin, ended } = this.#process;
    const ready: Reply = { output: new PassThrough() };
    this.#replies.push(ready);
    // The shell reads ahead, so the data must wait until it has read this line to its end.
    stdin.write(encodeName(`{ answer true; exec cat >>${quote(path)}; exit 1; }\n`));
    if (!this.#failure) await ready.output.toArray();
    this.#stderr = '';
    void ended.then(() => stdin.destroy());
    for await (const chunk of chunks) {
      if (this.#failure || stdin.destroyed) break;
      await send(stdin, chunk);
    }
    stdin.end();
    const ending = await ended;
    if (ending.kind === 'lost') throw new FileError(`the connection was lost: ${ending.reason}`, LOST);
    if (ending.kind === 'signal') throw new FileError(`the remote cat was ended by SIG${ending.signal}`);
    if (ending.code !== 0) throw errorOf(this.#stderr, String(ending.code));
  }

  close(): void {
    this.#fail('the transfer has ended');
    this.#process.close();
  }

  #fail(reason: string): void {
    this.#failure ??= new FileError(reason, LOST);
    for (const reply of this.#replies.splice(0)) {
      reply.error = this.#failure;
      reply.output.end();
    }
  }

  async #readReplies(): Promise<void> {
    const mark = Buffer.from(this.#mark);
    let held: Buffer = Buffer.alloc(0);
    /** Undefined until the first mark of an answer. */
    let trailer: string | undefined;
    const take = async (bytes: Buffer): Promise<void> => {
      const output = this.#replies[0]?.output;
      if (trailer === undefined) await (output && send(output, bytes));
      else if (trailer.length < MAX_MESSAGE_LENGTH) trailer += bytes.toString();
    };
    try {
      for await (const chunk of this.#process.stdout) {
        held = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
        for (let at = held.indexOf(mark); at >= 0; at = held.indexOf(mark)) {
          await take(held.subarray(0, at));
          held = held.subarray(at + mark.length);
          if (trailer !== undefined) this.#finishReply(trailer);
          trailer = trailer === undefined ? '' : undefined;
        }
        const safe = startOfCutToken(held, mark);
        await take(held.subarray(0, safe));
        held = held.subarray(safe);
      }
      await take(held);
    } catch (error) {
      this.#fail(`the connection was lost: ${causeOf(error)}`);
    }
  }

  #finishReply(trailer: string): void {
    const reply = this.#replies.shift();
    if (!reply) return;
    const status = trailer.slice(0, trailer.indexOf(' '));
    if (status !== '0') reply.error = errorOf(trailer.slice(status.length), excerpt(status));
    reply.output.end();
  }
}
