import { controlCharacter } from '../text/control-key.js';
import { HiveError, UsageError } from '../text/errors.js';
import { settlesWithin } from '../time/waits.js';
import { checkSize } from '../transport/local/pty.js';
import type { Terminal, TerminalSize } from '../transport/transport.js';
import type { Child, ChildOptions, Exit, ForBytes, InteractOptions, SendOptions } from './child.js';
import { readEcho, writeEcho } from './echo.js';
import { EmulatedScreen } from './emulated-screen.js';
import { type Encoding, encodingOf } from './encodings.js';
import type { Endpoint } from './endpoint.js';
import { checkStream, terminalEndpoint } from './endpoint.js';
import { EofError, noteCaller, TimeoutError } from './errors.js';
import { Expecter } from './expecter.js';
import { relayKeys } from './interact.js';
import { checkWait, DEFAULT_TIMEOUT_MS, withinLimit } from './limit.js';
import { OutputPump } from './output-pump.js';
import { EOF, type ExpectOptions, type Match, type Pattern, type PatternFor, type WaitOptions } from './patterns.js';

/** As in pexpect. */
export const DEFAULT_SIZE: TerminalSize = { rows: 24, cols: 80 };
/** Time for a signal handler to tidy up. */
const DEFAULT_GRACE_MS = 500;
/** A program that is still there so long after SIGKILL is another user's, or stuck in the kernel. */
const KILL_MS = 5000;
/** A change of modes raises no event. Each look starts stty, which takes a few milliseconds. */
const ECHO_POLL_MS = 25;

/** The one implementation of `Child`, over any endpoint. */
export class EndpointChild<Data extends string | Buffer> implements Child<Data> {
  readonly pid: number | undefined;
  readonly #endpoint: Endpoint;
  readonly #options: Omit<ChildOptions, 'encoding'>;
  readonly #encoding: Encoding<Data>;
  readonly #expecter: Expecter;
  readonly #screen: EmulatedScreen;
  readonly #pump: OutputPump;
  #exit: Exit | undefined;
  #closing: Promise<void> | undefined;

