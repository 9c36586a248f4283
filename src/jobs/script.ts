// Running the scripts of scripts/ on a host, and reading what they say.
import { posix } from 'node:path';
import { interruptThenKill } from '../pool/run.js';
import { untilReady } from '../pool/shell-task.js';
import type { TaskHost } from '../pool/task.js';
import type { Shell } from '../shell/persistent/shell.js';
import type { ShellState } from '../shell/persistent/shell-state.js';
import { excerpt } from '../text/clean.js';
import { causeOf, HiveError } from '../text/errors.js';
import { MarkScanner, type Reading } from '../text/mark-scanner.js';
import { quote } from '../text/quote.js';
import { Tail } from '../text/tail.js';
import { newToken } from '../text/token.js';
import { unlessAborted } from '../time/waits.js';
import type { Connection } from '../transport/transport.js';
import INNER_SHELL from './scripts/inner-shell.sh';
import RECORDS from './scripts/records.sh';

/** Where a host's jobs are, and the two ways to reach them. */
export interface Place {
  readonly connection: Connection;
  readonly shell: Shell;
  /** The folder that holds them, as a word for a shell. */
  readonly root: string;
  /** In a shell that the user has started from the login shell: the arguments of `use_login_folder`. */
  readonly login: string | undefined;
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

/** A host's `env` may name another in HIVE_JOBS. */
const USUAL_FOLDER = '.local/state/hive/jobs';
/** It leaves room for a job's name, and for the numbers of processes that would not stop. */
const LONGEST_MESSAGE = 4096;
const KEPT_TEXT_BYTES = 1024;
/** The time that a script in the shell gets to end after it has been killed. */
const KILL_MS = 10_000;
const LF = 0x0a;

/** The source that each shell holds in `_hive_job`. A shell reads its terminal byte by byte, so typing it again is slow. */
const stored = new WeakMap<ShellState, string | undefined>();

export function placeOf({ host, shell, connection }: TaskHost): Place {
  if (!shell || !connection) throw new LinkLost('the host is not logged in');
  const { prompt, home, depth } = shell.info;
  if (prompt.kind !== 'shell') throw new HiveError("jobs need a shell, and the host is at another program's prompt");
  if (!home) throw new HiveError('there is no folder for jobs, since HOME is not set');
  const rootIn = (folder: string): string => quote(posix.resolve(folder, host.env?.HIVE_JOBS || USUAL_FOLDER));
  const [first] = shell.channel.shells;
  const login = depth > 1 && first?.home ? `${first.pid} ${quote(first.home)} ${rootIn(first.home)}` : undefined;
  return { connection, shell, root: rootIn(home), login };
}

/** One run of a script on one host. Each way to run it rejects with `LinkLost`, or with the signal's reason. */
export class Script {
  readonly token = newToken();
  /** Whether the folder is that of the user who logged in, where any later hive looks. */
  usesLoginFolder: boolean;
  readonly #place: Place;
  readonly #request: ScriptRequest;
  readonly #scanner: MarkScanner<string[]>;
  readonly #text = new Tail(KEPT_TEXT_BYTES);
  #channel: { pause(): void; resume(): void } | undefined;
  #isPaused = false;
  #hasSpoken = false;

