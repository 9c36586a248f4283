import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { Readable, Writable } from 'node:stream';
import type { EditFile } from '../commands/frontend.js';
import { excerpt } from '../text/clean.js';
import { HiveError, UsageError } from '../text/errors.js';
import { settlesWithin } from '../time/waits.js';
import type { Asker, Question } from '../transport/asker.js';
import type { TerminalSize } from '../transport/transport.js';
import type { TerminalEvents } from '../tui/terminal/device.js';
import { type Caller, type CallerOutput, type CallerTerminal, exitStatusFor, SIGNALS } from './caller.js';
import { type CallRequest, type ClientMessage, type StreamFacts, type StreamName, send } from './protocol.js';

/** How long the server waits for its last notices to reach a client, which may have stalled. */
const LAST_WRITE_MS = 1000;
/** No real terminal has more rows or columns than this, and drawing one would use up the session's memory. */
const MOST_CELLS = 2000;
const OWN_UMASK = process.umask();
const EDITOR_GONE = 'the terminal with the editor has gone';

/** A client of a kept session, as its call sees it. */
export class RemoteCaller implements Caller {
  readonly args: Caller['args'];
  readonly cwd: string;
  readonly env: Caller['env'];
  readonly pid: number;
  readonly umask: number;
  readonly isOnTerminal: boolean;
  readonly stdout: CallerOutput;
  readonly stderr: CallerOutput;
  readonly asker: Asker | undefined;
  readonly #socket: Socket;
  readonly #writes = new Map<StreamName, (error?: Error) => void>();
  readonly #questions = new Map<number, (answer: string | undefined) => void>();
  readonly #canEdit: boolean;
  #onEdited: ((failure: string | undefined) => void) | undefined;
  #asked = 0;
  #stdin: Readable | undefined;
  #terminal: RemoteTerminal | undefined;
  #onSignal: ((signal: NodeJS.Signals) => void) | undefined;

