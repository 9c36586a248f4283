import type { Frontend } from '../commands/frontend.js';
import type { LineQueue } from '../commands/line-queue.js';
import type { HostSet } from '../hosts/host-set.js';
import type { Notice } from '../pool/events.js';
import { settlesWithin } from '../time/waits.js';
import type { Welcome } from './components/help.js';
import { Controls } from './controls.js';
import { Display } from './display.js';
import { Frames } from './draw/frames.js';
import { AppState } from './state/app-state.js';
import { loadSettings } from './state/settings.js';
import { InputQueue } from './terminal/input-queue.js';
import { Tty } from './terminal/tty.js';

interface InterfaceOptions {
  readonly colour: boolean;
  readonly historyFile: string | undefined;
  readonly welcome?: Welcome;
}

interface Interface {
  /** Its asker works from the start. */
  readonly frontend: Frontend;
  notify(notice: Notice): void;
  /** Resolves when the user quits. */
  run(queue: LineQueue): Promise<void>;
  /** Puts the terminal back. It may be called again, and runs by itself when the process exits. */
  close(): void;
}

// While something runs: how often clocks move on and hosts are checked for a question.
const TICK_MS = 200;
// Keys typed after `:attach` wait for it to begin, but never so long that the interface seems stuck.
const ATTACH_WAIT_MS = 2000;
// Enough for a quick command that was typed just before `:quit`, and short enough that leaving never seems stuck.
const QUIT_WAIT_MS = 1000;

/** Takes the terminal and draws at once. */
export function openInterface(options: InterfaceOptions): Interface {
  return new FullScreen(options);
}

class FullScreen implements Interface {
  readonly frontend: Frontend;
  readonly #frames = new Frames(
    () => this.#drawFrame(),
    (error) => this.#fail(error),
  );
  readonly #bench: AppState;
  readonly #tty: Tty;
  readonly #display: Display;
  readonly #inputs: InputQueue;
  #ending: { resolve(): void; reject(error: unknown): void } | 'quit early' | undefined;
  #closed = false;
  #releaseKeys: (() => void) | undefined;
  #detach: (() => void) | undefined;

  constructor({ colour, historyFile, welcome }: InterfaceOptions) {
    const changed = this.#frames.request;
    const bench = new AppState({
      historyFile,
      welcome,
      settings: loadSettings(),
      changed,
      fail: (error) => this.#fail(error),
      quit: () => this.#quitSoon(),
      submitted: (text, done) => this.#holdKeysForAttach(text, done),
    });
    const tty = new Tty(colour);
    process.on('exit', this.close);
    this.#bench = bench;
    this.#tty = tty;
    this.#display = new Display(tty, bench);

    const controls = new Controls(bench, {
      finishFirst: (work) => void work.catch(bench.report).finally(this.#inputs.hold()),
      changed,
      detach: () => this.#detach?.(),
      redraw: tty.refresh,
      suspend: () => tty.suspend(),
      quit: () => this.#quitSoon(),
      abort: () => process.kill(process.pid, 'SIGINT'),
    });
    this.#inputs = new InputQueue(
      (input) => {
        bench.syncQuestions(true);
        controls.handle(input);
      },
      () => {
        this.#drawDock();
        changed();
      },
    );
    tty.on('data', (chunk) => this.#inputs.write(chunk));
    tty.on('hangup', () => this.#quit());
    tty.on('redraw', () => {
      bench.link?.views.fitTerminals();
      changed();
    });
    this.frontend = this.#makeFrontend(colour);
    this.#display.drawDock();
    changed();
  }

  notify(notice: Notice): void {
    this.#bench.notify(notice);
  }

  run(queue: LineQueue): Promise<void> {
    if (this.#ending === 'quit early') return Promise.resolve();
    this.#bench.connect(queue, this.#display.viewArea);
    this.#frames.request();
    return new Promise((resolve, reject) => {
      this.#ending = { resolve, reject };
    });
  }

  readonly close = (): void => {
    if (this.#closed) return;
    this.#closed = true;
    process.off('exit', this.close);
    this.#tty.close(this.#bench.link?.unfinished.map((text) => `hive: ${text}`));
    this.#frames.close();
    this.#inputs.close();
    this.#bench.close();
    this.#display.close();
  };

  #makeFrontend(colour: boolean): Frontend {
    const bench = this.#bench;
    const redrawn = (change: () => void): void => {
      change();
      this.#frames.request();
    };
    return {
      colour,
      asker: bench.questions,
      show: (text) => bench.messages.show(text, bench.link?.views),
      quit: () => this.#quit(),
      screen: {
        view: (name) => redrawn(() => bench.link?.views.choose(name)),
        zoom: (host) => redrawn(() => bench.link?.views.zoom(host)),
        help: () => bench.messages.help(),
        attach: (hosts) => this.#attach(hosts),
        clear: () => redrawn(() => bench.link?.views.clear()),
      },
    };
  }

  async #drawFrame(): Promise<number | undefined> {
    const bench = this.#bench;
    await bench.link?.views.catchUp();
    bench.syncQuestions(this.#inputs.typedAhead);
    await this.#display.prepareView();
    this.#display.drawDock();
    return bench.line.awaitsQuiet || bench.link?.hostViews.running.size ? TICK_MS : undefined;
  }

  #drawDock(): void {
    this.#bench.syncQuestions(this.#inputs.typedAhead);
    this.#display.drawDock();
  }

  #holdKeysForAttach(text: string, done: Promise<void>): void {
    if (!/^\s*(?::to\s+\S+\s+)?:attach\b/.test(text)) return;
    const release = this.#inputs.hold();
    this.#releaseKeys = release;
    setTimeout(release, ATTACH_WAIT_MS).unref();
    void done.finally(release);
  }

  async #attach(hosts: HostSet): Promise<void> {
    const { link } = this.#bench;
    if (!link) return;
    const { session } = link.queue;
    const left = new Promise<void>((resolve) => {
      this.#detach = () => {
        this.#showAttached(undefined);
        resolve();
      };
    });
    this.#showAttached(hosts);
    await session.attach(hosts);
    this.#releaseKeys?.();
    await left;
    await session.detach(hosts);
  }

  #showAttached(hosts: HostSet | undefined): void {
    this.#bench.link?.views.attach(hosts);
    // The terminal's own selection is of more use than a wheel that goes nowhere.
    this.#tty.reportMouse(hosts === undefined);
    this.#frames.request();
  }

  #quitSoon(): void {
    this.#inputs.hold();
    void settlesWithin(this.#bench.finished(), QUIT_WAIT_MS).then(() => this.#quit());
  }

  #quit(): void {
    if (typeof this.#ending === 'object') this.#ending.resolve();
    else this.#ending = 'quit early';
  }

  #fail(error: unknown): void {
    if (typeof this.#ending !== 'object') throw error;
    this.#ending.reject(error);
  }
}
