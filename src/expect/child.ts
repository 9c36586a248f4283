// Public types only. This file must import nothing that leads to ssh2, node-pty or xterm: users do not have their types.
import type { ExpectOptions, Match, PatternFor, WaitOptions } from './patterns.js';

/** How a program ended. Both are null where nobody knows: on a plain stream, or when a connection was lost. */
export interface Exit {
  readonly exitCode: number | null;
  readonly signal: NodeJS.Signals | null;
}

export interface ChildOptions {
  /** The output is read as UTF-8 text, unless this is `'buffer'` or null: then the child reads, matches and gives bytes. */
  readonly encoding?: 'utf8';
  /** The default limit for `expect`, `read`, `readLine` and `waitNoEcho` (30,000). `Infinity` for none. */
  readonly timeoutMs?: number;
  /** Past this many characters the oldest unmatched output is dropped (2^28, which is also the most). */
  readonly maxBuffer?: number;
  /** Gets every byte that is read. A slow log slows the reading. It is left open. */
  readonly logRead?: NodeJS.WritableStream;
  /** Gets every byte that is sent, except secrets and what is typed during `interact`. It is left open. */
  readonly logSend?: NodeJS.WritableStream;
}

/** Options that ask for a child which works on bytes. */
export type ForBytes<Options> = Omit<Options, 'encoding'> & { readonly encoding: 'buffer' | null };

export interface SendOptions {
  /** Keeps the text out of `logSend`. To keep it out of the output too, send it after `waitNoEcho`. */
  readonly secret?: boolean;
}

export interface InteractOptions {
  /** The default is standard input. A terminal is raw for the duration. */
  readonly input?: NodeJS.ReadableStream;
  /** The default is standard output. If it is a terminal, the child takes and follows its size. */
  readonly output?: NodeJS.WritableStream;
  /** The key that ends the session, which is not sent. The default is Ctrl-], `'\x1d'`; null for none. */
  readonly escape?: string | null;
  readonly signal?: AbortSignal;
}

/** A program, or any other partner in a dialogue. Iterating over it gives its lines. A `Child<Buffer>` works on bytes. */
export interface Child<Data extends string | Buffer = string> extends AsyncIterable<Data> {
  /** Undefined unless the program is on this machine. */
  readonly pid: number | undefined;

  /**
   * Waits for a pattern, and consumes the output up to the end of its match. The match that starts first wins, and
   * the order of the list breaks ties. Rejects with an `EofError` or a `TimeoutError` unless `EOF` or `TIMEOUT` is listed.
   */
  expect(patterns: PatternFor<Data> | readonly PatternFor<Data>[], options?: ExpectOptions): Promise<Match<Data>>;
  /**
   * Waits for the next `count` characters, or bytes. It gives fewer only at the end of the output, and none after that.
   * Without a count, it reads to the end. After a `TimeoutError`, what had come stays for the next call.
   *
   * @example
   * await using child = spawn('cat', ['message.bin'], { terminal: false, encoding: 'buffer' });
   * const length = (await child.read(4)).readUInt32BE();
   * const body = await child.read(length);
   */
  read(count?: number, options?: WaitOptions): Promise<Data>;
  /** The next line, without its LF or CRLF. Undefined at the end of the output. */
  readLine(options?: WaitOptions): Promise<Data | undefined>;
  /** The lines up to the end of the output. `timeoutMs` is for each line, and there is none by default. */
  lines(options?: WaitOptions): AsyncIterableIterator<Data>;
  /** The text that the terminal shows now: a line for each row, less trailing blanks. */
  screen(): string;

  /** What the program is not ready for is queued. What it never reads is dropped. */
  send(data: string | Uint8Array, options?: SendOptions): void;
  /** Sends the text and a newline. */
  sendLine(text?: string, options?: SendOptions): void;
  /** Sends a control character: `a` to `z` in either case, or one of `@ [ \ ] ^ _ ?`. */
  sendControl(key: string): void;
  /** Ctrl-D on a terminal. Anywhere else it ends the input. */
  sendEof(): void;
  /** Ctrl-C. A program on pipes gets SIGINT. */
  sendInterrupt(): void;
  /**
   * Hands the child to the user, starting with any unmatched output, until the escape key or the end of the output.
   * Resolves to which of the two it was. The end of the user's input is passed on as by `sendEof`.
   */
  interact(options?: InteractOptions): Promise<'escape' | 'eof'>;

  /** Where there is no terminal, this only sets the size of `screen()`. */
  resize(size: { readonly rows: number; readonly cols: number }): void;
  /** Whether the terminal echoes what is sent. This and the next two need a terminal on this machine. */
  getEcho(): Promise<boolean>;
  setEcho(on: boolean): Promise<void>;
  /** Waits until the program turns echo off, as it does to read a password. Rejects as `expect` does. */
  waitNoEcho(options?: WaitOptions): Promise<void>;

  isAlive(): boolean;
  /** Waits for the end of the program and of its output, which stays for `expect`. There is no limit by default. */
  wait(options?: WaitOptions): Promise<Exit>;
  /** Signals a program on this machine (SIGTERM); on pipes, its process group. */
  kill(signal?: NodeJS.Signals): void;
  /** Sends HUP, INT and then KILL, `graceMs` (500) apart, until the program ends. Anything not local is closed. */
  terminate(options?: { readonly graceMs?: number }): Promise<Exit>;
  /** Hangs up, ends the program if need be, and releases everything. It may be called again. */
  close(): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}
