import type { Connection, Ending, Terminal, TerminalSize } from '../../transport/transport.js';
import { type MarkListener, MarkParser, newMarkToken } from './marks.js';
import * as protocol from './protocol.js';
import { SideChannel } from './side-channel.js';

/** A shell in hive's loop, and the command that it was last given. */
interface Frame {
  readonly level: protocol.Level;
  commandId: number;
  /** Its end mark is still to come. So it is for every shell but the innermost. */
  busy: boolean;
  unexported?: Readonly<Record<string, string>>;
}

/** The terminal of one login, and the stack of shells on it. It types hive's lines and knows whose marks are due. */
export class ShellChannel {
  readonly token = newMarkToken();
  readonly #frames: Frame[] = [];
  #lastId = 0;
  readonly #connection: Connection;

  constructor(
    connection: Connection,
    readonly terminal: Terminal,
  ) {
    this.#connection = connection;
  }

  get depth(): number {
    return this.#frames.length;
  }

  get level(): protocol.Level | undefined {
    return this.#frames.at(-1)?.level;
  }

  get commandId(): number | undefined {
    return this.#frames.at(-1)?.commandId;
  }

  /** It signals nothing once `isRunning` is false. */
  sideChannel(isRunning: () => boolean): SideChannel | undefined {
    const [login] = this.#frames;
    if (!login || !this.level || !this.#connection.channelsShareHost) return undefined;
    return new SideChannel(this.#connection, login.level.pid, this.level.pid, isRunning);
  }

  listen(listener: MarkListener, onEnd: (ending: Ending) => void): void {
    const parser = new MarkParser(this.token, listener);
    this.terminal.stdout.on('data', (chunk: Buffer) => parser.push(chunk));
    void this.terminal.ended.then((ending) => {
      parser.flush();
      onEnd(ending);
    });
  }

  newId(): number {
    return ++this.#lastId;
  }

  type(keys: string | Buffer): void {
    if (this.terminal.stdin.writable) this.terminal.stdin.write(keys);
  }

  resize(size: TerminalSize): void {
    this.terminal.resize(size);
  }

  enter(level: protocol.Level, id: number): void {
    this.#frames.push({ level, commandId: id, busy: false });
  }

  exportNext(variables: Readonly<Record<string, string>>): void {
    for (const frame of this.#frames) frame.unexported = { ...frame.unexported, ...variables };
  }

  sendCommand(text: string, chores: protocol.CommandOptions): void {
    const frame = this.#frames.at(-1);
    if (frame?.unexported) {
      this.type(protocol.exportLine(frame.level, frame.unexported));
      frame.unexported = undefined;
    }
    this.#send((level, id) => protocol.command(level, id, text, chores));
  }

  sendLightCommand(text: string): void {
    this.#send((level, id, previousId) => protocol.lightCommand(level, previousId, id, text));
  }

  sendSettle(killStoppedJob: boolean): void {
    this.#send((level, id) => protocol.settle(level, id, killStoppedJob));
  }

  /** Asks a shell that may be at a prompt without marks for the end mark of its present command. */
  sendRecall(): void {
    const frame = this.#frames.at(-1);
    if (frame) this.type(protocol.settle(frame.level, frame.commandId, false));
  }

  /** Takes the end of command `id`. Says how many shells ended with it, or undefined if no such end was due. */
  takeEnd(id: number): number | undefined {
    const index = this.#frames.findLastIndex((frame) => frame.busy && frame.commandId === id);
    const frame = this.#frames[index];
    if (!frame) return undefined;
    frame.busy = false;
    return this.#frames.splice(index + 1).length;
  }

  #send(lineFor: (level: protocol.Level, id: number, previousId: number) => string): void {
    const frame = this.#frames.at(-1);
    if (!frame) return;
    const previousId = frame.commandId;
    frame.commandId = this.newId();
    frame.busy = true;
    this.type(lineFor(frame.level, frame.commandId, previousId));
  }
}
