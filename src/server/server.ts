import { once } from 'node:events';
import { chmodSync, type FSWatcher, linkSync, rmSync, watch } from 'node:fs';
import { createServer, type Server, type Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { causeOf, codeOf } from '../text/errors.js';
import { settlesWithin } from '../time/waits.js';
import { type Caller, EXIT } from './caller.js';
import { type ClientMessage, PROTOCOL, receive, send } from './protocol.js';
import { RemoteCaller } from './remote-caller.js';
import { connectTo, inodeOf, makeFolder } from './sockets.js';

/** The kept session that a `SessionServer` takes calls for. */
export interface Service {
  /** The session's hosts as a folded set. It is undefined until a call has named them. */
  readonly hosts: string | undefined;
  /** With no caller connected and nothing running, the session ends after this long. */
  readonly idleMs: number;
  readonly isBusy: boolean;
  /** Runs one call, and gives its exit status. It never rejects. */
  serve(caller: Caller): Promise<number>;
  warn(text: string): void;
  close(): Promise<void>;
}

/** A call's request holds its command line and environment, and the longest of those fit in this. */
const LONGEST_MESSAGE = 16 * 1024 * 1024;
/** How often the socket and the idle time are checked. */
const CHECK_MS = 1000;
/** Whoever removes the socket may be about to remove its folder too, so it is put back only after this long. */
const REMOVAL_MS = 20;
/** A client that has sent no request within this time is disconnected. */
const REQUEST_MS = 60_000;
/** When the session closes, the calls under way get this long to report that their hosts are gone. */
const LAST_CALLS_MS = 1000;

/** The socket of one kept session. */
export class SessionServer {
  /** Resolves once the session has ended, and its callers have been told. */
  readonly closed: Promise<void>;
  readonly #path: string;
  readonly #version: string;
  readonly #service: Service;
  readonly #calls = new Map<RemoteCaller, Promise<void>>();
  #listening: { server: Server; inode: bigint | undefined; watcher: FSWatcher | undefined } | undefined;
  #state: 'open' | 'listening again' | 'closing' = 'open';
  #activeAt = performance.now();
  #timer: NodeJS.Timeout | undefined;
  #lastWarning: string | undefined;
  #resolve: () => void = () => {};

  constructor(path: string, version: string, service: Service) {
    this.#path = path;
    this.#version = version;
    this.#service = service;
    this.closed = new Promise((resolve) => {
      this.#resolve = resolve;
    });
  }

  get callers(): number {
    return this.#calls.size;
  }

  /** Starts to listen, or gives false if another session has the name. */
  async listen(): Promise<boolean> {
    const folder = dirname(this.#path);
    makeFolder(folder);
    const other = await connectTo(this.#path);
    other?.destroy();
    if (other) return false;
    // The socket gets its name only when it listens, and only if the name is free, so two first calls make one session.
    const draft = join(folder, `.${process.pid}`);
    rmSync(draft, { force: true });
    const server = createServer((socket) => this.#accept(socket));
    await once(server.listen(draft), 'listening');
    try {
      chmodSync(draft, 0o600);
      linkSync(draft, this.#path);
    } catch (error) {
      server.close();
      if (codeOf(error) === 'EEXIST') return false;
      throw error;
    }
    const inode = inodeOf(draft);
    this.#stopListening();
    rmSync(draft, { force: true });
    server.on('error', (error) => this.#warnOnce(`cannot take a call: ${causeOf(error)}`));
    this.#listening = { server, inode, watcher: this.#watch(folder) };
    this.#timer ??= setInterval(() => this.#check(), CHECK_MS);
    return true;
  }

  async close(): Promise<void> {
    if (this.#state === 'closing') return this.closed;
    this.#state = 'closing';
    clearInterval(this.#timer);
    try {
      if (this.#ownsSocket) rmSync(this.#path, { force: true });
      this.#stopListening();
      await this.#service.close();
      await settlesWithin(Promise.all(this.#calls.values()), LAST_CALLS_MS);
      const dismissals = Array.from(this.#calls.keys(), (caller) => {
        caller.stderr.write('hive: the session was closed\n');
        return caller.exit(EXIT.unreachable);
      });
      await Promise.all(dismissals);
    } finally {
      this.#resolve();
    }
  }

  get #ownsSocket(): boolean {
    return inodeOf(this.#path) === this.#listening?.inode;
  }

  #stopListening(): void {
    this.#listening?.watcher?.close();
    this.#listening?.server.close();
  }

  /** Without a watcher, a removed socket is still noticed at the next check. */
  #watch(folder: string): FSWatcher | undefined {
    try {
      const watcher = watch(folder, () => setTimeout(() => this.#restoreSocket(), REMOVAL_MS)).on('error', () =>
        watcher.close(),
      );
      return watcher;
    } catch {
      return undefined;
    }
  }

  #check(): void {
    const now = performance.now();
    if (this.#calls.size > 0 || this.#service.isBusy) this.#activeAt = now;
    if (now - this.#activeAt > this.#service.idleMs) void this.close();
    else this.#restoreSocket();
  }

  /** Listens again if the socket has been removed, as programs that clean /tmp do to old files. */
  #restoreSocket(): void {
    if (this.#state !== 'open' || this.#ownsSocket) return;
    this.#state = 'listening again';
    void this.listen()
      .catch((error) => this.#warnOnce(`the session's socket is gone: ${causeOf(error)}`))
      .then(() => {
        if (this.#state !== 'closing') this.#state = 'open';
      });
  }

  #warnOnce(text: string): void {
    if (text !== this.#lastWarning) this.#service.warn(text);
    this.#lastWarning = text;
  }

  #accept(socket: Socket): void {
    let caller: RemoteCaller | undefined;
    // A broken connection concerns its own call alone, which hears of it when the socket closes.
    socket.on('error', () => socket.destroy()).setTimeout(REQUEST_MS, () => socket.destroy());
    receive<ClientMessage>(socket, LONGEST_MESSAGE, (message, body) => {
      if (caller) return caller.handle(message, body);
      if (this.#state === 'closing' || socket.writableEnded) return void socket.destroy();
      const hosts = message.type === 'status' ? (this.#service.hosts ?? '') : undefined;
      const finish = (status: number): void => {
        send(socket, { type: 'exit', status });
        socket.end();
      };
      send(socket, { type: 'greeting', protocol: PROTOCOL, version: this.#version, pid: process.pid, hosts });
      if (message.type === 'status') finish(EXIT.ok);
      else if (message.type === 'close') void this.close().then(() => finish(EXIT.ok));
      else if (message.type !== 'call' || message.protocol !== PROTOCOL) finish(EXIT.usage);
      else {
        socket.setTimeout(0);
        caller = new RemoteCaller(socket, message);
        this.#calls.set(caller, this.#run(caller));
      }
    });
  }

  async #run(caller: RemoteCaller): Promise<void> {
    await caller.exit(await this.#service.serve(caller));
    this.#calls.delete(caller);
    this.#activeAt = performance.now();
  }
}
