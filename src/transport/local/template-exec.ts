import type { Readable } from 'node:stream';
import { excerpt } from '../../text/clean.js';
import { HiveError } from '../../text/errors.js';
import { newToken } from '../../text/token.js';
import type { Ending, Process } from '../transport.js';
import { bootstrapLine, commandLine, signalLine } from './bootstrap.js';
import { ExitMarkFilter } from './exit-mark.js';
import type { Piped } from './piped.js';
import type { Template } from './template.js';

/** Starts the template on pipes. A `helper` is allowed a moment to finish when the connection closes. */
type StartTemplate = (role: 'command' | 'helper') => Promise<Piped>;

/** Enough of a greeting's end to quote in an error and to hold our mark. */
const MAX_GREETING = 4096;
const INEXACT = 'which would alter the data; take out its terminal flag (such as -t), or use a persistent shell';

/** Runs one command through a template's shell, exactly, or fails before the command is sent. */
export async function execThrough(
  template: Template,
  command: string,
  start: StartTemplate,
  timeoutMs: number,
): Promise<Process> {
  const tool = excerpt(template.onPipes.file);
  if (command.includes('\0')) throw new HiveError('cannot run a command that holds a NUL character');
  const token = newToken();
  const piped = await start('command');
  piped.stdin.write(bootstrapLine(token, template.shellVariable));
  const pid = await handshake(piped, token, timeoutMs).catch((cause: Error) => {
    piped.close();
    throw new HiveError(`cannot run a command through ${tool}: ${cause.message}`);
  });
  piped.stdin.write(commandLine(command));

  const stderr = piped.stderr.pipe(new ExitMarkFilter(`${token}:exit `));
  let sent: string | undefined;
  let over = false;
  const stderrRead = new Promise((done) => stderr.once('close', done));
  const ended = piped.ended.then(async (ending): Promise<Ending> => {
    over = true;
    if (ending.kind === 'lost') return ending;
    await stderrRead;
    if (stderr.code !== undefined) return { kind: 'exit', code: stderr.code };
    if (sent) return { kind: 'signal', signal: sent };
    return { kind: 'lost', reason: `${tool} ${describe(ending)} before the command ended` };
  });
  const signal = (name: 'INT' | 'TERM' | 'KILL'): void => {
    if (over) return;
    sent = name;
    // Tools such as docker and ssh pass no signal on. With no second channel, the tool itself is all we can reach.
    start('helper').then(
      (helper) => {
        helper.stdout.resume();
        helper.stderr.resume();
        helper.stdin.end(signalLine(token, pid, name));
      },
      () => piped.signal(name),
    );
  };
  return { stdin: piped.stdin, stdout: piped.stdout, stderr, ended, signal, close: () => piped.close() };
}

/** Resolves to the runner's process id, with both streams read up to its greeting and no further. */
function handshake(piped: Piped, token: string, timeoutMs: number): Promise<number> {
  return new Promise((resolve, reject) => {
    const said = { stdout: '', stderr: '' };
    const stops = (['stdout', 'stderr'] as const).map((name) =>
      watch(piped[name], (text) => {
        said[name] = (said[name] + text).slice(-MAX_GREETING);
        judge();
      }),
    );
    const stop = (): void => {
      clearTimeout(timer);
      for (const stopWatching of stops) stopWatching();
    };
    const fail = (reason: string): void => {
      stop();
      reject(new Error(reason));
    };
    const failQuoting = (reason: string): void => {
      const lines = `${said.stdout}\n${said.stderr}`.split('\n').filter((line) => !line.includes(token));
      const words = excerpt(lines.join('\n').trim().split('\n').slice(-3).join('\n'));
      fail(words ? `${reason}: ${words}` : `${reason}; the template must start a shell that reads its input (-i)`);
    };
    const judge = (): void => {
      const ready = new RegExp(`${token}:ready (\\d+)(\r*)\n`).exec(said.stdout);
      if (said.stdout.includes(`${token}:terminal`) || ready?.[2]) fail(`it puts a terminal in the way, ${INEXACT}`);
      else if (said.stdout.includes(`${token}:stderr`)) fail('it mixes stderr into stdout; use a persistent shell');
      else if (ready && said.stderr.includes(`${token}:stderr\n`)) {
        stop();
        resolve(Number(ready[1]));
      }
    };
    const timer = setTimeout(() => failQuoting(`no shell answered within ${timeoutMs / 1000} s`), timeoutMs);
    void piped.ended.then((ending) => failQuoting(`it ${describe(ending)}`));
  });
}

/** Reads until the returned function is called, and leaves the stream so that a later `data` listener starts it again. */
function watch(stream: Readable, onText: (text: string) => void): () => void {
  const read = (): void => {
    for (let chunk: Buffer | null = stream.read(); chunk; chunk = stream.read()) onText(chunk.toString());
  };
  stream.on('readable', read);
  return () => stream.off('readable', read);
}

function describe(ending: Ending): string {
  if (ending.kind === 'exit') return `exited with ${ending.code}`;
  return ending.kind === 'signal' ? `was killed by SIG${ending.signal}` : 'was closed';
}
