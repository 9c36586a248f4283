import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { formatDuration, parseSeconds } from '../text/units.js';

/** A number of hosts, given as such or as a share of the targets. */
interface Amount {
  readonly value: number;
  readonly percent: boolean;
}

export class Rolling {
  readonly #batch: Amount;
  readonly #maxFail: Amount;
  readonly pauseMs: number;
  readonly label: string;

  constructor(batch: string, pause = '0', maxFail = '0') {
    this.#batch = parseAmount(batch, 'the batch size', 1);
    this.#maxFail = parseAmount(maxFail, '--max-fail', 0);
    this.pauseMs = parseSeconds(pause, '--pause');
    const extras = [
      this.pauseMs > 0 && `pause ${formatDuration(this.pauseMs)}`,
      this.#maxFail.value > 0 && `max-fail ${maxFail}`,
    ];
    this.label = [batch, ...extras].filter(Boolean).join(', ');
  }

  /** A share rounds down, so that no more hosts are at work than the user allowed, but there is always one. */
  batchSize(hosts: number): number {
    return Math.max(1, hostsIn(this.#batch, hosts));
  }

  allowedFailures(hosts: number): number {
    return hostsIn(this.#maxFail, hosts);
  }
}

function parseAmount(text: string, what: string, least: number): Amount {
  const percent = text.endsWith('%');
  const value = Number.parseInt(text, 10);
  if (/^\d+%?$/.test(text) && value >= least && (!percent || value <= 100)) return { value, percent };
  throw new UsageError(
    `${what} is a number of hosts from ${least} up, or a share such as 25%, not "${excerpt(text, 40)}"`,
  );
}

function hostsIn({ value, percent }: Amount, hosts: number): number {
  return percent ? Math.floor((hosts * value) / 100) : value;
}
