// Reaching a persistent shell's processes through a second channel, when its terminal is not enough.

import { HiveError } from '../../text/errors.js';
import { EXEC, FORGET_FUNCTIONS, quoteForAnyShell } from '../../text/quote.js';
import { unlessAborted } from '../../time/waits.js';
import type { Connection } from '../../transport/transport.js';

/** The shell traps this signal (see scripts/start.sh), and then drops the rest of the line that it is running. */
const ABORT_SIGNAL = 'URG';
/** This leaves room for the process table of a very large machine. */
const LONGEST_ANSWER = 16 * 1024 * 1024;
/** Prints `pid ppid pgid tpgid`. /proc serves where there is no ps, or only BusyBox's. */
const LIST_PROCESSES =
  'ps -A -o pid= -o ppid= -o pgid= -o tpgid= 2>/dev/null || cat /proc/[0-9]*/stat | sed "s/ (.*) . / /" | cut -d" " -f1-3,6';

interface ProcessRow {
  readonly pid: number;
  readonly parent: number;
  readonly group: number;
  readonly foreground: number;
}

/** Runs a one-line POSIX script beside the shell, and gives what it printed. */
export async function runAside(connection: Connection, script: string, signal: AbortSignal): Promise<string> {
  signal.throwIfAborted();
  const run = async (): Promise<string> => {
    const process = await connection.exec(`${EXEC} sh -c ${quoteForAnyShell(`${FORGET_FUNCTIONS} ${script}`)}`);
    if (signal.aborted) process.close();
    signal.addEventListener('abort', () => process.close(), { once: true });
    let text = '';
    process.stdin.end();
    process.stderr.resume();
    process.stdout.setEncoding('utf8').on('data', (piece: string) => {
      text += piece;
      if (text.length > LONGEST_ANSWER) process.close();
    });
    await process.ended;
    return text;
  };
  return unlessAborted(run(), signal).catch((error) => {
    throw signal.aborted ? new HiveError('the host did not answer in time') : error;
  });
}

/** Signals the shell that runs a command, and that command. */
export class SideChannel {
  /** Whether the host has run any of this channel's scripts, which shows that it can be reached. */
  hasAnswered = false;
  readonly #connection: Connection;
  readonly #loginPid: number;
  readonly #shellPid: number;
  readonly #isRunning: () => boolean;

  constructor(connection: Connection, loginPid: number, shellPid: number, isRunning: () => boolean) {
    this.#connection = connection;
    this.#loginPid = loginPid;
    this.#shellPid = shellPid;
    this.#isRunning = isRunning;
  }

  /** Makes the shell drop the rest of the line, however the present program ends. */
  async abortLine(signal: AbortSignal): Promise<void> {
    if (this.#shellPid === this.#loginPid || (await this.#foregroundProcesses(signal))) await this.#kill([], signal);
  }

  async killCommand(signal: AbortSignal): Promise<void> {
    const pids = await this.#foregroundProcesses(signal);
    if (pids) await this.#kill(pids, signal);
  }

  async #kill(pids: readonly number[], signal: AbortSignal): Promise<void> {
    if (!this.#isRunning()) return;
    const kill = pids.length > 0 ? ` && kill -s KILL -- ${pids.join(' ')}` : '';
    await runAside(this.#connection, `kill -s ${ABORT_SIGNAL} ${this.#shellPid}${kill}`, signal);
    this.hasAnswered = true;
  }

  /** Returns undefined if the shell is not a descendant of the login, as on a further host, where its pid means something else. */
  async #foregroundProcesses(signal: AbortSignal): Promise<number[] | undefined> {
    const table = parseProcesses(await runAside(this.#connection, LIST_PROCESSES, signal));
    this.hasAnswered = true;
    const shell = table.get(this.#shellPid);
    if (!shell || !isWithin(table, shell.pid, this.#loginPid)) return undefined;
    const { foreground } = shell;
    if (foreground > 1 && foreground !== shell.group) {
      // A descendant may have left the group, as `timeout` does.
      const strays = [...table.values()].filter(
        ({ pid, group }) => group !== foreground && isWithin(table, pid, foreground),
      );
      return [-foreground, ...strays.map(({ pid }) => pid)];
    }
    // A command substitution runs in the shell's own group.
    return [...table.values()]
      .filter(({ pid, group }) => group === shell.group && pid !== shell.pid && isWithin(table, pid, shell.pid))
      .map(({ pid }) => pid);
  }
}

function parseProcesses(text: string): Map<number, ProcessRow> {
  const table = new Map<number, ProcessRow>();
  for (const [, pid, parent, group, foreground] of text.matchAll(/^ *(\d+) +(\d+) +(\d+) +(-?\d+) *$/gm)) {
    table.set(Number(pid), {
      pid: Number(pid),
      parent: Number(parent),
      group: Number(group),
      foreground: Number(foreground),
    });
  }
  return table;
}

function isWithin(table: ReadonlyMap<number, ProcessRow>, pid: number, ancestor: number): boolean {
  let row = table.get(pid);
  for (let steps = 0; row && row.pid !== ancestor && steps < table.size; steps++) row = table.get(row.parent);
  return row?.pid === ancestor;
}
