import { hostsByText } from '../../../hosts/host-set.js';
import { Tail } from '../../../text/tail.js';
import { displayLines, unstyled } from '../../draw/cells.js';
import { dim } from '../../draw/style.js';
import { hostSection, type Section } from '../pager.js';
import { RateLimit } from '../view.js';
import type { Entry } from './run-entry.js';
import { bodyRows, titleRows } from './run-rows.js';

// Shared among the hosts.
const KEPT_BYTES = { all: 1024 * 1024, least: 512, most: 16 * 1024 };

/** What hosts printed between two commands, as a job in the background does. Equal output is shown once. */
export class BackgroundEntry implements Entry {
  size = 0;
  readonly #tails = new Map<string, Tail>();
  readonly #limit: number;
  readonly #rateLimit: RateLimit;
  #sections: readonly Section[] = [];
  #isStale = false;

  /** `changed` is called when output that was held back can be shown. */
  constructor(hostCount: number, changed: () => void) {
    this.#limit = Math.floor(Math.min(KEPT_BYTES.most, Math.max(KEPT_BYTES.least, KEPT_BYTES.all / hostCount)));
    this.#rateLimit = new RateLimit(changed);
  }

  add(host: string, chunk: Buffer): void {
    let tail = this.#tails.get(host);
    if (!tail) {
      tail = new Tail(this.#limit);
      this.#tails.set(host, tail);
      this.size += this.#limit;
    }
    tail.push(chunk);
    this.#isStale = true;
  }

  sections(): readonly Section[] {
    if (!this.#isStale || !this.#rateLimit.isDue(this.#tails.size)) return this.#sections;
    this.#isStale = false;
    const texts = [...this.#tails].map(([host, tail]): [string, string] => {
      const text = tail.last().toString();
      return [host, tail.start > 0 ? text.replace(/^[^\n]*\n(?=.)|^/s, `${dim('… F3 has more')}\n`) : text];
    });
    this.#sections = hostsByText(texts).map(([text, hosts]) =>
      hostSection((width) => {
        const lines = displayLines(text).filter((line) => unstyled(line).trim() !== '');
        const title = titleRows(dim('&'), hosts, [dim('in the background')], '', width);
        return lines.length > 0 ? [...title, ...bodyRows(lines, dim, width)] : [];
      }),
    );
    return this.#sections;
  }
}
