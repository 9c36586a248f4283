import type { Readable } from 'node:stream';
import { setImmediate } from 'node:timers/promises';
import { localTask } from '../pool/local-task.js';
import type { Step } from '../rollout/step.js';
import { checkCommand } from '../session/runner.js';
import { spawnPiped } from '../transport/local/piped.js';
import type { Context } from './command.js';
import type { Frontend } from './frontend.js';

/** An unfinished line is shown anyway at this length, so that a program without newlines cannot fill the memory. */
const LONGEST_LINE = 65_536;

/** Runs a line on this machine, and shows what it prints. */
export async function runLocally(
  { session, frontend, signal, notify }: Context,
  { line }: { line: string },
): Promise<void> {
  const { cwd, env } = session;
  const program = await spawnPiped(env.SHELL || '/bin/sh', ['-c', line], { cwd, env, umask: session.options.umask });
  const stop = (): void => program.close();
  signal.addEventListener('abort', stop);
  program.stdin.end();
  const flushes = [program.stdout, program.stderr].map((stream) => showLines(stream, frontend));
  const ending = await program.ended;
  signal.removeEventListener('abort', stop);
  for (const flush of flushes) flush();
  if (ending.kind === 'lost' || (ending.kind === 'exit' && ending.code === 0)) return;
  notify('warning', ending.kind === 'exit' ? `local: exit ${ending.code}` : `local: killed by SIG${ending.signal}`);
  session.runner.fail({ status: 'failed', exit: ending.kind === 'exit' ? ending.code : null });
}

/** In a rollout the line runs once for each host, with that host's name and values. */
export function localStep({ session, line: command }: Context, { line }: { line: string }): Step {
  const { cwd, env, umask } = session.options;
  checkCommand(line);
  const settings = { line, cwd, env, umask, valuesOf: (host: string) => session.values.of(host) };
  return {
    command,
    shellText: line,
    channel: 'own',
    kind: 'local',
    concurrency: session.options.concurrency,
    get task() {
      return localTask(session.client.pool, session.runner.limits, settings);
    },
  };
}

function showLines(stream: Readable, frontend: Frontend): () => void {
  let unfinished = '';
  const flush = (): void => {
    if (unfinished !== '') frontend.show(`${unfinished}\n`);
    unfinished = '';
  };
  stream.setEncoding('utf8').on('data', (piece: string) => {
    const text = unfinished + piece;
    const cut = text.lastIndexOf('\n') + 1;
    if (cut > 0) frontend.show(text.slice(0, cut));
    unfinished = text.slice(cut);
    if (unfinished.length > LONGEST_LINE) flush();
    // A flood must leave room for keys, and wait for a slow reader.
    stream.pause();
    void Promise.all([setImmediate(), frontend.caughtUp?.()]).then(() => stream.resume());
  });
  return flush;
}
