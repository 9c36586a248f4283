import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import type { Result, Status } from '../../../src/results/result.js';
import type { Command, Maker } from './commands.js';
import type { Farm } from './farm.js';

/** This long without any record is a hang, however slow the machine. */
const HANG_MS = 120_000;

/** One command on one host. */
export interface Order {
  host: string;
  seq: number;
  command: Command;
  /** How often the host had been reconnected. Its shell must be the same while this is. */
  login: number;
  /** The ways to end, other than by itself, that the soak has given it a reason for. */
  excuses: Set<Status>;
  result?: Result;
  /** How many lines it had written to the ledger when hive said that it was stopped. */
  entriesWhenStopped?: number;
}

/** Drives `hive --json` through a pipe, and keeps what it asked for beside what came back. */
export class Driver {
  /** The orders of each command; the first has seq 1. */
  readonly runs: Map<string, Order>[] = [];
  readonly strayRecords: string[] = [];
  /** Every line typed, with the seq of the last command up to it. */
  readonly script: { seq: number; line: string }[] = [];
  readonly logins = new Map<string, number>();
  stderr = '';
  private readonly open = new Set<Order>();
  private readonly events = new EventEmitter();
  private readonly child: ChildProcessWithoutNullStreams;
  private ending: string | undefined;

  /** With `sessions`, the environment for them, it starts a kept session named `soak`. */
  constructor(
    readonly farm: Farm,
    sessions?: Record<string, string>,
  ) {
    const hive = resolve(process.env.HIVE_BIN ?? 'dist/hive.cjs');
    const args = [
      hive,
      ...(sessions ? ['-s', 'soak'] : []),
      '--json',
      '-F',
      farm.configFile,
      '-t',
      String(HANG_MS / 1000),
      ...farm.hosts,
    ];
    this.child = spawn(process.execPath, args, {
      cwd: farm.folder,
      env: { PATH: process.env.PATH, HOME: farm.folder, ...sessions },
      // With no terminal of its own, hive cannot ask the person who runs the tests anything.
      detached: true,
    });
    onTestFinished(() => void this.child.kill('SIGKILL'));
    createInterface(this.child.stdout).on('line', (line) => this.take(line));
    this.child.stderr.on('data', (chunk) => (this.stderr += chunk));
    this.child.stdin.on('error', (error) => (this.stderr += `cannot write to hive: ${error.message}\n`));
    this.child.on('close', (code, signal) => {
      this.ending = String(signal ?? code);
      this.events.emit('change');
    });
  }

  type(line: string): void {
    this.script.push({ seq: this.runs.length, line });
    this.child.stdin.write(`${line}\n`);
  }

  typeTo(hosts: string[], line: string): void {
    this.type(hosts === this.farm.hosts ? line : `:to ${hosts.join(',')} ${line}`);
  }

  run(make: Maker, hosts = this.farm.hosts, excuses: Status[] = []): Order[] {
    const seq = this.runs.length + 1;
    const command = make(seq);
    const orders = hosts.map((host) => ({
      host,
      seq,
      command,
      login: this.logins.get(host) ?? 0,
      excuses: new Set(excuses),
    }));
    this.runs.push(new Map(orders.map((order) => [order.host, order])));
    for (const order of orders) this.open.add(order);
    this.typeTo(hosts, command.text);
    return orders;
  }

  /** What is unfinished on these hosts may now end so. What is sent later may not. */
  excuse(hosts: string[], ...statuses: Status[]): void {
    for (const { host, excuses } of this.open) {
      if (hosts.includes(host)) for (const status of statuses) excuses.add(status);
    }
  }

  /** Waits for the first record of these orders. */
  firstOf(orders: Order[]): Promise<void> {
    return this.until(() => orders.some(({ result }) => result));
  }

  allOf(orders: Order[]): Promise<void> {
    return this.until(() => orders.every(({ result }) => result));
  }

  drain(): Promise<void> {
    return this.until(() => this.open.size === 0);
  }

  /** Closes the pipe, and gives hive's exit status. */
  async finish(): Promise<string | undefined> {
    this.child.stdin.end();
    await this.until(() => this.ending !== undefined);
    return this.ending;
  }

  private async until(holds: () => boolean): Promise<void> {
    const owed = () => [...this.open].slice(0, 20).map(({ host, seq }) => `${host} #${seq}`);
    while (!holds()) {
      if (this.ending !== undefined)
        throw new Error(`hive ended with ${this.ending}, owing ${owed()}\n${this.stderr.slice(-1000)}`);
      await once(this.events, 'change', { signal: AbortSignal.timeout(HANG_MS) }).catch((cause) => {
        throw new Error(`hive hangs, owing ${owed()}`, { cause });
      });
    }
  }

  private take(line: string): void {
    const result: Result = JSON.parse(line);
    const order = this.runs[result.seq - 1]?.get(result.host);
    if (!order || !this.open.delete(order)) {
      this.strayRecords.push(line);
      return;
    }
    order.result = result;
    if (result.status === 'timeout' || result.status === 'cancelled')
      order.entriesWhenStopped = this.farm.ledger(order.host).filter(({ seq }) => seq === order.seq).length;
    this.events.emit('change');
  }
}
