import { HostSet } from '../../hosts/host-set.js';
import type { HostQuestion, HostResult, HostState, Run, TransferProgress } from '../../pool/events.js';
import { describeEnding } from '../../report/ending.js';
import type { Session } from '../../session/session.js';
import { excerpt, plainText } from '../../text/clean.js';
import { formatDuration } from '../../text/units.js';
import { displayLines } from '../draw/cells.js';
import { dim, honey } from '../draw/style.js';
import type { StandingQuestion } from '../input/asks.js';
import { conditionOf, elapsed, type HostStatus, signed } from './host-status.js';
import { oneLine } from './one-line.js';
import { OutputBuffer } from './panes/output-buffer.js';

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
const READY: HostStatus = { condition: 'ready', label: 'ready', time: '' };
const WAITING: HostStatus = { condition: 'waiting', label: 'waiting', time: '' };

interface Watched {
  readonly tape: OutputBuffer;
  /** How it looks while nothing runs. */
  rest: HostStatus;
  /** The run that it started last. */
  run?: Run;
  /** The last failure, which moves from the pane's title into its text when the next command starts. */
  owed?: string;
  printedAt?: number;
  streamedAt?: number;
  transfer?: { progress: TransferProgress; startedAt: number };
}

/** What the views need to know of each host, kept from the session's events. */
export class HostViews {
  readonly #hosts = new Map<string, Watched>();
  #questions = new Map<string, StandingQuestion>();
  /** For each run under way, the hosts that have yet to start it. */
  readonly #unstarted = new Map<Run, Set<string>>();
  #targets: HostSet;
  /** Hosts outside the targets that the last line went to. */
  #guests = HostSet.EMPTY;
  #shown: HostSet | undefined;

  constructor(
    readonly session: Session,
    changed: () => void,
  ) {
    this.#targets = session.targets;
    session.on('terminal', (host, chunk) => this.#onOutput(host, chunk));
    session.on('runStart', (run) => this.#onRoundStart(run));
    session.on('start', (host, run) => this.#onStart(host, run));
    session.on('progress', (host, progress) => this.#onProgress(host, progress));
    session.on('result', (result) => this.#onOutcome(result));
    session.on('runEnd', (run) => this.#unstarted.delete(run));
    session.on('state', (host, state) => this.#onState(host, state));
    session.on('settings', () => this.#onSettings());
    for (const event of ['terminal', 'runStart', 'start', 'progress', 'result', 'state', 'settings'] as const) {
      session.on(event, changed);
    }
  }

  /** The targets, and whoever else the last line went to. */
  get shown(): HostSet {
    this.#shown ??= this.session.targets.union(this.#guests).intersect(this.session.hosts);
    return this.#shown;
  }

  get running(): HostSet {
    return this.session.hosts.filter((host) => this.session.stateOf(host).kind === 'running');
  }

  /** The commands that wait behind another in some host's own queue, as they do in async mode. */
  get queued(): string[] {
    return [...this.#unstarted]
      .filter(([, hosts]) => [...hosts].some((host) => this.session.stateOf(host).kind === 'running'))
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

  tapeOf(host: string): OutputBuffer {
    return this.#watched(host).tape;
  }

  transferOf(host: string): Watched['transfer'] {
    return this.#watched(host).transfer;
  }

  hasCommand(host: string): boolean {
    return this.#hosts.get(host)?.run !== undefined;
  }

  isRunning(host: string, run: Run): boolean {
    return this.#hosts.get(host)?.run === run;
  }

  pollQuestions(): ReadonlyMap<string, StandingQuestion> {
    this.#questions = new Map();
    for (const host of this.running) {
      const question = this.session.questionOf(host);
      if (!question || !this.#hasSettled(host, question)) continue;
      this.#questions.set(host, { ...question, printed: this.tapeOf(host).backlog.total });
    }
    return this.#questions;
  }

  lookOf(host: string): HostStatus {
    const state = this.session.stateOf(host);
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
      if (this.session.stateOf(host).kind === 'running') tape.beginProgram();
      this.#hosts.set(host, { ...watched, tape, owed: undefined });
    }
  }

  #watched(host: string): Watched {
    const watched = this.#hosts.get(host) ?? { tape: this.#newTape(), rest: READY };
    this.#hosts.set(host, watched);
    return watched;
  }

  #newTape(): OutputBuffer {
    const share = Math.floor(TAPE_BYTES.all / this.session.hosts.size);
    return new OutputBuffer(Math.min(TAPE_BYTES.most, Math.max(TAPE_BYTES.least, share)));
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
    const { hosts, targets } = this.session;
    if (targets.xor(this.#targets).size > 0) this.#guests = HostSet.EMPTY;
    this.#targets = targets;
    this.#shown = undefined;
    for (const host of this.#hosts.keys()) if (!hosts.has(host)) this.#hosts.delete(host);
  }

  #onRoundStart(run: Run): void {
    const { hosts } = run;
    this.#unstarted.set(run, new Set(hosts));
    const stillBusy = this.#guests.filter((host) => this.hasCommand(host));
    this.#guests = hosts.minus(this.session.targets).union(stillBusy);
    this.#shown = undefined;
    for (const host of hosts) this.#watched(host).rest = WAITING;
  }

  #onStart(host: string, run: Run): void {
    const watched = this.#watched(host);
    this.#unstarted.get(run)?.delete(host);
    this.#writeCommand(watched, run);
    watched.run = run;
    watched.tape.beginProgram();
  }

  #onProgress(host: string, progress: TransferProgress): void {
    const watched = this.#watched(host);
    watched.transfer = { progress, startedAt: watched.transfer?.startedAt ?? Date.now() };
  }

  #onOutcome(result: HostResult): void {
    const watched = this.#watched(result.host);
    const { tape } = watched;
    this.#unstarted.get(result.run)?.delete(result.host);
    const started = watched.run === result.run;
    const condition = conditionOf(result);
    const label = result.exit === null ? result.status : `exit ${result.exit}`;
    watched.rest = { condition, label, time: started ? formatDuration(result.ms) : '' };
    // A line that was dropped from a host's queue must not disturb the command that runs there.
    if (!started && watched.run) return;

    const silent = !started || tape.silent;
    if (started) tape.endProgram();
    else this.#writeCommand(watched, result.run);
    watched.run = undefined;
    watched.transfer = undefined;
    // A transfer's report does not pass through the terminal.
    if (silent) for (const line of displayLines(result.stdout.bytes.toString('utf8', 0, 4 * KIB))) tape.note(line);
    if (condition === 'ok') return;
    const ending = signed(condition, excerpt(describeEnding(result)));
    if (result.error === undefined && result.exit !== null) watched.owed = ending;
    else tape.note(ending);
  }

  #onState(host: string, state: HostState): void {
    const watched = this.#watched(host);
    if (state.kind === 'connecting' && watched.rest !== WAITING) watched.rest = READY;
    // What runs outside a run, such as an attached shell, shows only here.
    if (state.kind === 'running') watched.tape.beginProgram();
    else if (!watched.run && watched.tape.inProgram) watched.tape.endProgram();
    // A command that was under way gives the reason in its result.
    if (state.kind === 'down' && !watched.run) watched.tape.note(signed('down', excerpt(state.reason, KIB)));
  }

  #writeCommand(watched: Watched, { command }: Run): void {
    if (watched.owed) watched.tape.note(watched.owed);
    watched.owed = undefined;
    const { cols } = this.session.size;
    watched.tape.note(`${honey('$')} ${dim(oneLine(command, cols < NARROW ? cols - 2 : COMMAND_LENGTH))}`);
  }
}