  constructor(place: Place, request: ScriptRequest) {
    this.usesLoginFolder = place.shell.info.depth === 1 && place.shell.takesSudoPassword;
    this.#place = place;
    this.#request = request;
    this.#scanner = new MarkScanner(`\x1e${this.token} `, readMessage, {
      onText: (chunk) => {
        this.#text.push(chunk);
        request.onText?.(chunk);
      },
      onMark: (words) => {
        this.#hasSpoken = true;
        if (words[0] === 'login-folder') this.usesLoginFolder = true;
        else request.onMessage(words);
        return true;
      },
    });
  }

  /** The last line that was no message. After a failure it is usually the cause. */
  get lastWords(): string {
    return excerpt(this.#text.last().toString().trim().split('\n').at(-1) ?? '', 200) || 'the host gave no reason';
  }

  /**
   * Runs it where a typed line would run. A second channel leaves the shell alone and changes no byte, so that is tried
   * first. The script ends there without a word if that channel is another user's, or a forced command has taken it.
   */
  async run(signal: AbortSignal, inShell = () => this.runInShell(signal)): Promise<void> {
    const { connection, shell } = this.#place;
    if (connection.channelsShareHost && shell.info.depth === 1) await this.#runBeside(signal);
    if (!this.#hasSpoken) await inShell();
  }

  /** The caller must have the shell to itself. */
  async runInShell(signal: AbortSignal): Promise<void> {
    const { shell } = this.#place;
    const { input } = this.#request;
    if (shell.busyUntil !== undefined) await unlessAborted(untilReady(shell), signal);
    signal.throwIfAborted();
    if (shell.closedBecause !== undefined) throw new LinkLost(shell.closedBecause);
    // `_hive_put` is the gate's own printf. It is a built-in in every shell, so the input shows in no list of processes.
    const call = this.#commandFor('"${_hive_job-}"');
    const command = input === undefined ? call : `{ _hive_put ${quote(input)} | ${call}; } 3<&0`;
    const state = shell.channel.shell;
    const text = this.#source;
    const store = state && stored.get(state) === text ? '' : `${storing(text)}; `;
    const sink = { onTerminal: () => {}, onOutput: (chunk: Buffer) => this.#scanner.push(chunk) };
    // A failure must not end a shell that is under `set -e`.
    const execution = shell.run(`${store}${command} || :`, sink, { own: true });
    const interrupt = (): void => void (shell.execution === execution && shell.interrupt());
    const stop = (): void => void interruptThenKill(interrupt, execution.done, KILL_MS);
    signal.addEventListener('abort', stop);
    const { status, error } = await execution.done;
    signal.removeEventListener('abort', stop);
    if (state) stored.set(state, this.#hasSpoken ? text : undefined);
    signal.throwIfAborted();
    if (status === 'disconnected') throw new LinkLost(error);
  }

  /** The script goes on standard input, since a login shell may be csh, and Dropbear takes only a short command. */
  async #runBeside(signal: AbortSignal): Promise<void> {
    const { connection, shell } = this.#place;
    const isSameUser = `[ "$(id -un)" = ${quote(shell.info.user ?? '')} ]`;
    signal.throwIfAborted();
    const opening = connection.exec('exec /bin/sh -s').catch((error: unknown) => {
      // A host that refuses a second channel still has its shell.
      if (!connection.isOpen) throw new LinkLost(causeOf(error));
    });
    const running = opening.then(async (process) => {
      if (!process) return;
      const close = (): void => process.close();
      if (signal.aborted) return close();
      signal.addEventListener('abort', close);
      process.stdout.on('data', (chunk: Buffer) => signal.aborted || this.#scanner.push(chunk));
      process.stderr.on('data', (chunk: Buffer) => this.#text.push(chunk));
      this.#channel = process.stdout;
      this.setPaused(this.#isPaused);
      process.stdin.write(`${isSameUser} && ${this.#commandFor(quote(this.#source))}; exit\n`);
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

  get #source(): string {
    return [RECORDS, ...this.#request.scripts, ...(this.#place.login ? [INNER_SHELL] : []), 'eval "$*"'].join('\n');
  }

  /** The source goes in the environment, so that `pkill -f sleep` does not take a job's helpers for what it seeks. */
  #commandFor(script: string): string {
    const { call, variables } = this.#request;
    const { login } = this.#place;
    const all = { ...variables, token: this.token, root: this.#place.root, script };
    const assignments = Object.entries(all).map(([name, word]) => `hive_${name}=${word}`);
    return `${assignments.join(' ')} /bin/sh -c 'eval "$hive_script"' hive-job ${quote(login ? `use_login_folder ${login}; ${call}` : call)}`;
  }
}

/** Under `set -a` a plain assignment would export the source to all of the user's commands. */
function storing(source: string): string {
  const hideOption = 'case $- in *a*) \\set +a; _hive_l=-a ;; *) _hive_l=+a ;; esac';
  return `${hideOption}; _hive_job=${quote(source)}; \\set "$_hive_l"`;
}

function readMessage(bytes: Buffer, start: number): Reading<string[]> {
  const end = bytes.indexOf(LF, start);
  if (end === -1) return bytes.length - start < LONGEST_MESSAGE ? 'unfinished' : 'text';
  return { mark: bytes.toString('utf8', start, end).trim().split(' '), end: end + 1 };
}
