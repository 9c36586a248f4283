import { Writable } from 'node:stream';
import chalk from 'chalk';
import { type Instance, render } from 'ink';
import { Component, type ReactNode } from 'react';
import type { TerminalSize } from '../transport/transport.js';
import { App } from './app.js';
import { inputRows } from './components/input-rows.js';
import { OVERLAY_MARGINS } from './components/overlay.js';
import { commandPrompt } from './components/prompt.js';
import { Regions, RegionsContext } from './components/regions.js';
import type { Controls } from './input/controls.js';
import type { AppState } from './state/app-state.js';
import { guardListeners } from './state/guard-listeners.js';
import { AlternateScreen, type ScreenFrame } from './terminal/alternate-screen.js';
import type { Mouse } from './terminal/decoder.js';
import type { TerminalDevice } from './terminal/device.js';

// Ink's colours would otherwise depend on this process's own output. `AlternateScreen` takes them out where they are unwanted.
chalk.level = 2;

interface DisplayOwner {
  data(chunk: Buffer): void;
  /** The screen needs a new frame, at this size. */
  resized(size: TerminalSize): void;
  hangup(): void;
  fail(error: unknown): void;
}

/** Draws the app on one terminal, for as long as the interface has it. */
export class Display {
  readonly #device: TerminalDevice;
  readonly #owner: DisplayOwner;
  readonly #screen: AlternateScreen;
  readonly #regions = new Regions();
  readonly #stopListening: () => void;
  #drawn = '';
  /** Ink writes here and never to the terminal, where it would clear the screen for every frame. */
  readonly #page = Object.assign(
    new Writable({
      decodeStrings: false,
      write: (frame: string, _encoding, done) => {
        this.#drawn = frame;
        done();
      },
    }),
    { columns: 1 },
  );
  // In debug mode Ink hands over each whole frame at once, under CI=true too, and moves no cursor.
  readonly #ink: Instance = render(null, {
    stdout: this.#page as unknown as NodeJS.WriteStream,
    debug: true,
    patchConsole: false,
    exitOnCtrlC: false,
    isScreenReaderEnabled: false,
  });
  /** The last frame, and what stood in it. */
  #last: { frame: ScreenFrame; prompt: string; inputHeight: number; overlay: unknown } | undefined;

  constructor(device: TerminalDevice, owner: DisplayOwner) {
    this.#device = device;
    this.#owner = owner;
    const screen = new AlternateScreen(device);
    this.#screen = screen;
    const resume = (): void => {
      screen.take();
      this.invalidate();
    };
    [, this.#stopListening] = guardListeners([device], owner.fail, () => {
      device.on('data', owner.data).on('hangup', owner.hangup);
      device.on('resize', () => this.invalidate()).on('drain', () => owner.resized(screen.size));
      device.on('release', () => screen.release()).on('resume', resume);
    });
    resume();
  }

  /**
   * Shows typing at once, by putting the input line into the last frame. The frame that follows brings the rest. False
   * where the layout has changed, so that only `draw` will do.
   */
  echo(state: AppState): boolean {
    const { size, canPaint } = this.#screen;
    const last = this.#last;
    if (!canPaint || !last) return false;
    const { rows, cursor } = inputRows(state, size, last.prompt);
    if (rows.length !== last.inputHeight || state.overlay !== last.overlay) return false;
    const top = size.rows - 1 - rows.length;
    this.#screen.paint({
      ...last.frame,
      rows: last.frame.rows.toSpliced(top, rows.length, ...rows),
      cursor: cursor ? { x: cursor.x, y: top + cursor.y } : last.frame.cursor,
    });
    return true;
  }

  draw(state: AppState, controls: Controls): void {
    if (!this.#screen.canPaint) return;
    const { size } = this.#screen;
    this.#page.columns = size.cols;
    // The help is laid out by Ink, which cannot be done while it renders something else.
    const overlayText = state.overlay?.sections(size.cols - OVERLAY_MARGINS) ?? [];
    // The prompt looks at every target's shell, so it is made once a frame and not at each key.
    const prompt = commandPrompt(state.session.targets, (host) => state.session.shellOf(host), size.cols);
    const input = inputRows(state, size, prompt);
    this.#ink.rerender(
      <Boundary fail={this.#owner.fail}>
        <RegionsContext value={this.#regions}>
          <App state={state} controls={controls} size={size} input={input} overlayText={overlayText} />
        </RegionsContext>
      </Boundary>,
    );
    const { rows, cursor } = this.#regions.compose(this.#drawn.split('\n'));
    // While the keys go to the hosts, the terminal's own selection is of more use than a wheel that goes nowhere.
    const frame = { rows: rows.slice(0, size.rows), cursor, mouse: state.keys.hosts === undefined };
    this.#last = { frame, prompt, inputHeight: input.rows.length, overlay: state.overlay };
    this.#screen.paint(frame);
  }

  invalidate(): void {
    this.#last = undefined;
    this.#screen.invalidate();
    this.#owner.resized(this.#screen.size);
  }

  mouse(mouse: Mouse): void {
    this.#regions.dispatch(mouse);
  }

  copy(text: string): void {
    this.#screen.copy(text);
  }

  suspend(): void {
    this.#device.suspend();
  }

  close(exitMessages: readonly string[]): void {
    this.#stopListening();
    this.#ink.unmount();
    this.#screen.release();
    for (const line of exitMessages) this.#device.write(`${line}\r\n`);
  }
}

/** Ink would draw a component's error, with its stack, and carry on. */
class Boundary extends Component<{ fail(error: unknown): void; children: ReactNode }, { failed: boolean }> {
  override state = { failed: false };

  static getDerivedStateFromError(): { failed: boolean } {
    return { failed: true };
  }

  override componentDidCatch(error: unknown): void {
    this.props.fail(error);
  }

  override render(): ReactNode {
    return this.state.failed ? null : this.props.children;
  }
}
