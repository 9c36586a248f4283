// Running the scripts of scripts/ on a host, and reading what they say.
import { interruptThenKill } from '../pool/run.js';
import { untilReady } from '../pool/shell-task.js';
import type { TaskHost } from '../pool/task.js';
import type { Shell } from '../shell/persistent/shell.js';
import { excerpt } from '../text/clean.js';
import { causeOf, HiveError } from '../text/errors.js';
import { MarkScanner, type Reading } from '../text/mark-scanner.js';
import { quote } from '../text/quote.js';
import { Tail } from '../text/tail.js';
import { newToken } from '../text/token.js';
import { unlessAborted } from '../time/waits.js';
import type { Connection } from '../transport/transport.js';
import RECORDS from './scripts/records.sh';

/** Where a host's jobs are, and the two ways to reach them. */
export interface Place {
  readonly connection: Connection;
  readonly shell: Shell;
  /** The folder that holds them, as a word for a shell. */
  readonly root: string;
}

export interface ScriptRequest {
  /** These follow records.sh. */
  readonly scripts: readonly string[];
  /** Shell code that calls their functions. */
  readonly call: string;
  /** Each becomes the variable `hive_KEY`, and is a word for a shell. */
  readonly variables?: Readonly<Record<string, string>>;
  /** Only a script in the persistent shell can be given input. */
  readonly input?: string;
  /** Takes each line that the script prints with `say`, split into words. */
  onMessage(words: readonly string[]): void;
  onText?(chunk: Buffer): void;
}

/** The channel or the shell went away before the script had ended. */
export class LinkLost extends HiveError {}

/** A job's name, as a file name, takes at most 192 of these bytes. */
const LONGEST_MESSAGE = 4096;
const KEPT_TEXT_BYTES = 1024;
/** The time that a script in the shell gets to end after it has been killed. */
const KILL_MS = 10_000;
const LF = 0x0a;

/** A host's `env` may name another folder than the usual one in HIVE_JOBS. */
export function placeOf({ host, shell, connection }: TaskHost): Place {
  if (!shell || !connection) throw new LinkLost('the host is not logged in');
  const { prompt, home } = shell.info;
  if (prompt.kind !== 'shell') throw new HiveError("jobs need a shell, and the host is at another program's prompt");
  const chosen = host.env?.HIVE_JOBS;
  const root = chosen?.startsWith('/') ? chosen : home && `${home}/${chosen || '.local/state/hive/jobs'}`;
  if (!root) throw new HiveError('there is no folder for jobs, since HOME is not set');
  return { connection, shell, root: quote(root) };
}

/** Whether a second channel reaches the same user on the same machine as a typed line does. */
export function canRunBeside({ connection, shell }: Place): boolean {
  return connection.channelsShareHost && shell.info.depth === 1;
}

/** One run of a script on one host. Each way to run it rejects with `LinkLost`, or with the signal's reason. */
export class Script {
  readonly token = newToken();
  readonly #place: Place;
  readonly #request: ScriptRequest;
  readonly #scanner: MarkScanner<string[]>;
  readonly #text = new Tail(KEPT_TEXT_BYTES);
  #channel: { pause(): void; resume(): void } | undefined;
  #isPaused = false;

  constructor(place: Place, request: ScriptRequest) {
    this.#place = place;
    this.#request = request;
    this.#scanner = new MarkScanner(`\x1e${this.token} `, readMessage, {
      onText: (chunk) => {
        this.#text.push(chunk);
        request.onText?.(chunk);
      },
      onMark: (words) => {
        request.onMessage(words);
        return true;
      },
    });
  }

  /** The last line that was no message. After a failure it is usually the cause. */
  get lastWords(): string {
    return excerpt(this.#text.last().toString().trim().split('\n').at(-1) ?? '', 200) || 'the host gave no reason';
  }

  /** Runs it where a typed line would run, and leaves the shell alone if that can be done. */
  run(signal: AbortSignal): Promise<void> {
    return canRunBeside(this.#place) ? this.runBeside(signal) : this.runInShell(signal);
  }

  /** The caller must have the shell to itself. */
  async runInShell(signal: AbortSignal): Promise<void> {
    const { shell } = this.#place;
    const { input } = this.#request;
    if (shell.busyUntil !== undefined) await unlessAborted(untilReady(shell), signal);
    signal.throwIfAborted();
    if (shell.closedBecause !== undefined) throw new LinkLost(shell.closedBecause);
    // `_hive_put` is the gate's own printf. It is a built-in in every shell, so the input shows in no list of processes.
    const command = input === undefined ? this.#command : `{ _hive_put ${quote(input)} | ${this.#command}; } 3<&0`;
    const sink = { onTerminal: () => {}, onOutput: (chunk: Buffer) => this.#scanner.push(chunk) };
    // A failure must not end a shell that is under `set -e`.
    const execution = shell.run(`${command} || :`, sink, { own: true });
    const interrupt = (): void => void (shell.execution === execution && shell.interrupt());
    const stop = (): void => void interruptThenKill(interrupt, execution.done, KILL_MS);
    signal.addEventListener('abort', stop);
    const { status, error } = await execution.done;
    signal.removeEventListener('abort', stop);
    signal.throwIfAborted();
    if (status === 'disconnected') throw new LinkLost(error);
  }

  /** The script goes on standard input, since a login shell may be csh, and Dropbear takes only a short command. */
  async runBeside(signal: AbortSignal): Promise<void> {
    const { connection } = this.#place;
    signal.throwIfAborted();
    const opening = connection.exec('exec /bin/sh -s').catch((error: unknown) => {
      throw connection.isOpen ? error : new LinkLost(causeOf(error));
    });
    const running = opening.then(async (process) => {
      const close = (): void => process.close();
      if (signal.aborted) return close();
      signal.addEventListener('abort', close);
      process.stdout.on('data', (chunk: Buffer) => signal.aborted || this.#scanner.push(chunk));
      process.stderr.on('data', (chunk: Buffer) => this.#text.push(chunk));
      this.#channel = process.stdout;
      this.setPaused(this.#isPaused);
      process.stdin.write(`${this.#command}; exit\n`);
      const ending = await process.ended;
      signal.removeEventListener('abort', close);
      close();
      if (ending.kind === 'lost') throw new LinkLost(ending.reason);
    });
    await unlessAborted(running, signal);
  }

  /** Backpressure for a script beside the shell. The shell has its own. */
  setPaused(paused: boolean): void {
    this.#isPaused = paused;
    this.#channel?.[paused ? 'pause' : 'resume']();
  }

  /** The text is in the environment, so that `pkill -f sleep` does not take a job's helpers for what it seeks. */
  get #command(): string {
    const { scripts, call, variables } = this.#request;
    const script = quote([RECORDS, ...scripts, 'eval "$*"'].join('\n'));
    const all = { ...variables, token: this.token, root: this.#place.root, script };
    const assignments = Object.entries(all).map(([name, word]) => `hive_${name}=${word}`);
    return `${assignments.join(' ')} /bin/sh -c 'eval "$hive_script"' hive-job ${quote(call)}`;
  }
}

function readMessage(bytes: Buffer, start: number): Reading<string[]> {
  const end = bytes.indexOf(LF, start);
  if (end === -1) return bytes.length - start < LONGEST_MESSAGE ? 'unfinished' : 'text';
  return { mark: bytes.toString('utf8', start, end).trim().split(' '), end: end + 1 };
}
