import type { MarkListener } from '../../text/mark-scanner.js';
import type { Connection, Ending, Terminal, TerminalSize } from '../../transport/transport.js';
import { type Mark, MarkParser, newMarkToken } from './marks.js';
import type { CommandOptions } from './protocol.js';
import type { ShellState } from './shell-state.js';
import { SideChannel } from './side-channel.js';

/** The terminal of one login, and the stack of shells on it. It types hive's lines into the innermost. */
export class ShellChannel {
  readonly token = newMarkToken();
  readonly #connection: Connection;
  readonly #shells: ShellState[] = [];
  #loginPid: number | undefined;
  #lastId = 0;

  constructor(
    connection: Connection,
    readonly terminal: Terminal,
    /** The terminal's present size. */
    public size: TerminalSize,
  ) {
    this.#connection = connection;
  }

  /** The shells that hive has set up on this terminal, starting with the outermost. */
  get shells(): readonly ShellState[] {
    return this.#shells;
  }

  get shell(): ShellState | undefined {
    return this.#shells[this.#shells.length - 1];
  }

  /** Returns a way to signal the innermost shell's command, if the connection has one. It sends nothing once `isRunning` is false. */
  sideChannel(isRunning: () => boolean): SideChannel | undefined {
    if (this.#loginPid === undefined || !this.shell || !this.#connection.channelsShareHost) return undefined;
    return new SideChannel(this.#connection, this.#loginPid, this.shell.pid, isRunning);
  }

  listen(listener: MarkListener<Mark>, onEnd: (ending: Ending) => void): void {
    const parser = new MarkParser(this.token, listener);
    this.terminal.stdout.on('data', (chunk: Buffer) => parser.push(chunk));
    void this.terminal.ended.then((ending) => {
      parser.finish();
      onEnd(ending);
    });
  }

  newId(): number {
    return ++this.#lastId;
  }

  type(keys: string | Buffer): void {
    if (this.terminal.stdin.writable) this.terminal.stdin.write(keys);
  }

  /** `replaces` is for `exec`, after which there is no outer shell to come back to. */
  enter(shell: ShellState, replaces: boolean): void {
    this.#loginPid ??= shell.pid;
    if (replaces) this.#shells.pop();
    this.#shells.push(shell);
  }

  /** If `id` is that of an outer shell's command, the shells inside it have ended. This drops and returns them, the outermost first. */
  leaveFor(id: number): ShellState[] {
    const index = this.#shells.findIndex((shell) => shell.id === id);
    return index === -1 ? [] : this.#shells.splice(index + 1);
  }

  sendCommand(shell: ShellState, text: string, options: CommandOptions, checksTerminal: boolean): void {
    shell.id = this.newId();
    this.type(shell.protocol.command(shell.id, text, options, checksTerminal));
  }

  /** `bothEnds` adds a CR, for a terminal that has been set to swap it with LF. */
  sendResync(killStoppedJob: boolean, bothEnds: boolean): void {
    const { shell } = this;
    if (!shell) return;
    shell.id = this.newId();
    this.type(shell.protocol.resync(shell.id, killStoppedJob) + (bothEnds ? '\r' : ''));
  }

  /** Asks a shell that may be at a prompt without marks for the ready mark of its present command. */
  sendRecall(): void {
    if (this.shell) this.type(this.shell.protocol.recall(this.shell.id));
  }
}
