import { EventEmitter, once } from 'node:events';
import headless from '@xterm/headless';
import pty from 'node-pty';

const SIZE = { cols: 120, rows: 36 };
const PATIENCE_MS = 60_000;

/** A program on a real pseudo-terminal, and what a person would see of it. */
export class Terminal {
  #screen = new headless.Terminal({ ...SIZE, scrollback: 0, allowProposedApi: true, logLevel: 'off' });
  #events = new EventEmitter();
  #child;
  #exited;

  constructor({ spawnOptions: { cwd, env } }, [program, ...args]) {
    this.startedAt = performance.now();
    this.#child = pty.spawn(program, args, { ...SIZE, cwd, env: { ...env, TERM: 'xterm-256color' } });
    this.#child.onData((data) => this.#screen.write(data, () => this.#events.emit('drawn')));
    this.#exited = new Promise((resolve) => this.#child.onExit(resolve));
  }

  get pid() {
    return this.#child.pid;
  }

  get text() {
    const { active } = this.#screen.buffer;
    return Array.from({ length: SIZE.rows }, (_, y) => active.getLine(y).translateToString(true)).join('\n');
  }

  type(keys) {
    this.#child.write(keys);
  }

  async until(holds) {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    while (!holds(this.text)) {
      await once(this.#events, 'drawn', { signal }).catch((cause) => {
        throw new Error(`the screen never came to ${holds}:\n${this.text}`, { cause });
      });
    }
  }

  async close() {
    this.#child.kill('SIGHUP');
    await this.#exited;
  }
}
