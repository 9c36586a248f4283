// Runs the local programs that print hosts: the lines of "sources", and Ansible's executable inventories.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Duplex, Readable } from 'node:stream';
import { excerpt } from '../text/clean.js';
import { causeOf, UsageError } from '../text/errors.js';
import { settlesWithin, unlessAborted } from '../time/waits.js';
import type { ReadContext } from './inventory.js';
import { checkSize, MAX_LIST_BYTES, MAX_LIST_MIB } from './limits.js';

// The cause of a failure comes last, and more than this would bury the message.
const STDERR_QUOTED = 400;
// A daemon that the program started may hold stderr open for good.
const STDERR_GRACE_MS = 200;

// Enough to hide the wait for a remote service, and few enough for it to bear.
export const RUNS_AT_ONCE = 8;

// The program has a process group of its own, so that a whole pipeline can be ended. A watcher kills that group unless
// it is sent a line, which also covers Ctrl-C and hive's own death.
const WATCHED = '{ read -r _ <&3 || kill -s KILL 0; } >/dev/null 2>&1 & exec "$@" 3<&-';

/** The program exited with a code other than 0, and printed nothing at all. */
export class SilentFailure extends UsageError {}

/** What the program printed. `label` starts every message about it. */
export async function runProgram(argv: readonly string[], label: string, context: ReadContext): Promise<Buffer> {
  const { cwd, env, timeoutMs, signal, warn } = context;
  signal?.throwIfAborted();
  const child = spawn('/bin/sh', ['-c', WATCHED, 'sh', ...argv], {
    cwd,
    env,
    detached: true,
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  });
  let stderr = '';
  const failure = (cause: string): UsageError =>
    new UsageError(`${label} ${cause}${stderr.trim() && `: ${excerpt(stderr, STDERR_QUOTED + 1)}`}`);
  await once(child, 'spawn').catch((error: unknown) => {
    throw failure(`could not be started: ${causeOf(error)}`);
  });
  const [, output, errors, watcher] = child.stdio as [null, Readable, Readable, Duplex, undefined];
  errors.setEncoding('utf8').on('data', (text: string) => {
    stderr += text;
    if (stderr.length > STDERR_QUOTED) stderr = `…${stderr.slice(-STDERR_QUOTED).replace(/^.*\n(?=\S)/, '')}`;
  });
  const stderrEnd = once(errors, 'close');
  // A write fails if the program has killed its own group, which leaves nothing to watch.
  watcher.on('error', () => watcher.destroy());
  const ending = Promise.all([readAll(output, failure), once(child, 'exit')]);
  try {
    const inTime = await unlessAborted(settlesWithin(ending, timeoutMs), signal);
    if (!inTime)
      throw failure(`did not end within ${timeoutMs / 1000} s (${context.vocabulary.loginTimeout} sets this limit)`);
    const [stdout, [code, killedBy]] = await ending;
    await new Promise((resolve) => watcher.write('\n', resolve));
    await settlesWithin(stderrEnd, STDERR_GRACE_MS);
    if (code && stdout.length + stderr.length === 0) throw new SilentFailure(`${label} failed with exit code ${code}`);
    if (code !== 0) throw failure(code === null ? `was ended by ${killedBy}` : `failed with exit code ${code}`);
    checkSize(stdout, `${label}: output`);
    if (stderr.trim() === '') return stdout;
    // The exit code of a pipeline is that of its last command, so this is how `failing | sort` shows.
    if (stdout.length < STDERR_QUOTED && stdout.toString().trim() === '') throw failure('printed only an error');
    warn(`${label} said: ${excerpt(stderr, STDERR_QUOTED + 1)}`);
    return stdout;
  } finally {
    for (const stream of [output, errors, watcher]) stream.destroy();
  }
}

async function readAll(output: AsyncIterable<Buffer>, failure: (cause: string) => UsageError): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of output) {
    size += chunk.length;
    if (size > MAX_LIST_BYTES) throw failure(`printed more than ${MAX_LIST_MIB} MiB`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
