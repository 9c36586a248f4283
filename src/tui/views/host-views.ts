import { HostSet } from '../../hosts/host-set.js';
import type { HostResult, HostState, Run, TransferProgress } from '../../pool/events.js';
import { describeEnding } from '../../report/folds.js';
import { isStep } from '../../rollout/step.js';
import type { Session } from '../../session/session.js';
import { excerpt } from '../../text/clean.js';
import { formatDuration } from '../../text/units.js';
import { displayLines } from '../draw/cells.js';
import { dim, honey } from '../draw/style.js';
import { conditionOf, elapsed, type HostStatus, signed } from './host-status.js';
import { oneLine } from './labels.js';
import { OutputBuffer } from './panes/output-buffer.js';
import { Memo } from './view.js';

const KIB = 1024;
// Shared among the hosts; each gets at least a screenful and at most some 10,000 lines.
const BACKLOG_BYTES = { all: 32 * KIB * KIB, least: 16 * KIB, most: KIB * KIB };
// Of a long command a pane shows the start.
const COMMAND_LENGTH = 160;
const READY: HostStatus = { condition: 'ready', label: 'ready', time: '' };
const WAITING: HostStatus = { condition: 'waiting', label: 'waiting', time: '' };

/** Matches the line that a pane shows for a command: a coloured `$`, and then dim text. */
export const COMMAND_SIGN = /^\x1b\[[\d;]*m\$\x1b\[0m \x1b\[0;2m/;

type Counted = 'ok' | 'failed' | 'running' | 'down' | 'connecting';

interface HostView {
  output: OutputBuffer;
  /** Its status while nothing runs. */
  idle: HostStatus;
  /** Which of the counts it is in. */
  counted?: Counted;
  /** The run that it is in, and the last one that it ended. */
  run?: Run;
  lastRun?: Run;
  /** Whether what runs is a shell that the user is attached to. */
  isInteractive?: boolean;
  /** The last failure, which moves from the pane's title into its text when the next command starts. */
  lastFailure?: string;
  /** What a command of several parts is doing now, and the `Date.now()` at which that command began. */
  stage?: string;
  startedAt?: number;
  transfer?: { progress: TransferProgress; startedAt: number };
}

/** What the views need to know of each host, kept from the session's events. No event costs more with more hosts. */
export class HostViews {
  readonly session: Session;
  /** Asks for a new frame. */
  readonly changed: () => void;
  /** The hosts that wait for an answer. */
  asking = HostSet.EMPTY;
  /** The hosts that get the user's keys. */
  attached: HostSet | undefined;
  /** Called when a full-screen program has started or ended. */
  onFullScreen: (host: string) => void = () => {};
  /** Grows whenever a host's status changes. */
  version = 0;
  readonly #hosts = new Map<string, HostView>();
  readonly #counts: Record<Counted, number> = { ok: 0, failed: 0, running: 0, down: 0, connecting: 0 };
  readonly #running = new Set<string>();
  readonly #sortedRunning = new Memo<HostSet>();
  readonly #fullScreen = new Set<string>();
  #targets: HostSet;
  /** Hosts outside the targets that the last line went to. */
  #otherHosts = HostSet.EMPTY;
  #shown = HostSet.EMPTY;

  constructor(session: Session, changed: () => void) {
    this.session = session;
    this.changed = changed;
    this.#targets = session.targets;
    this.#recount();
    session.on('terminal', (host, chunk) => this.#onOutput(host, chunk));
    session.on('runStart', (run) => this.isOwn(run) && !isStep(run) && this.#onLineStart(run.hosts));
    session.on('start', (host, run) => this.#onStart(host, run));
    session.on('progress', (host, progress, run) => run.channel === 'own' || this.#onProgress(host, progress));
    session.on('stage', (host, text, run) => this.#onStage(host, text, run));
    session.rollouts.on('start', ({ hosts }) => this.#onLineStart(hosts));
    session.on('result', (result) => this.#onResult(result));
    session.on('state', (host, state) => this.#onState(host, state));
    session.on('settings', () => this.#onSettings());
    for (const event of [
      'terminal',
      'runStart',
      'start',
      'progress',
      'stage',
      'result',
      'state',
      'settings',
    ] as const) {
      session.on(event, changed);
    }
  }

  /** The targets, and whoever else the last line went to. */
  get shown(): HostSet {
    return this.#shown;
  }

  /** `ok` and `failed` count only the hosts that are shown. The others count every host. */
  get counts(): Readonly<Record<Counted, number>> {
    return this.#counts;
  }

  /** Made anew after each change: `counts.running` is the cheap way to its size. */
  get running(): HostSet {
    return this.#sortedRunning.get([this.version], () => HostSet.from(this.#running));
  }

  get fullScreen(): ReadonlySet<string> {
    return this.#fullScreen;
  }

  /** Whether a run is a line of this user's, and not of another caller's or of `:watch`. */
  isOwn(run: Run): boolean {
    return run.caller.kind === 'owner' && run.kind !== 'watch';
  }

  isInteractive(host: string): boolean {
    return this.#viewOf(host).isInteractive === true;
  }

  /** The run that the host's shell is in. */
  runOf(host: string): Run | undefined {
    return this.#hosts.get(host)?.run;
  }

  outputOf(host: string): OutputBuffer {
    return this.#viewOf(host).output;
  }

  stageOf(host: string): string | undefined {
    return this.#viewOf(host).stage;
  }

  transferOf(host: string): HostView['transfer'] {
    return this.#viewOf(host).transfer;
  }

  /** The result of the command whose output is the last in the host's buffer, if that has ended. */
  lastResultOf(host: string): HostResult | undefined {
    const { lastRun } = this.#viewOf(host);
    return lastRun && this.session.results.of(lastRun)?.get(host);
  }

  statusOf(host: string): HostStatus {
    const state = this.session.stateOf(host);
    const { stage, startedAt = 0 } = this.#viewOf(host);
    if (stage !== undefined && !this.asking.has(host))
      return { condition: 'running', label: stage, time: elapsed(startedAt) };
    if (state.kind === 'ready') return this.#viewOf(host).idle;
    if (state.kind === 'connecting') return { condition: 'connecting', label: 'logging in', time: '' };
    if (state.kind === 'down') return { condition: 'down', label: 'down', time: '' };
    const silentSince = this.session.silences.sinceOf(host);
    if (silentSince !== undefined) return { condition: 'waiting', label: 'silent', time: elapsed(silentSince) };
    if (this.isInteractive(host)) return { condition: 'running', label: 'attached', time: '' };
    const condition = this.asking.has(host) ? 'asking' : 'running';
    return { condition, label: condition, time: elapsed(state.startedAt) };
  }

  /** Forgets the output, except where a full-screen program still draws on it. */
  clear(): void {
    for (const view of this.#hosts.values()) {
      if (view.output.fullScreen) continue;
      const { inProgram } = view.output;
      view.output = this.#newBuffer();
      view.lastFailure = view.lastRun = undefined;
      if (inProgram) view.output.beginProgram();
    }
  }

  #viewOf(host: string): HostView {
    let view = this.#hosts.get(host);
    if (!view) {
      view = { output: this.#newBuffer(), idle: READY };
      this.#hosts.set(host, view);
    }
    return view;
  }

  #newBuffer(): OutputBuffer {
    const share = Math.floor(BACKLOG_BYTES.all / this.session.hosts.size);
    return new OutputBuffer(Math.min(BACKLOG_BYTES.most, Math.max(BACKLOG_BYTES.least, share)));
  }

  #recount(): void {
    const { hosts, targets } = this.session;
    this.#shown = targets.union(this.#otherHosts).intersect(hosts);
    for (const host of [...this.#hosts.keys(), ...hosts]) this.#count(host);
    for (const host of this.#hosts.keys()) if (!hosts.has(host)) this.#hosts.delete(host);
  }

  #count(host: string): void {
    const view = this.#viewOf(host);
    const kind = this.session.hosts.has(host) ? this.session.stateOf(host).kind : undefined;
    const { condition } = view.idle;
    const hasResult = (condition === 'ok' || condition === 'failed') && this.#shown.has(host);
    if (view.counted) this.#counts[view.counted]--;
    // A host that reboots is down by design, so it counts as running until its command has ended.
    if (kind !== undefined && view.stage !== undefined) view.counted = 'running';
    else view.counted = kind !== 'ready' ? kind : hasResult ? condition : undefined;
    if (view.counted) this.#counts[view.counted]++;
    if (kind === 'running') this.#running.add(host);
    else this.#running.delete(host);
    this.version++;
    this.#noteFullScreen(host, kind !== undefined && view.output.fullScreen);
  }

  #noteFullScreen(host: string, isFullScreen: boolean): void {
    if (this.#fullScreen.has(host) === isFullScreen) return;
    if (isFullScreen) this.#fullScreen.add(host);
    else this.#fullScreen.delete(host);
    this.onFullScreen(host);
  }

  #onOutput(host: string, chunk: Buffer): void {
    const view = this.#viewOf(host);
    if (view.run?.kind === 'watch') return;
    view.output.write(chunk);
    this.#noteFullScreen(host, view.output.fullScreen);
  }

  #onSettings(): void {
    const { targets } = this.session;
    if (targets.xor(this.#targets).size > 0) this.#otherHosts = HostSet.EMPTY;
    this.#targets = targets;
    this.#recount();
  }

  /** A rollout counts as one line, however many steps it has. */
  #onLineStart(hosts: HostSet): void {
    const stillBusy = this.#otherHosts.filter((host) => this.#hosts.get(host)?.run !== undefined);
    this.#otherHosts = hosts.minus(this.session.targets).union(stillBusy);
    for (const host of hosts) this.#viewOf(host).idle = WAITING;
    this.#recount();
  }

  #onStart(host: string, run: Run): void {
    if (run.channel === 'own') return;
    const view = this.#viewOf(host);
    if (run.kind !== 'watch') this.#writeCommand(view, run);
    view.run = run;
    view.startedAt = Date.now();
    view.isInteractive = false;
    view.output.beginProgram();
  }

  #onStage(host: string, text: string, run: Run): void {
    const view = this.#viewOf(host);
    if (view.run !== run) return;
    view.stage = excerpt(text);
    this.#count(host);
  }

  #onProgress(host: string, progress: TransferProgress): void {
    const view = this.#viewOf(host);
    view.transfer = { progress, startedAt: view.transfer?.startedAt ?? Date.now() };
  }

  #onResult(result: HostResult): void {
    const { host, run, status, exit } = result;
    if (run.channel === 'own' && !isStep(run)) return;
    const view = this.#viewOf(host);
    // The steps that a host never came to must not hide how it ended. An untouched host says so once.
    if (isStep(run) && status === 'skipped' && view.idle !== WAITING) return;
    const started = view.run === run;
    const label = exit === null ? status : `exit ${exit}`;
    view.idle = { condition: conditionOf(result), label, time: started ? formatDuration(result.ms) : '' };
    // A host that is down has said why. A line that was dropped from a queue must not disturb the command that runs.
    if (started || (!view.run && status !== 'unreachable')) this.#writeEnding(view, result);
    this.#count(host);
  }

  #onState(host: string, state: HostState): void {
    const view = this.#viewOf(host);
    if (state.kind === 'connecting' && view.idle !== WAITING) view.idle = READY;
    view.isInteractive = state.kind === 'running' && this.attached?.has(host);
    // What runs outside a run, such as an attached shell, shows only here.
    if (state.kind === 'running') {
      view.output.beginProgram();
      view.lastRun = undefined;
    } else if (!view.run && view.output.inProgram) view.output.endProgram();
    // A command that was under way gives the reason in its result.
    if (state.kind === 'down' && !view.run) view.output.note(signed('down', excerpt(state.reason, KIB)));
    this.#count(host);
  }

  #writeCommand(view: HostView, { command, caller }: Run): void {
    if (view.lastFailure) view.output.note(view.lastFailure);
    view.lastFailure = undefined;
    view.output.note(
      `${honey('$')} ${dim(oneLine(caller.kind === 'owner' ? command : `[pid ${caller.pid}] ${command}`, COMMAND_LENGTH))}`,
    );
  }

  #writeEnding(view: HostView, result: HostResult): void {
    const { output } = view;
    const started = view.run === result.run;
    const silent = !started || output.silent;
    if (started) output.endProgram();
    view.lastRun = result.run.kind === 'watch' ? undefined : view.run;
    view.run = view.stage = view.transfer = undefined;
    if (result.run.kind === 'watch') return;
    if (!started) this.#writeCommand(view, result.run);
    // A transfer's report does not pass through the terminal.
    if (silent) for (const line of displayLines(result.stdout.bytes.toString('utf8', 0, 4 * KIB))) output.note(line);
    if (result.status === 'ok') return;
    const ending = signed(conditionOf(result), excerpt(describeEnding(result)));
    if (result.error === undefined && result.exit !== null) view.lastFailure = ending;
    else output.note(ending);
  }
}
