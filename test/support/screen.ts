import { join, resolve } from 'node:path';
import unicode from '@xterm/addon-unicode11';
import headless from '@xterm/headless';
import pty from 'node-pty';
import { expect, onTestFinished } from 'vitest';
import { scratch } from './scratch.js';

export const KEY = {
  enter: '\r',
  tab: '\t',
  escape: '\x1b',
  up: '\x1b[A',
  pageUp: '\x1b[5~',
  pageDown: '\x1b[6~',
  f1: '\x1bOP',
  f2: '\x1bOQ',
  f3: '\x1bOR',
  ctrl: (letter: string) => String.fromCharCode(letter.toUpperCase().charCodeAt(0) - 64),
  paste: (text: string) => `\x1b[200~${text}\x1b[201~`,
  wheelUp: (x: number, y: number) => `\x1b[<64;${x};${y}M`,
};

export const HIVE = [process.execPath, resolve(process.env.HIVE_BIN ?? 'dist/hive.cjs')];

interface Options {
  cols?: number;
  rows?: number;
  env?: Record<string, string>;
  home?: string;
}

/** A program on a real pseudo-terminal, with its output replayed into a headless one. It ends with the test. */
export class Screen {
  readonly home: string;
  readonly terminal: InstanceType<typeof headless.Terminal>;
  readonly exited: Promise<number>;
  /** Everything that was written to the terminal. */
  written = '';
  readonly #child: pty.IPty;
  #alive = true;

  constructor([program, ...args]: string[], { cols = 100, rows = 30, env, home = scratch() }: Options = {}) {
    this.home = home;
    this.terminal = new headless.Terminal({ cols, rows, allowProposedApi: true, logLevel: 'off' });
    this.terminal.loadAddon(new unicode.Unicode11Addon());
    this.terminal.unicode.activeVersion = '11';
    const base = { PATH: process.env.PATH, HOME: home, SHELL: '/bin/bash', LANG: 'C.UTF-8', TERM: 'xterm-256color' };
    this.#child = pty.spawn(program, args, { cols, rows, cwd: home, env: { ...base, ...env } });
    this.#child.onData((data) => {
      this.written += data;
      this.terminal.write(data);
    });
    this.exited = new Promise((done) =>
      this.#child.onExit(({ exitCode }) => {
        this.#alive = false;
        done(exitCode);
      }),
    );
    onTestFinished(async () => {
      this.kill('SIGHUP');
      await this.exited;
    });
  }

  /** hive on local shells with these names, once all of them are ready. */
  static async local(hosts: string, options?: Options): Promise<Screen> {
    const screen = new Screen([...HIVE, '-R', 'local', hosts], options);
    await screen.shows('F1');
    await screen.idle();
    return screen;
  }

  get historyFile(): string {
    return join(this.home, '.hive_history');
  }

  get rows(): string[] {
    const { active } = this.terminal.buffer;
    return Array.from(
      { length: this.terminal.rows },
      (_, y) => active.getLine(active.baseY + y)?.translateToString(true, 0, this.terminal.cols) ?? '',
    );
  }

  get text(): string {
    return this.rows.join('\n');
  }

  get inputLine(): string {
    return this.rows.at(-2) ?? '';
  }

  type(...keys: string[]): void {
    this.#child.write(keys.join(''));
  }

  enter(line: string): void {
    this.type(line, KEY.enter);
  }

  async shows(...parts: (string | RegExp)[]): Promise<void> {
    for (const part of parts) await expect.poll(() => this.text).toMatch(part);
  }

  async lacks(part: string | RegExp): Promise<void> {
    await expect.poll(() => this.text).not.toMatch(part);
  }

  /** Nothing logs in, runs or waits. */
  idle(): Promise<void> {
    return this.lacks('Ctrl-C interrupt');
  }

  resize(cols: number, rows: number): void {
    this.terminal.resize(cols, rows);
    this.#child.resize(cols, rows);
  }

  kill(signal: string): void {
    if (this.#alive) this.#child.kill(signal);
  }
}
