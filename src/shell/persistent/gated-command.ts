import { Tail } from '../../text/tail.js';
import type { ShellChannel } from './channel.js';
import type { Mark } from './marks.js';
import type { CommandOptions } from './protocol.js';
import type { ShellState } from './shell-state.js';
import { type Traits, traitsOf } from './traits.js';

const EARLY_BYTES = 65_536;
const LF = 0x0a;

type Stage =
  /** What comes now is an echo, or a background job's output. */
  | 'sent'
  /** The gate has taken the command. What comes now is its text for a recording, a prompt, or a syntax error. */
  | 'accepted'
  /** The terminal echoes, and the echo of the command's line is not over. */
  | 'echoing'
  | 'begun';

/** One command on its way through a shell's gate, up to its begin mark. If the gate refuses it, it can be sent again. */
export class GatedCommand {
  id = 0;
  readonly #command: string;
  readonly #traits: Traits;
  readonly #shell: ShellState;
  readonly #wanted: { readonly own: boolean; readonly echo: boolean };
  #options: CommandOptions | undefined;
  #previousId = 0;
  #tries = 0;
  #stage: Stage = 'sent';
  #early: Tail | undefined;
  /** How many lines of echo are still to come. It is undefined unless the terminal echoes, which it should not. */
  #echoedLinesLeft: number | undefined;

  constructor(command: string, shell: ShellState, wanted: { own: boolean; echo: boolean }) {
    this.#command = command;
    this.#traits = traitsOf(command);
    this.#shell = shell;
    this.#wanted = wanted;
  }

  get isOwn(): boolean {
    return this.#wanted.own;
  }

  get wasAccepted(): boolean {
    return this.#stage !== 'sent';
  }

  /** This is false if the terminal needs repair after the command for a reason that the ready mark does not show. */
  get leftTerminalAlone(): boolean {
    const changed = this.#echoedLinesLeft !== undefined || this.#wanted.echo || this.#traits.changesTerminal;
    return !(changed && this.#shell.canRepairTerminal);
  }

  send(channel: ShellChannel): void {
    const shell = this.#shell;
    // A terminal that fails the check just after a repair never passes it, and may not hand over one line at a time.
    const checks = shell.canRepairTerminal && this.#tries++ < 2;
    const options = shell.optionsFor(this.#traits, this.#wanted);
    this.#options = checks ? options : { ...options, direct: false };
    this.#previousId = shell.id;
    this.#early = undefined;
    channel.sendCommand(shell, this.#command, this.#options, checks);
    this.id = shell.id;
  }

  /** Returns the part of a chunk that is the command's output. */
  take(chunk: Buffer): Buffer | undefined {
    if (this.#stage === 'begun') return chunk;
    if (this.#stage === 'echoing') {
      const end = chunk.indexOf(LF);
      if (end === -1) return undefined;
      this.#stage = 'begun';
      return chunk.subarray(end + 1);
    }
    this.#early ??= new Tail(EARLY_BYTES);
    this.#early.push(chunk);
    return undefined;
  }

  /** Whether this mark, which has the command's id, is due. */
  expects({ kind }: Mark): boolean {
    if (kind === 'unfinished') return this.#options?.direct === true;
    return (kind === 'accepted' || kind === 'begin') && (this.#stage === 'sent' || this.#stage === 'accepted');
  }

  /** Handles an accepted or a begin mark. Returns what the host printed before it, which is no part of the command. */
  advance({ kind }: Mark): Buffer | undefined {
    const early = this.#early?.last();
    const isFirst = this.#stage === 'sent';
    this.#early = undefined;
    if (isFirst && this.#options) this.#shell.noteAccepted(this.#options);
    const key = isFirst ? (early?.lastIndexOf(this.#shell.protocol.token) ?? -1) : -1;
    // The gate's key in the output means that the terminal echoes. A direct command is typed as two lines.
    if (key !== -1) this.#echoedLinesLeft = this.#options?.direct ? 2 : 0;
    if (early && this.#echoedLinesLeft !== undefined)
      this.#echoedLinesLeft -= early.subarray(Math.max(0, key)).filter((byte) => byte === LF).length;
    this.#stage = kind === 'accepted' ? 'accepted' : (this.#echoedLinesLeft ?? 0) > 0 ? 'echoing' : 'begun';
    return isFirst && key === -1 ? early : undefined;
  }

  /** Returns what the shell printed between accepting the command and ending it without a begin mark. */
  takeEarlyOutput(): Buffer | undefined {
    const early = this.#stage === 'accepted' ? this.#early?.last() : undefined;
    this.#early = undefined;
    this.#stage = 'begun';
    return early;
  }

  /** Whether the shell says, with the id that it had before, that it has not taken the command. */
  isRefusedBy({ id }: Mark): boolean {
    return this.#stage === 'sent' && id === this.#previousId;
  }

  /** A refusal by a prompt mark means that the shell was outside the gate, where it runs a direct line like any other. */
  mayHaveRun({ kind }: Mark): boolean {
    return kind === 'prompt' && this.#options?.direct === true;
  }
}
