import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Interpreter } from '../../src/commands/interpreter.js';
import { Catalog } from '../../src/hosts/catalog.js';
import type { Host } from '../../src/hosts/host.js';
import { OWNER } from '../../src/pool/events.js';
import { HostPool } from '../../src/pool/host-pool.js';
import type { Result } from '../../src/results/result.js';
import { toResult } from '../../src/results/result.js';
import { Lines } from '../../src/session/line-queue.js';
import { DEFAULTS, Session } from '../../src/session/session.js';
import { quote } from '../../src/text/quote.js';
import { createConnector } from '../../src/transport/connector.js';
import { locate } from './needs.js';
import { scratch } from './scratch.js';

/** The path of a shell. BusyBox is ash only when it is called so. */
export function shellPath(name: string, folder: string): string {
  if (name !== 'busybox') return locate(name) as string;
  symlinkSync(locate('busybox') as string, join(folder, 'ash'));
  return join(folder, 'ash');
}

/** Keeps zsh's first-run menu and fish's scan of the manual pages out of a new home. */
export function furnish(home: string): void {
  writeFileSync(join(home, '.zshrc'), '');
  mkdirSync(join(home, '.local/share/fish/generated_completions'), { recursive: true });
}

/** A host that is a shell on this machine, in a home of its own. */
export function localHost(name: string, shell = 'sh', files: Record<string, string> = {}): Host & { home: string } {
  const home = scratch();
  furnish(home);
  for (const [file, text] of Object.entries(files)) writeFileSync(join(home, file), text);
  const exec = `env HOME=${quote(home)} sh -c 'cd; exec "$0" -l' ${quote(shellPath(shell, home))}`;
  return { name, hostname: name, exec, home };
}

/** The session and the command table, as a front end sees them. It closes with the test. */
export async function openHive(
  hosts: Host[],
  options: { loginTimeoutMs?: number; spare?: Host[]; configFile?: string } = {},
) {
  const { loginTimeoutMs = 40_000, spare = [], configFile = 'none' } = options;
  const catalog = await Catalog.load({ extra: { hosts: [...hosts, ...spare] } });
  const connector = createConnector({ configFile, concurrency: 8, timeoutMs: loginTimeoutMs });
  const pool = new HostPool({ connector, logins: 'shells', loginTimeoutMs });
  pool.add(hosts);
  const session = new Session(pool, { ...DEFAULTS, role: OWNER, catalog, cwd: process.cwd(), env: process.env });
  onTestFinished(() => session.close());
  const seen = { shown: '', notices: '', terminal: '', idle: '', results: [] as Result[] };
  session.on('notice', ({ text }) => (seen.notices += `${text}\n`));
  session.on('terminal', (_, chunk) => (seen.terminal += chunk));
  session.on('output', (_, chunk, __, run) => (seen.idle += run ? '' : chunk));
  session.on('result', (result) => seen.results.push(toResult(result)));
  const frontend = { colour: false, show: (text: string) => (seen.shown += text), quit: () => {} };
  const interpreter = new Interpreter(session, frontend);
  await session.client.connect();

  /** Runs lines, and gives the last command's results. */
  const script = async (...lines: string[]) => {
    await interpreter.runLines(new Lines(lines.join('\n')), { signal: new AbortController().signal });
    return session.results.newest?.results.map(toResult) ?? [];
  };
  const run = async (...lines: string[]) => (await script(...lines))[0] as Result;
  const output = async (...lines: string[]) => (await run(...lines)).stdout;
  return { worker: pool.workersOf(session.targets)[0], pool, session, interpreter, seen, script, run, output };
}
