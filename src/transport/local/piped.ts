import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { PassThrough, type Readable } from 'node:stream';
import { withUmask } from '../../text/files.js';
import type { Ending, Process } from '../transport.js';
import { PIPE_MAKER, takePipes } from './pipes.js';
import { CLOSED, cannotStart, checkProgram, HANGUP_GRACE_MS, type ProgramOptions, sendSignal } from './program.js';
import { openMasters } from './pty-master.js';

/** A local program with no terminal, in a session and process group of its own. */
export interface Piped extends Process {
  readonly pid: number;
  /** How the program ended, as soon as it has: unlike `ended` this waits for no reader, and outlasts `close()`. */
  readonly exited: Promise<Ending>;
  /** Signals the whole group. Does nothing once the program has ended and nobody holds its output open. */
  kill(signal: NodeJS.Signals): void;
}

interface PipedOptions extends ProgramOptions {
  /** For a user's command, which may open `/dev/stdin` or `/dev/stderr`. It costs a few milliseconds on Linux. */
  readonly reopenable?: boolean;
  /** The default is this process's. */
  readonly umask?: number;
}

export async function spawnPiped(file: string, args: readonly string[], options: PipedOptions = {}): Promise<Piped> {
  checkProgram(file, args, options);
  const needsPipes = options.reopenable && process.platform === 'linux';
  const pipes = needsPipes ? await takePipes(start('/bin/sh', ['-c', PIPE_MAKER], { env: {} })) : undefined;
  const streams = pipes?.ours.map((fd, index) => new Socket({ fd, readable: index > 0, writable: index === 0 }));
  try {
    const child = withUmask(options.umask, () => start(file, args, options, pipes?.theirs));
    if (child.pid === undefined) throw cannotStart(file, await new Promise((settle) => child.once('error', settle)));
    return adopt(file, child, streams);
  } catch (error) {
    for (const stream of streams ?? []) stream.destroy();
    throw error;
  } finally {
    for (const fd of pipes?.theirs ?? []) closeSync(fd);
  }
}

/** Node tells why a start failed only later, so this form cannot name every cause. */
export function spawnPipedSync(file: string, args: readonly string[], options: ProgramOptions = {}): Piped {
  checkProgram(file, args, options);
  return adopt(file, start(file, args, options));
}

function start(file: string, args: readonly string[], options: ProgramOptions, fds?: readonly number[]): ChildProcess {
  let nothing: number | undefined;
  try {
    nothing = openSync('/dev/null', 'r');
    const stdio: ('pipe' | 'ignore' | number)[] = fds ? [...fds] : ['pipe', 'pipe', 'pipe'];
    // The child would inherit every open terminal, and could type into it. It gets /dev/null in those places.
    for (const fd of openMasters()) stdio[fd] = nothing;
    const { env, cwd } = options;
    return spawn(file, args, { env, cwd, detached: true, stdio: Array.from(stdio, (use) => use ?? 'ignore') });
  } catch (error) {
    throw cannotStart(file, error);
  } finally {
    if (nothing !== undefined) closeSync(nothing);
  }
}

function adopt(file: string, child: ChildProcess, streams?: readonly Socket[]): Piped {
  const { pid } = child;
  const [stdin, rawOut, rawErr] = streams ?? ([child.stdin, child.stdout, child.stderr] as const);
  if (pid === undefined || !stdin || !rawOut || !rawErr) {
    // The event that follows is this same failure.
    child.once('error', () => {});
    throw cannotStart(file, 'its interpreter is missing, or there are too many processes or open files');
  }
  // A program need not read its input; how it ended says what matters.
  stdin.on('error', () => {});
  const input = new PassThrough();
  input.pipe(stdin);
  stdin.once('close', () => input.unpipe(stdin).resume());
  const [stdout, stderr] = [relay(rawOut), relay(rawErr)];

  let gone = false;
  let killer: NodeJS.Timeout | undefined;
  void Promise.all([child, rawOut, rawErr].map(closed)).then(() => {
    gone = true;
    stdin.destroy();
    clearTimeout(killer);
  });
  const kill = (signal: NodeJS.Signals): void => {
    if (!gone) sendSignal(-pid, signal);
  };
  const exited = new Promise<Ending>((settle) => {
    child.once('exit', (code, signal) => {
      settle(signal ? { kind: 'signal', signal: signal.slice('SIG'.length) } : { kind: 'exit', code: code ?? 0 });
    });
  });
  let end: (ending: Ending) => void;
  const ended = new Promise<Ending>((settle) => {
    end = settle;
    void Promise.all([exited, closed(stdout), closed(stderr)]).then(([ending]) => settle(ending));
  });
  const close = (): void => {
    end(CLOSED);
    kill('SIGHUP');
    kill('SIGCONT');
    if (!gone) killer ??= setTimeout(() => kill('SIGKILL'), HANGUP_GRACE_MS);
    for (const stream of [stdin, rawOut, rawErr]) stream.destroy();
  };
  return { pid, stdin: input, stdout, stderr, exited, ended, kill, close, signal: (name) => kill(`SIG${name}`) };
}

function closed(emitter: NodeJS.EventEmitter): Promise<void> {
  return new Promise((done) => emitter.once('close', done));
}

/** At a child's exit Node discards whatever output has no reader yet. This stream keeps it. */
function relay(source: Readable): Readable {
  const kept = new PassThrough();
  source.pipe(kept);
  source.on('error', () => kept.end()).once('close', () => kept.end());
  kept.once('close', () => source.destroy());
  return kept;
}
