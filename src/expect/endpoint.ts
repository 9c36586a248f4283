import { type Duplex, finished, type Readable, type Writable } from 'node:stream';
import { causeOf, UsageError } from '../text/errors.js';
import type { Piped } from '../transport/local/piped.js';
import type { Pty } from '../transport/local/pty.js';
import type { Ending, Terminal, TerminalSize } from '../transport/transport.js';
import type { Exit } from './child.js';

/** What a child talks to. */
export interface Endpoint {
  readonly input: Writable;
  readonly outputs: readonly Readable[];
  /** Never rejects. */
  readonly exited: Promise<Exit>;
  /** `device` is its path, where it is on this machine. */
  readonly terminal?: { readonly device?: string; resize(size: TerminalSize): void };
  /** Where it is on this machine. */
  readonly program?: { readonly pid: number; kill(signal: NodeJS.Signals): void };
  close(): void;
}

const UNKNOWN: Exit = { exitCode: null, signal: null };
/** Time for a stream to send what was written last, such as a goodbye, before it is destroyed. */
const FLUSH_MS = 1000;

export function ptyEndpoint(pty: Pty): Endpoint {
  const close = (): void => pty.close();
  return {
    input: pty.stdin,
    outputs: [pty.stdout],
    exited: pty.exited.then(toExit),
    terminal: pty,
    program: pty,
    close,
  };
}

export function pipedEndpoint(piped: Piped): Endpoint {
  const outputs = [piped.stdout, piped.stderr];
  return { input: piped.stdin, outputs, exited: piped.exited.then(toExit), program: piped, close: () => piped.close() };
}

export function terminalEndpoint(terminal: Terminal): Endpoint {
  const exited = terminal.ended.then(toExit);
  return {
    input: terminal.stdin,
    outputs: [terminal.stdout],
    exited,
    terminal: { resize: (size) => terminal.resize(size) },
    close(): void {
      terminal.close();
      void exited.then(() => terminal.stdout.destroy());
    },
  };
}

/** A wrong stream would otherwise fail later, in an event handler, where the caller cannot catch it. */
export function checkStream(stream: unknown, kind: 'readable' | 'writable', what: string): void {
  const methods = kind === 'readable' ? ['on', 'pipe', 'pause', 'resume'] : ['write'];
  if (methods.every((name) => typeof Object(stream)[name] === 'function')) return;
  const hint = typeof stream === 'string' ? ', not a path: open it first' : '';
  throw new UsageError(`${what} takes a ${kind} stream${hint}`);
}

export function streamEndpoint(stream: Duplex): Endpoint {
  checkStream(stream, 'readable', 'fromStream');
  return {
    input: stream,
    outputs: [stream],
    exited: endOf(stream).then(() => UNKNOWN),
    close(): void {
      const timer = setTimeout(() => stream.destroy(), FLUSH_MS);
      finished(stream, { readable: false }, () => {
        clearTimeout(timer);
        stream.destroy();
      });
      if (stream.writable) stream.end();
    },
  };
}

/** Resolves when nothing more can be read: to the cause, if that was an error. Later errors stay handled. */
export function endOf(stream: Readable): Promise<string | undefined> {
  return new Promise((resolve) => {
    finished(stream, { writable: false }, (error) => {
      resolve(error && error.code !== 'ERR_STREAM_PREMATURE_CLOSE' ? causeOf(error) : undefined);
    });
  });
}

function toExit(ending: Ending): Exit {
  if (ending.kind === 'exit') return { exitCode: ending.code, signal: null };
  return ending.kind === 'signal' ? { exitCode: null, signal: `SIG${ending.signal}` as NodeJS.Signals } : UNKNOWN;
}
