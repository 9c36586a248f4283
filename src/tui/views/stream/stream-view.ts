import { describeEnding } from '../../../report/folds.js';
import { counted } from '../../../text/units.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { displayLines, fit, pad, spread, unstyled } from '../../draw/cells.js';
import { bold, dim, honey, inverse, red, type Style } from '../../draw/style.js';
import { conditionOf, signed } from '../host-status.js';
import type { HostViews } from '../host-views.js';
import { oneLine } from '../labels.js';
import { plainLines } from '../output-sections.js';
import { Pager, type Section } from '../pager.js';
import { Filter } from '../search.js';
import { exactly, type Frame, type Hint, listOf, type View } from '../view.js';
import { WRAP_MARK, withMargins } from '../wrapping.js';
import { type Heading, type Piece, StreamLog } from './stream-log.js';

// Mid-tones of the 256 colours, which can be read on dark and on light. Neighbours are far apart in hue.
const HOST_COLOURS = [32, 166, 35, 134, 37, 168, 100, 69, 130, 71, 164, 67];
const COMMAND_LENGTH = 300;
// A new filter goes through this much of the log in a frame, newest first, so that typing it stays quick.
const FILTERED_BYTES = 64 * 1024;

// How logs and programs mark a line. In lower case a word counts only as a label, so that "0 errors" is no error.
const ERROR =
  /\b(?:ERROR|ERR|FATAL|CRIT(?:ICAL)?|SEVERE|PANIC|EMERG|FAILED|Failed|segfault|Out of memory)\b|\b(?:[Ee]rror|[Ff]atal|panic|crit|emerg)[:\]]|(?:level|severity)"?[=:] ?"?(?:error|fatal)|^(?:E: |Traceback )|(?:Error|Exception): /;
const WARNING = /\bWARN(?:ING)?\b|\b[Ww]arn(?:ing)?[:\]]|(?:level|severity)"?[=:] ?"?warn|^W: /;