  /** `open` is called only once the options have proved valid, so that a mistake leaves no program behind. */
  constructor(
    open: () => Endpoint,
    size: TerminalSize,
    options: Omit<ChildOptions, 'encoding'>,
    encoding: Encoding<Data>,
  ) {
    checkWait({ timeoutMs: options.timeoutMs });
    for (const log of ['logRead', 'logSend'] as const) if (options[log]) checkStream(options[log], 'writable', log);
    this.#options = options;
    this.#expecter = new Expecter(options, encoding.searchedAs);
    this.#encoding = encoding;
    this.#endpoint = open();
    this.pid = this.#endpoint.program?.pid;
    this.#screen = new EmulatedScreen(size, !this.#endpoint.terminal);
    this.#pump = new OutputPump(this.#endpoint.outputs, this.#expecter, options.maxBuffer, (chunk) => {
      this.#screen.record(chunk);
      if (options.logRead) this.#pump.copy(chunk, options.logRead);
    });
    void this.#endpoint.exited.then((exit) => {
      this.#exit = exit;
    });
  }

  async expect(
    sought: PatternFor<Data> | readonly PatternFor<Data>[],
    options: ExpectOptions = {},
  ): Promise<Match<Data>> {
    const patterns = ([sought].flat() as PatternFor<Data>[]).map(this.#encoding.pattern);
    return this.#encoding.match(await this.#search(patterns, options));
  }

  async read(count?: number, options: WaitOptions = {}): Promise<Data> {
    return this.#encoding.data((await this.#search(count === undefined ? [EOF] : { count }, options)).before);
  }

  async readLine(options: WaitOptions = {}): Promise<Data | undefined> {
    const { after, before } = await this.#search(['\n', EOF], options);
    if (after === '' && before === '') return undefined;
    return this.#encoding.data(after !== '' && before.endsWith('\r') ? before.slice(0, -1) : before);
  }

  async *lines({ timeoutMs = Infinity, signal }: WaitOptions = {}): AsyncIterableIterator<Data> {
    for (;;) {
      const line = await this.readLine({ timeoutMs, signal });
      if (line === undefined) return;
      yield line;
    }
  }

  [Symbol.asyncIterator](): AsyncIterableIterator<Data> {
    return this.lines();
  }

  screen(): string {
    return this.#screen.text();
  }

  send(data: string | Uint8Array, { secret = false }: SendOptions = {}): void {
    const { input } = this.#endpoint;
    if (typeof data !== 'string' && !(data instanceof Uint8Array)) throw new UsageError('send takes a string or bytes');
    if (this.#closing !== undefined) throw new UsageError('cannot send: the child is closed');
    const bytes = Buffer.from(data);
    if (!input.writable || bytes.length === 0) return;
    const { logSend } = this.#options;
    if (!secret && logSend && logSend.writable !== false) logSend.write(bytes);
    input.write(bytes);
  }

  sendLine(text = '', options?: SendOptions): void {
    this.send(`${text}\n`, options);
  }

  sendControl(key: string): void {
    this.send(controlCharacter(key));
  }

  sendEof(): void {
    if (this.#closing !== undefined) return;
    if (this.#endpoint.terminal) this.sendControl('d');
    else if (this.#endpoint.input.writable) this.#endpoint.input.end();
  }

  sendInterrupt(): void {
    if (this.#endpoint.program && !this.#endpoint.terminal) this.kill('SIGINT');
    else this.sendControl('c');
  }

  async interact(options: InteractOptions = {}): Promise<'escape' | 'eof'> {
    options.signal?.throwIfAborted();
    if (this.#expecter.isWaiting || this.#pump.isRedirected) {
      throw new UsageError('cannot interact while another call waits for the output: await that first');
    }
    // The caller asked for the user's terminal. hive's own front ends never take these defaults.
    const { input = process.stdin, output = process.stdout } = options;
    checkStream(input, 'readable', 'input');
    checkStream(output, 'writable', 'output');
    const send = (keys: Buffer): void => {
      // Anything that is typed may be a password.
      if (!this.#closing) this.send(keys, { secret: true });
    };
    const target = { input: this.#endpoint.input, ended: this.#pump.ended, child: this, send };
    return this.#pump.redirect(output, () => relayKeys(target, { ...options, input, output }));
  }

  resize({ rows, cols }: TerminalSize): void {
    checkSize({ rows, cols });
    this.#endpoint.terminal?.resize({ rows, cols });
    this.#screen.record({ rows, cols });
  }

  async getEcho(): Promise<boolean> {
    return readEcho(this.#device());
  }

  async setEcho(on: boolean): Promise<void> {
    await this.#pump.readDuring(writeEcho(this.#device(), on));
  }

  async waitNoEcho(options: WaitOptions = {}): Promise<void> {
    const sought = 'echo to be turned off';
    const withCaller = noteCaller(this.waitNoEcho);
    let wanted = true;
    const poll = async (): Promise<void> => {
      while (wanted && this.isAlive()) {
        const echoes = await this.getEcho().catch(async (error: unknown) => {
          // The terminal goes with the program.
          if (await settlesWithin(this.#endpoint.exited, DEFAULT_GRACE_MS)) return true;
          throw error;
        });
        if (!echoes && this.isAlive()) return;
        await settlesWithin(this.#endpoint.exited, ECHO_POLL_MS);
      }
      throw withCaller(new EofError('the program ended', sought, this.#expecter.unmatched, this.#encoding.searchedAs));
    };
    if (this.isAlive()) this.#device();
    try {
      await this.#await(poll(), sought, { ...options, timeoutMs: this.#limit(options) });
    } finally {
      wanted = false;
    }
  }

  isAlive(): boolean {
    return this.#exit === undefined;
  }

  wait({ timeoutMs = Infinity, signal }: WaitOptions = {}): Promise<Exit> {
    const ended = this.#pump.ended.then(() => this.#endpoint.exited);
    return this.#await(ended, 'the program to end', { timeoutMs, signal });
  }

  kill(signal: NodeJS.Signals = 'SIGTERM'): void {
    const { program } = this.#endpoint;
    if (!program) throw new UsageError('only a program on this machine can be signalled: use sendInterrupt or close');
    program.kill(signal);
  }

  async terminate({ graceMs = DEFAULT_GRACE_MS }: { graceMs?: number } = {}): Promise<Exit> {
    const { program, exited } = this.#endpoint;
    if (!program) {
      this.#endpoint.close();
      return this.#pump.readDuring(exited);
    }
    for (const signal of ['SIGHUP', 'SIGINT', 'SIGKILL'] as const) {
      program.kill(signal);
      // A stopped program acts on a signal only once it runs again.
      program.kill('SIGCONT');
      if (await this.#pump.readDuring(settlesWithin(exited, signal === 'SIGKILL' ? KILL_MS : graceMs))) return exited;
    }
    throw new HiveError(`cannot end process ${program.pid}: it outlived SIGKILL; does it run as another user?`);
  }

  close(): Promise<void> {
    this.#closing ??= (async () => {
      if (this.#endpoint.program) this.#endpoint.close();
      await this.terminate();
    })();
    return this.#closing;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #search(goal: Pattern[] | { readonly count: number }, options: ExpectOptions): Promise<Match> {
    if (this.#pump.isRedirected) throw new UsageError('cannot expect during interact: await that first');
    const limited = { ...options, timeoutMs: this.#limit(options) };
    const found = Array.isArray(goal) ? this.#expecter.expect(goal, limited) : this.#expecter.read(goal.count, limited);
    this.#pump.updateFlow();
    return found;
  }

  #limit({ timeoutMs }: WaitOptions): number {
    return timeoutMs ?? this.#options.timeoutMs ?? DEFAULT_TIMEOUT_MS;
  }

  #await<Value>(work: Promise<Value>, sought: string, options: WaitOptions): Promise<Value> {
    const withCaller = noteCaller(this.#await);
    const timeoutError = (event: string): Error =>
      withCaller(new TimeoutError(event, sought, this.#expecter.unmatched, this.#encoding.searchedAs));
    return this.#pump.readDuring(withinLimit(work, options, timeoutError));
  }

  #device(): string {
    const device = this.#endpoint.terminal?.device;
    if (!device) throw new UsageError('echo control needs a terminal on this machine; in a remote shell, run stty');
    // By now the path may belong to somebody else's terminal.
    if (this.#closing || !this.isAlive())
      throw new HiveError("cannot reach the terminal's modes: the program has ended");
    return device;
  }
}

/** Makes a child of a terminal that was opened with `size`. Closing the child closes it, but not its connection. */
export function fromTerminal(terminal: Terminal, size: TerminalSize, options?: ChildOptions): Child;
export function fromTerminal(
  terminal: Terminal,
  size: TerminalSize,
  options: ChildOptions | ForBytes<ChildOptions>,
): Child<string | Buffer>;
export function fromTerminal(
  terminal: Terminal,
  size: TerminalSize,
  options: ChildOptions | ForBytes<ChildOptions> = {},
): Child<string | Buffer> {
  return new EndpointChild(() => terminalEndpoint(terminal), size, options, encodingOf(options.encoding));
}