  constructor(socket: Socket, request: CallRequest) {
    const { args, cwd, env } = request;
    if (![...args, cwd, ...Object.values(env)].every((text) => typeof text === 'string'))
      throw new Error('a bad request');
    ({ args: this.args, cwd: this.cwd, env: this.env, isOnTerminal: this.isOnTerminal } = request);
    this.pid = Number(request.pid);
    this.umask = (request.umask ?? OWN_UMASK) & 0o777;
    this.#socket = socket;
    this.#canEdit = request.canEdit === true;
    this.stdout = this.#output('stdout', request.stdout);
    this.stderr = request.stderr ? this.#output('stderr', request.stderr) : this.stdout;
    this.asker = request.canAsk ? { ask: (question, signal) => this.#ask(question, signal) } : undefined;
    socket.on('close', () => this.#onGone());
  }

  stdin(): Readable {
    // The end of the connection is not the end of the input: half a line must not run.
    this.#stdin ??= new Readable({ read: () => send(this.#socket, { type: 'read' }) }).on('error', () => {});
    if (this.#socket.destroyed) this.#stdin.destroy();
    return this.#stdin;
  }

  async openTerminal(colour: boolean): Promise<CallerTerminal> {
    const terminal = new RemoteTerminal(this.#socket, colour);
    this.#terminal = terminal;
    send(this.#socket, { type: 'take-terminal' });
    if (!this.#socket.destroyed)
      await new Promise<void>((resolve) => terminal.once('resize', resolve).once('hangup', resolve));
    return terminal;
  }

  editor(): EditFile {
    if (!this.#canEdit)
      throw new UsageError(
        'this hive is older than the kept session, and cannot open an editor for it; use the newer one',
      );
    return async (path) => {
      // Nothing may be drawn over the editor. The client sends `resume` when it has the terminal back.
      this.#terminal?.emit('release');
      const failure = await new Promise<string | undefined>((resolve) => {
        this.#onEdited = resolve;
        if (this.#socket.writable) send(this.#socket, { type: 'edit', path });
        else resolve(EDITOR_GONE);
      });
      if (failure !== undefined) throw new HiveError(failure);
    };
  }

  onSignal(listener: (signal: NodeJS.Signals) => void): void {
    this.#onSignal = listener;
    if (!this.#socket.writable) listener('SIGKILL');
  }

  /** Throws at a message that makes no sense. */
  handle(message: ClientMessage, body: Buffer): void {
    if (message.type === 'stdin') this.#stdin?.push(body.length > 0 ? body : null);
    else if (message.type === 'written') {
      const done = this.#writes.get(message.stream);
      this.#writes.delete(message.stream);
      done?.(message.error && Object.assign(new Error(message.error.message), { code: message.error.code }));
    } else if (message.type === 'signal' && SIGNALS.some((known) => known === message.signal)) {
      // A signal that has no handler yet ends the call, as it would end a process.
      if (this.#onSignal) this.#onSignal(message.signal);
      else void this.exit(exitStatusFor(message.signal));
    } else if (message.type === 'answer') this.#questions.get(message.id)?.(message.text?.toString());
    else if (message.type === 'edited') this.#onEdited?.(message.failure?.toString());
    else if (this.#terminal) this.#terminal.handle(message, body);
    else throw new Error('an unexpected message');
  }

  async exit(status: number): Promise<void> {
    const unwritten = [this.stdout, this.stderr].filter(({ writableLength }) => writableLength > 0);
    const flushes = unwritten.map((stream) => new Promise((done) => stream.write('', done)));
    if (flushes.length > 0) await settlesWithin(Promise.all(flushes), LAST_WRITE_MS);
    // A client with an open editor stays until that ends, but the edit can no longer be applied.
    this.#onEdited?.(EDITOR_GONE);
    send(this.#socket, { type: 'exit', status });
    this.#socket.end();
  }

  #output(stream: StreamName, { isTTY, columns }: StreamFacts): CallerOutput {
    const writable = new Writable({
      writev: (pieces, done) => {
        const body = Buffer.concat(pieces.map(({ chunk }) => chunk));
        if (body.length === 0 || !this.#socket.writable) return done();
        this.#writes.set(stream, done);
        send(this.#socket, { type: 'write', stream }, body);
      },
    });
    // A notice that could not be written has no reader to be reported to. Results' errors have listeners of their own.
    return Object.assign(
      writable.on('error', () => {}),
      { isTTY, columns },
    );
  }

  #ask({ hosts, prompt, ...rest }: Question, signal: AbortSignal | undefined): Promise<string | undefined> {
    if (!this.#socket.writable || signal?.aborted) return Promise.resolve(undefined);
    const id = ++this.#asked;
    const withdraw = (): void => send(this.#socket, { type: 'withdraw', id });
    signal?.addEventListener('abort', withdraw);
    send(this.#socket, {
      type: 'ask',
      id,
      prompt: hosts ? `(${excerpt(String(hosts), 60)}) ${prompt}` : prompt,
      ...rest,
    });
    return new Promise<string | undefined>((resolve) => this.#questions.set(id, resolve)).finally(() => {
      this.#questions.delete(id);
      signal?.removeEventListener('abort', withdraw);
    });
  }

  #onGone(): void {
    this.#terminal?.emit('hangup');
    this.#onSignal?.('SIGKILL');
    this.#onSignal = undefined;
    this.#stdin?.destroy();
    this.#onEdited?.(EDITOR_GONE);
    for (const done of this.#writes.values()) done();
    for (const answer of this.#questions.values()) answer(undefined);
  }
}

class RemoteTerminal extends EventEmitter<TerminalEvents> implements CallerTerminal {
  size: TerminalSize = { rows: 24, cols: 80 };
  readonly #socket: Socket;

  constructor(
    socket: Socket,
    readonly colour: boolean,
  ) {
    super();
    this.#socket = socket.on('drain', () => this.emit('drain'));
  }

  get isBacklogged(): boolean {
    return this.#socket.writableNeedDrain;
  }

  write(text: string): void {
    send(this.#socket, { type: 'draw' }, Buffer.from(text));
  }

  setRawMode(on: boolean): void {
    send(this.#socket, { type: 'raw', on });
  }

  suspend(): void {
    this.emit('release');
    send(this.#socket, { type: 'suspend' });
  }

  close(): void {
    this.emit('release');
  }

  handle(message: ClientMessage, body: Buffer): void {
    if (message.type === 'keys') this.emit('data', body);
    else if (message.type === 'hangup') this.emit('hangup');
    else if (message.type === 'resume') {
      // The client may have put its screen back by itself.
      this.emit('release');
      this.emit('resume');
    } else if (message.type === 'size') {
      const within = (cells: number): number => Math.min(MOST_CELLS, Math.max(1, Math.trunc(cells) || 1));
      this.size = { rows: within(message.size.rows), cols: within(message.size.cols) };
      this.emit('resize');
    } else throw new Error('an unexpected message');
  }
}
