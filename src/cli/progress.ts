import { hostsByText } from '../hosts/host-set.js';
import type { Run, TransferProgress } from '../pool/events.js';
import type { Rollout } from '../rollout/rollout.js';
import type { CallerOutput } from '../server/caller.js';
import type { Session } from '../session/session.js';
import { excerpt } from '../text/clean.js';
import { formatBytes, formatDuration } from '../text/units.js';

/** Work that ends within this time shows no progress at all. */
const FIRST_MS = 1000;
const EVERY_MS = 250;
const BAR_CELLS = 16;
const ERASE_LINE = '\r\x1b[K';

interface Watched {
  readonly startedAt: number;
  readonly waiting: Set<string>;
  readonly transfers: Map<string, TransferProgress>;
}

/** One line on the terminal that says how far the oldest unfinished command has come. */
export class Progress {
  #questions = 0;
  readonly #runs = new Map<Run, Watched>();
  #timer: NodeJS.Timeout | undefined;
  #shown = false;
  readonly #session: Session;
  readonly #terminal: CallerOutput;

  constructor(session: Session, terminal: CallerOutput) {
    this.#session = session;
    this.#terminal = terminal;
    session.on('runStart', (run) => {
      this.#runs.set(run, { startedAt: performance.now(), waiting: new Set(run.hosts), transfers: new Map() });
      this.#timer ??= setInterval(() => this.#draw(), EVERY_MS);
    });
    session.on('progress', (host, progress, run) => this.#runs.get(run)?.transfers.set(host, progress));
    session.on('result', ({ host, run }) => this.#runs.get(run)?.waiting.delete(host));
    session.on('runEnd', (run) => {
      this.#runs.delete(run);
      if (this.#runs.size > 0) return;
      clearInterval(this.#timer);
      this.#timer = undefined;
      this.erase();
    });
  }

  /** The line is hidden while a question is on the terminal. */
  suspend(change: 1 | -1): void {
    this.#questions += change;
    this.erase();
  }

  erase(): void {
    if (this.#shown) this.#terminal.write(ERASE_LINE);
    this.#shown = false;
  }

  #draw(): void {
    const [oldest] = this.#runs;
    const rollout = this.#session.rollouts.active;
    if (!oldest || this.#questions > 0) return;
    if (rollout) {
      this.#show(rolloutParts(rollout));
      return;
    }
    const [{ hosts }, { startedAt, waiting, transfers }] = oldest;
    const ms = performance.now() - startedAt;
    if (ms < FIRST_MS) return;
    const unfinished = hosts.filter((host) => waiting.has(host));
    const connecting = [...unfinished].every((host) => this.#session.stateOf(host).kind === 'connecting');
    const parts = [
      transfers.size > 0
        ? transferred([...transfers.values()], hosts.size, ms)
        : formatDuration(Math.floor(ms / 1000) * 1000),
      `${hosts.size - waiting.size}/${hosts.size} done`,
      `${connecting ? 'logging in to' : 'waiting for'} ${unfinished}`,
    ];
    this.#show(parts);
  }

  #show(parts: readonly string[]): void {
    this.#terminal.write(ERASE_LINE + excerpt(parts.join(' · '), (this.#terminal.columns || 80) - 1));
    this.#shown = true;
  }
}

function rolloutParts({ progress, hosts, startedAt }: Rollout): string[] {
  const steps = [...hosts].flatMap((host) => {
    const standing = progress.standingOf(host);
    return standing.kind === 'running' ? [[host, `step ${standing.step + 1}`] as const] : [];
  });
  const ended = hosts.size - steps.length - progress.hostsThatAre('waiting').size;
  return [
    `${bar(ended / hosts.size)} ${ended}/${hosts.size}`,
    formatDuration(Math.floor((Date.now() - startedAt) / 1000) * 1000),
    ...hostsByText(steps).map(([step, some]) => `${step}: ${some}`),
  ];
}

function bar(share: number): string {
  return `[${'#'.repeat(Math.round(share * BAR_CELLS)).padEnd(BAR_CELLS, '.')}]`;
}

function transferred(transfers: readonly TransferProgress[], hosts: number, ms: number): string {
  const bytes = transfers.reduce((sum, each) => sum + each.bytes, 0);
  const share =
    transfers.reduce((sum, each) => sum + (each.total ? Math.min(1, each.bytes / each.total) : 0), 0) / hosts;
  return `${bar(share)} ${Math.floor(share * 100)}% ${formatBytes(bytes)} at ${formatBytes((bytes * 1000) / ms)}/s`;
}
