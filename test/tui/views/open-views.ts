import { EventEmitter } from 'node:events';
import { onTestFinished, vi } from 'vitest';
import { HostSet } from '../../../src/hosts/host-set.js';
import { type HostState, type Run, recordedRun } from '../../../src/pool/events.js';
import { ResultSet } from '../../../src/results/result-set.js';
import type { Session } from '../../../src/session/session.js';
import { NO_OUTPUT } from '../../../src/shell/outcome.js';
import type { TerminalSize } from '../../../src/transport/transport.js';
import { unstyled } from '../../../src/tui/draw/cells.js';
import { Timeline } from '../../../src/tui/views/fold/timeline.js';
import { HostViews } from '../../../src/tui/views/host-views.js';
import { ViewController } from '../../../src/tui/views/view-controller.js';

/** What a host prints, or that and its exit code. Undefined leaves it running. */
type Reply = string | [text: string, exit: number, error?: string] | undefined;

/** A session's events with no hosts behind them, so that a test can have thousands. */
class ScriptedSession extends EventEmitter {
  readonly targets: HostSet;
  /** The terminals that differ from `size`. */
  readonly sizes = new Map<string, TerminalSize>();
  readonly rollouts = new EventEmitter();
  readonly silences = { sinceOf: () => undefined };
  readonly results = { of: (run: Run) => this.#results.get(run) };
  readonly client = {
    shells: {
      size: { cols: 0, rows: 0 },
      resize: (size: TerminalSize, hosts?: string[]) => {
        if (!hosts) this.client.shells.size = size;
        for (const host of hosts ?? this.hosts) this.sizes.set(host, size);
      },
    },
  };
  lastResult: ResultSet | undefined;
  /** How often a host's state was asked for. */
  lookUps = 0;
  readonly warnings: string[] = [];
  readonly #states = new Map<string, HostState>();
  readonly #results = new Map<Run, ResultSet>();

  constructor(readonly hosts: HostSet) {
    super();
    this.targets = hosts;
  }

  stateOf(host: string): HostState {
    this.lookUps++;
    return this.#states.get(host) ?? { kind: 'ready' };
  }

  notify(_level: string, text: string): void {
    this.warnings.push(text);
  }

  setState(host: string, state: HostState): void {
    this.#states.set(host, state);
    this.emit('state', host, state);
  }

  /** `reply` gets each host's number, from 1. */
  run(command: string, reply: (number: number) => Reply, more: Partial<Run> = {}): ResultSet {
    const run = { ...recordedRun(this.#results.size + 1, command, this.hosts), ...more };
    const results = new ResultSet(run);
    this.#results.set(run, results);
    if (run.caller.kind === 'owner' && run.kind !== 'watch') this.lastResult = results;
    this.emit('runStart', run);
    for (const [index, host] of [...run.hosts].entries()) {
      const state = this.stateOf(host);
      if (state.kind === 'down') {
        this.#end(host, run, { status: 'unreachable', exit: null, error: state.reason, stdout: NO_OUTPUT });
        continue;
      }
      this.setState(host, { kind: 'running', command, startedAt: Date.now() });
      this.emit('start', host, run);
      const answer = reply(index + 1);
      if (answer !== undefined) this.finish(host, run, answer);
    }
    return results;
  }

  print(host: string, text: string, run?: Run): void {
    this.emit('terminal', host, Buffer.from(text.replaceAll('\n', '\r\n')));
    this.emit('output', host, Buffer.from(text), 'stdout', run);
  }

  finish(host: string, run: Run, answer: NonNullable<Reply>): void {
    const [text, exit, error] = typeof answer === 'string' ? [answer, 0] : answer;
    if (text !== '') this.print(host, text, run);
    this.setState(host, { kind: 'ready' });
    this.#end(host, run, {
      status: exit ? 'failed' : 'ok',
      exit,
      error,
      stdout: { bytes: Buffer.from(text), truncated: 0 },
    });
  }

  #end(host: string, run: Run, outcome: object): void {
    const results = this.#results.get(run) as ResultSet;
    this.emit('result', results.add({ host, run, stderr: NO_OUTPUT, ms: 1, ...outcome } as never));
    if (results.isComplete) this.emit('runEnd', run, results.results);
  }
}

/** Until the test ends, `performance.now()` moves on by `stepMs` at each reading, however fast the machine is. */
export function stepClock(stepMs: number): void {
  let now = 1;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => {
    now += stepMs;
    return now;
  });
  onTestFinished(() => clock.mockRestore());
}

/** The views over hosts `n1`…, with the screen as plain text. */
export function openViews(count: number, area: TerminalSize = { cols: 80, rows: 20 }) {
  const session = new ScriptedSession(HostSet.parse(`n[1-${count}]`));
  const hostViews = new HostViews(session as unknown as Session, () => {});
  const timeline = new Timeline(() => {});
  const views = new ViewController(hostViews, timeline, () => area);
  timeline.watch(hostViews);
  const rows = async (): Promise<string[]> => {
    await views.catchUp();
    return views.draw(area).rows.map(unstyled);
  };
  /** The rows that hold anything, with single spaces. */
  const lines = async (): Promise<string[]> => (await rows()).flatMap((row) => row.trim().replace(/ +/g, ' ') || []);
  const text = async (): Promise<string> => (await lines()).join('\n');
  const click = async (x: number, y: number): Promise<void> => {
    for (const action of ['press', 'release'] as const) await views.mouse({ action, x, y });
  };
  return { session, hostViews, timeline, views, rows, lines, text, click };
}