/** `host │ line` in the order of arrival, for following logs. */
export class StreamView implements View {
  readonly filter = new Filter(() => this.#onFilter());
  readonly #hostViews: HostViews;
  readonly #log = new StreamLog();
  readonly #pager = new Pager('end');
  /** The section for each item, or null where the filter leaves nothing of it. */
  #sections = new WeakMap<Piece | Heading, Section | null>();
  #nameWidth = 0;
  /** What the log held when it was paused. */
  #paused: { items: readonly (Piece | Heading)[]; lines: number } | undefined;

  constructor(hostViews: HostViews) {
    this.#hostViews = hostViews;
    const { session } = hostViews;
    session.on('runStart', (run) => {
      if (hostViews.isOwn(run)) this.#log.addHeading(oneLine(run.command, COMMAND_LENGTH));
    });
    session.on('result', (result) => {
      // A host that has dropped out of a `tail -f` must not pass for a quiet one.
      const hasFailed = ['failed', 'timeout', 'disconnected'].includes(result.status);
      if (!hasFailed || !hostViews.isOwn(result.run)) return;
      this.#log.addEnding(result.host, signed(conditionOf(result), describeEnding(result)));
    });
    session.on('output', (host, chunk, _stream, run) => {
      const shows = run ? hostViews.isOwn(run) : !hostViews.isInteractive(host);
      if (shows && !hostViews.outputOf(host).fullScreen) this.#log.add(host, chunk, hostViews.shown.size);
    });
  }

  get scrolledBack(): boolean {
    return this.#paused !== undefined;
  }

  get hints(): Hint[] {
    return [
      ['F4', this.#paused ? 'go on' : 'pause'],
      this.filter.isOn && !this.#paused ? ['Esc', 'no filter'] : ['Ctrl-S', 'filter'],
    ];
  }

  draw(area: TerminalSize): Frame {
    const { width } = listOf(this.#hostViews.shown);
    if (width > this.#nameWidth) [this.#nameWidth, this.#sections] = [width, new WeakMap()];
    const footer = this.#footer(area.cols);
    const height = area.rows - footer.length;
    const sections = this.#sectionsOf(this.#paused?.items ?? this.#log.items);
    const rows = this.#pager.show(sections, { cols: area.cols, rows: height });
    if (sections.length === 0 && !this.filter.isOn)
      rows.push('', dim('  Lines appear here as they come: try tail -f.'));
    return {
      rows: [...exactly(height, rows), ...footer],
      position: this.#pager.following ? '' : this.#pager.position,
    };
  }

  follow(): void {
    this.#paused = undefined;
    this.#pager.follow();
  }

  /** Scrolling pauses the stream. */
  pager(): Pager {
    this.#paused ??= { items: [...this.#log.items], lines: this.#log.lines };
    return this.#pager;
  }

  toggle(): void {
    if (this.#paused) this.follow();
    else this.pager();
  }

  clear(): void {
    this.#log.clear();
  }

  #onFilter(): void {
    const filter = this.filter;
    this.#sections = new WeakMap();
    this.#pager.follow();
    this.#log.wanted = filter.isOn ? (host, bytes) => Buffer.from(filter.linesOf(host, plainLines(bytes))) : undefined;
  }

  #footer(width: number): string[] {
    const { skipped, lines } = this.#log;
    const left = [
      this.#paused ? honey(`${bold('paused')} · ${counted(lines - this.#paused.lines, 'new line')}`) : '',
      this.filter.note,
    ].filter(Boolean);
    const right = skipped > 0 ? honey(`too fast: ${counted(skipped, 'line')} skipped`) : '';
    return left.length > 0 || right ? [spread(` ${left.join('   ')}`, right, width - 1)] : [];
  }

  #sectionsOf(items: readonly (Piece | Heading)[]): Section[] {
    const sections: Section[] = [];
    let budget = this.filter.isOn ? FILTERED_BYTES : Number.POSITIVE_INFINITY;
    for (const item of items.toReversed()) {
      if (budget > 0 && !this.#sections.has(item)) {
        this.#sections.set(item, 'command' in item ? headingSection(item) : this.#pieceSection(item));
        if ('bytes' in item) budget -= item.bytes.length;
      }
      const section = this.#sections.get(item);
      if (section) sections.push(section);
    }
    if (budget <= 0) this.#hostViews.changed();
    return sections.reverse();
  }

  #pieceSection({ host, bytes, skipped, isEnding }: Piece): Section | null {
    const filter = this.filter;
    if (filter.isOn && filter.linesOf(host, plainLines(bytes)) === '') return null;
    return {
      rows: (width) => {
        const column = Math.min(this.#nameWidth, Math.floor(width / 3));
        const paint = this.#colourOf(host);
        const margin = (sign: string): string => `${paint(`${pad(host, column)} ${sign}`)} `;
        const [first, further] = [
          isEnding ? `${paint(pad(host, column))} ` : margin('│'),
          `${' '.repeat(column)} ${paint(WRAP_MARK)} `,
        ];
        const lines = displayLines(bytes.toString()).filter((line) => filter.keeps(host, unstyled(line)));
        return [
          ...(skipped > 0 ? [fit(margin('┊') + dim(`${counted(skipped, 'line')} skipped`), width)] : []),
          ...lines.flatMap((line) => {
            const [plain, room] = [unstyled(line), width - column - 3];
            // The inverted name shows an error where there is no colour too.
            if (!isEnding && ERROR.test(plain))
              return withMargins(red(bold(plain)), room, `${red(inverse(pad(host, column)))} ${red('│')} `, further);
            return withMargins(WARNING.test(plain) ? honey(plain) : line, room, first, further);
          }),
        ];
      },
    };
  }

  #colourOf(host: string): Style {
    const index = listOf(this.#hostViews.session.hosts).indexes.get(host) ?? 0;
    return (text) => `\x1b[38;5;${HOST_COLOURS[index % HOST_COLOURS.length]}m${text}\x1b[39m`;
  }
}

function headingSection({ command }: Heading): Section {
  return { isHeading: true, rows: (width) => [fit(`${honey('❯')} ${bold(command)}`, width)] };
}
