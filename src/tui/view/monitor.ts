import type { Engine } from '../../hive/engine.js';
import type { HostQuestion, HostState, Outcome, Round, TransferProgress } from '../../hive/events.js';
import { HostSet } from '../../hosts/host-set.js';
import { describeEnding } from '../../report/ending.js';
import { excerpt, plainText } from '../../text/clean.js';
import { formatDuration } from '../../text/units.js';
import { displayLines } from '../draw/cells.js';
import { dim, honey } from '../draw/style.js';
import type { StandingQuestion } from '../input/asks.js';
import { Tape } from '../panes/tape.js';
import { conditionOf, elapsed, type Look, signed } from './look.js';
import { oneLine } from './one-line.js';

const KIB = 1024;
// Shared among the hosts; each gets at least a screenful and at most some 10,000 lines.
const TAPE_BYTES = { all: 32 * KIB * KIB, least: 16 * KIB, most: KIB * KIB };
// Of a long command a pane shows the start, and a narrow pane only one row.
const NARROW = 60;
const COMMAND_LENGTH = 300;
// Longer than a question, so a piece of this size is part of a stream.
const STREAM_BYTES = 512;
// Longer than the gaps in a stream, and too short to read a question in.
const SETTLE_MS = 150;
// How the prompts of shells, REPLs and database clients end.
const PROMPT_END = /[>#$%] $/;
const READY: Look = { condition: 'ready', label: 'ready', time: '' };
const WAITING: Look = { condition: 'waiting', label: 'waiting', time: '' };

interface Watched {
  readonly tape: Tape;
  /** How it looks while nothing runs. */
  rest: Look;
  /** The round that it started last. */
  round?: Round;
  /** The last failure, which moves from the pane's title into its text when the next command starts. */
  owed?: string;
  printedAt?: number;
  streamedAt?: number;
  transfer?: { progress: TransferProgress; startedAt: number };
}

/** What the views need to know of each host, kept from the engine's events. */
export class Monitor {
  readonly #hosts = new Map<string, Watched>();
  #questions = new Map<string, StandingQuestion>();
  /** For each round under way, the hosts that have yet to start it. */
  readonly #unstarted = new Map<Round, Set<string>>();
  #targets: HostSet;
  /** Hosts outside the targets that the last line went to. */
  #guests = HostSet.EMPTY;
  #shown: HostSet | undefined;

  constructor(
    readonly engine: Engine,
    changed: () => void,
  ) {
    this.#targets = engine.targets;
    engine.on('terminal', (host, chunk) => this.#onOutput(host, chunk));
    engine.on('roundStart', (round) => this.#onRoundStart(round));
    engine.on('start', (host, round) => this.#onStart(host, round));
    engine.on('progress', (host, progress) => this.#onProgress(host, progress));
    engine.on('outcome', (outcome) => this.#onOutcome(outcome));
    engine.on('roundEnd', (round) => this.#unstarted.delete(round));
    engine.on('state', (host, state) => this.#onState(host, state));
    engine.on('settings', () => this.#onSettings());
    for (const event of ['terminal', 'roundStart', 'start', 'progress', 'outcome', 'state', 'settings'] as const) {
      engine.on(event, changed);
    }
  }

  /** The targets, and whoever else the last line went to. */
  get shown(): HostSet {
    this.#shown ??= this.engine.targets.union(this.#guests).intersect(this.engine.hosts);
    return this.#shown;
  }

  get running(): HostSet {
    return this.engine.hosts.filter((host) => this.engine.stateOf(host).kind === 'running');
  }

  /** The commands that wait behind another in some host's own queue, as they do in async mode. */
  get queued(): string[] {
    return [...this.#unstarted]
      .filter(([, hosts]) => [...hosts].some((host) => this.engine.stateOf(host).kind === 'running'))
      .map(([{ command }]) => command);
  }

  /** The hosts whose command seems to wait at a prompt of its own, and so will not end by itself. */
  get atOtherPrompt(): HostSet {
    return this.running.filter((host) => {
      const { tape, streamedAt = Number.NEGATIVE_INFINITY } = this.#watched(host);
      const streams = performance.now() - streamedAt < SETTLE_MS;
      return !streams && !tape.fullScreen && PROMPT_END.test(plainText(tape.latest));
    });
  }

  tapeOf(host: string): Tape {
    return this.#watched(host).tape;
  }

  transferOf(host: string): Watched['transfer'] {
    return this.#watched(host).transfer;
  }

  hasCommand(host: string): boolean {
    return this.#hosts.get(host)?.round !== undefined;
  }

  isRunning(host: string, round: Round): boolean {
    return this.#hosts.get(host)?.round === round;
  }

  pollQuestions(): ReadonlyMap<string, StandingQuestion> {
    this.#questions = new Map();
    for (const host of this.running) {
      const question = this.engine.questionOf(host);
      if (!question || !this.#hasSettled(host, question)) continue;
      this.#questions.set(host, { ...question, printed: this.tapeOf(host).backlog.total });
    }
    return this.#questions;
  }

  lookOf(host: string): Look {
    const state = this.engine.stateOf(host);
    if (state.kind === 'ready') return this.#watched(host).rest;
    if (state.kind === 'connecting') return { condition: 'connecting', label: 'logging in', time: '' };
    if (state.kind === 'down') return { condition: 'down', label: 'down', time: '' };
    const condition = this.#questions.has(host) ? 'asking' : 'running';
    return { condition, label: condition, time: elapsed(state.startedAt) };
  }

  /** Forgets the output, except where a full-screen program still draws on it. */
  clear(): void {
    for (const [host, watched] of this.#hosts) {
      if (watched.tape.fullScreen) continue;
      const tape = this.#newTape();
      if (this.engine.stateOf(host).kind === 'running') tape.beginProgram();
      this.#hosts.set(host, { ...watched, tape, owed: undefined });
    }
  }

  #watched(host: string): Watched {
    const watched = this.#hosts.get(host) ?? { tape: this.#newTape(), rest: READY };
    this.#hosts.set(host, watched);
    return watched;
  }

  #newTape(): Tape {
    const share = Math.floor(TAPE_BYTES.all / this.engine.hosts.size);
    return new Tape(Math.min(TAPE_BYTES.most, Math.max(TAPE_BYTES.least, share)));
  }

  #onOutput(host: string, chunk: Buffer): void {
    const watched = this.#watched(host);
    watched.tape.write(chunk);
    watched.printedAt = performance.now();
    if (chunk.length >= STREAM_BYTES) watched.streamedAt = watched.printedAt;
  }

  /** A stream that is cut in mid-line can look like a question for a moment. A plain one is believed at once. */
  #hasSettled(host: string, { text }: HostQuestion): boolean {
    const { printedAt, streamedAt } = this.#watched(host);
    const since = /[:?\])]$/.test(text) ? streamedAt : printedAt;
    return since === undefined || performance.now() - since >= SETTLE_MS;
  }

  #onSettings(): void {
    const { hosts, targets } = this.engine;
    if (targets.xor(this.#targets).size > 0) this.#guests = HostSet.EMPTY;
    this.#targets = targets;
    this.#shown = undefined;
    for (const host of this.#hosts.keys()) if (!hosts.has(host)) this.#hosts.delete(host);
  }

  #onRoundStart(round: Round): void {
    const { hosts } = round;
    this.#unstarted.set(round, new Set(hosts));
    const stillBusy = this.#guests.filter((host) => this.hasCommand(host));
    this.#guests = hosts.minus(this.engine.targets).union(stillBusy);
    this.#shown = undefined;
    for (const host of hosts) this.#watched(host).rest = WAITING;
  }

  #onStart(host: string, round: Round): void {
    const watched = this.#watched(host);
    this.#unstarted.get(round)?.delete(host);
    this.#writeCommand(watched, round);
    watched.round = round;
    watched.tape.beginProgram();
  }

  #onProgress(host: string, progress: TransferProgress): void {
    const watched = this.#watched(host);
    watched.transfer = { progress, startedAt: watched.transfer?.startedAt ?? Date.now() };
  }

  #onOutcome(outcome: Outcome): void {
    const watched = this.#watched(outcome.host);
    const { tape } = watched;
    this.#unstarted.get(outcome.round)?.delete(outcome.host);
    const started = watched.round === outcome.round;
    const condition = conditionOf(outcome);
    const label = outcome.exit === null ? outcome.status : `exit ${outcome.exit}`;
    watched.rest = { condition, label, time: started ? formatDuration(outcome.ms) : '' };
    // A line that was dropped from a host's queue must not disturb the command that runs there.
    if (!started && watched.round) return;

    const silent = !started || tape.silent;
    if (started) tape.endProgram();
    else this.#writeCommand(watched, outcome.round);
    watched.round = undefined;
    watched.transfer = undefined;
    // A transfer's report does not pass through the terminal.
    if (silent) for (const line of displayLines(outcome.stdout.bytes.toString('utf8', 0, 4 * KIB))) tape.note(line);
    if (condition === 'ok') return;
    const ending = signed(condition, excerpt(describeEnding(outcome)));
    if (outcome.error === undefined && outcome.exit !== null) watched.owed = ending;
    else tape.note(ending);
  }

  #onState(host: string, state: HostState): void {
    const watched = this.#watched(host);
    if (state.kind === 'connecting' && watched.rest !== WAITING) watched.rest = READY;
    // What runs outside a round, such as an attached shell, shows only here.
    if (state.kind === 'running') watched.tape.beginProgram();
    else if (!watched.round && watched.tape.inProgram) watched.tape.endProgram();
    // A command that was under way gives the reason in its outcome.
    if (state.kind === 'down' && !watched.round) watched.tape.note(signed('down', excerpt(state.reason, KIB)));
  }

  #writeCommand(watched: Watched, { command }: Round): void {
    if (watched.owed) watched.tape.note(watched.owed);
    watched.owed = undefined;
    const { cols } = this.engine.size;
    watched.tape.note(`${honey('$')} ${dim(oneLine(command, cols < NARROW ? cols - 2 : COMMAND_LENGTH))}`);
  }
}
