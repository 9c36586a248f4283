import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Host } from '../../hosts/host.js';
import { excerpt } from '../../text/clean.js';
import { causeOf, HiveError } from '../../text/errors.js';
import { settlesWithin } from '../../time/waits.js';
import type { Connection, Listener, Process, Terminal, TerminalSize } from '../transport.js';
import { type Piped, spawnPiped } from './piped.js';
import { type Pty, spawnPty } from './pty.js';
import { parseTemplate, type Template } from './template.js';
import { execThrough } from './template-exec.js';

/** A signal is often followed at once by `close()`. This is time for its channel to log in and deliver it. */
const HELPER_GRACE_MS = 3000;
const NO_TUNNELS = 'an exec template carries no tunnels; reach the host over SSH';
const REOPENABLE = { reopenable: true };

/** This machine, or whatever `host.exec` reaches. `timeoutMs` limits the wait for a template's shell in `exec`. */
export function openLocal(host: Host, timeoutMs: number, closed?: () => void): Connection {
  return new LocalConnection(host.exec === undefined ? undefined : parseTemplate(host.exec, host), timeoutMs, closed);
}

class LocalConnection implements Connection {
  readonly channelsShareHost: boolean;
  readonly #programs = new Map<Pty | Piped, 'command' | 'helper'>();
  readonly #starting = new Set<Promise<unknown>>();
  readonly #closing = new AbortController();
  readonly #tunnels = new Set<Duplex>();
  readonly #template: Template | undefined;
  readonly #timeoutMs: number;
  readonly #closed: (() => void) | undefined;

  constructor(template: Template | undefined, timeoutMs: number, closed: (() => void) | undefined) {
    this.#closed = closed;
    this.#template = template;
    this.#timeoutMs = timeoutMs;
    this.channelsShareHost = template === undefined;
  }

  get isOpen(): boolean {
    return !this.#closing.signal.aborted;
  }

  openTerminal(size: TerminalSize): Promise<Terminal> {
    const { file, args } = this.#template?.onTerminal ?? { file: loginShell(), args: ['-l'] };
    return this.#own('command', async () => spawnPty(file, args, { size }));
  }

  exec(command: string): Promise<Process> {
    if (!this.#template) return this.#own('command', () => spawnPiped(loginShell(), ['-c', command], REOPENABLE));
    const { file, args } = this.#template.onPipes;
    return execThrough(
      this.#template,
      command,
      (role) => this.#own(role, () => spawnPiped(file, args, REOPENABLE)),
      this.#timeoutMs,
    );
  }

  async openSftp(): Promise<undefined> {
    return undefined;
  }

  async openTunnel(hostname: string, port: number): Promise<Duplex> {
    const failure = `cannot open a tunnel to ${excerpt(hostname)}:${port}`;
    if (this.#template) throw new HiveError(`${failure}: ${NO_TUNNELS}`);
    this.#checkOpen();
    try {
      const socket = connect({ host: hostname, port, allowHalfOpen: true, noDelay: true });
      this.#tunnels.add(socket);
      socket.once('close', () => this.#tunnels.delete(socket));
      await once(socket, 'connect', { signal: this.#closing.signal });
      return socket;
    } catch (cause) {
      throw new HiveError(`${failure}: ${causeOf(cause instanceof AggregateError ? cause.errors[0] : cause)}`, {
        cause,
      });
    }
  }

  async listen(hostname: string, port: number, accept: (stream: Duplex) => void): Promise<Listener> {
    const failure = `cannot listen on ${excerpt(hostname)}:${port}`;
    if (this.#template) throw new HiveError(`${failure}: ${NO_TUNNELS}`);
    this.#checkOpen();
    const { signal } = this.#closing;
    const server = createServer({ allowHalfOpen: true, noDelay: true }, accept);
    try {
      await once(server.listen({ host: hostname, port, signal }), 'listening', { signal });
    } catch (cause) {
      throw new HiveError(`${failure}: ${causeOf(cause)}`, { cause });
    }
    return { port: (server.address() as AddressInfo).port, close: async () => void server.close() };
  }

  async close(): Promise<void> {
    this.#closing.abort();
    for (const tunnel of this.#tunnels) tunnel.destroy();
    await Promise.allSettled(this.#starting);
    const helpers = [...this.#programs].flatMap(([program, role]) => (role === 'helper' ? program.exited : []));
    await settlesWithin(Promise.all(helpers), HELPER_GRACE_MS);
    for (const program of this.#programs.keys()) program.close();
    this.#closed?.();
  }

  async #own<Program extends Pty | Piped>(role: 'command' | 'helper', start: () => Promise<Program>): Promise<Program> {
    this.#checkOpen();
    const starting = start().then((program) => {
      this.#programs.set(program, role);
      void program.ended.then(() => this.#programs.delete(program));
      return program;
    });
    this.#starting.add(starting);
    return starting.finally(() => this.#starting.delete(starting));
  }

  #checkOpen(): void {
    if (!this.isOpen) throw new HiveError('the connection is closed');
  }
}

function loginShell(): string {
  return process.env.SHELL || '/bin/sh';
}
