import type { Duplex } from 'node:stream';
import { UsageError } from '../text/errors.js';
import { spawnPipedSync } from '../transport/local/piped.js';
import { spawnPty } from '../transport/local/pty.js';
import type { Child, ChildOptions, ForBytes } from './child.js';
import { spawnWithoutEcho } from './echo.js';
import { encodingOf } from './encodings.js';
import { type Endpoint, pipedEndpoint, ptyEndpoint, streamEndpoint } from './endpoint.js';
import { DEFAULT_SIZE, EndpointChild } from './endpoint-child.js';

export interface SpawnOptions extends ChildOptions {
  /** False gives the program pipes instead. Its stdout and stderr are then read as one stream. */
  readonly terminal?: boolean;
  /** The terminal's height (24). */
  readonly rows?: number;
  /** The terminal's width (80). */
  readonly cols?: number;
  /** False starts the terminal with echo off. */
  readonly echo?: boolean;
  /** The whole environment; the default is this process's. `TERM` is `xterm-256color` unless this sets it. */
  readonly env?: NodeJS.ProcessEnv;
  readonly cwd?: string;
}

/**
 * Starts a program whose output is read as bytes. A terminal changes some bytes, so binary data needs `terminal: false`.
 *
 * @example
 * await using child = spawn('gzip', ['-c', 'notes.txt'], { terminal: false, encoding: 'buffer' });
 * await child.expect(Buffer.of(0x1f, 0x8b));
 * const rest = await child.read();
 */
export function spawn(file: string, args: readonly string[], options: ForBytes<SpawnOptions>): Child<Buffer>;
/**
 * Starts a program on a terminal of its own. No shell is involved: `file` is looked up in `PATH`, and each of `args`
 * is one argument. Throws a `HiveError` if it cannot be started.
 *
 * @example
 * await using child = spawn('sh', ['-c', 'printf "Name? "; read name; echo "hello $name"']);
 * await child.expect('Name? ');
 * child.sendLine('Ada');
 * const { match } = await child.expect(/hello (\w+)\r\n/);
 */
export function spawn(file: string, args?: readonly string[], options?: SpawnOptions): Child;
export function spawn(
  file: string,
  args: readonly string[] = [],
  options: SpawnOptions | ForBytes<SpawnOptions> = {},
): Child<string | Buffer> {
  if (typeof file !== 'string' || !Array.isArray(args) || args.some((arg) => typeof arg !== 'string')) {
    throw new UsageError("give a program and a list of strings, as in spawn('ls', ['-l'], options)");
  }
  const { rows = DEFAULT_SIZE.rows, cols = DEFAULT_SIZE.cols, env, cwd } = options;
  const size = { rows, cols };
  const open = (): Endpoint => {
    if (options.terminal === false) return pipedEndpoint(spawnPipedSync(file, args, { env, cwd }));
    const start = options.echo === false ? spawnWithoutEcho : spawnPty;
    return ptyEndpoint(start(file, args, { size, env, cwd, term: env?.TERM }));
  };
  return new EndpointChild(open, size, options, encodingOf(options.encoding));
}

/**
 * Makes a child of a Duplex that is read as bytes.
 *
 * @example
 * import { connect } from 'node:net';
 * await using server = fromStream(connect(3306, 'localhost'), { encoding: 'buffer' });
 * const header = await server.read(4);
 * const greeting = await server.read(header.readUIntLE(0, 3));
 */
export function fromStream(stream: Duplex, options: ForBytes<ChildOptions>): Child<Buffer>;
/**
 * Makes a child of a socket, a serial port or any other Duplex. Closing the child closes the stream.
 *
 * @example
 * import { connect } from 'node:net';
 * await using redis = fromStream(connect(6379, 'localhost'));
 * redis.send('PING\r\n');
 * console.log(await redis.readLine());
 */
export function fromStream(stream: Duplex, options?: ChildOptions): Child;
export function fromStream(
  stream: Duplex,
  options: ChildOptions | ForBytes<ChildOptions> = {},
): Child<string | Buffer> {
  return new EndpointChild(() => streamEndpoint(stream), DEFAULT_SIZE, options, encodingOf(options.encoding));
}
