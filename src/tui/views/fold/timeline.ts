import { HostSet, hostsByText } from '../../../hosts/host-set.js';
import type { HostState, Notice, Run } from '../../../pool/events.js';
import type { ResultSet } from '../../../results/result-set.js';
import { isStep } from '../../../rollout/step.js';
import { causeOf } from '../../../text/errors.js';
import type { TerminalSize } from '../../../transport/transport.js';
import { fit } from '../../draw/cells.js';
import { dim } from '../../draw/style.js';
import { Comparison } from '../comparison.js';
import type { HostViews } from '../host-views.js';
import { KEPT_NOTICES, noticeRows } from '../labels.js';
import { lineSections, type Section } from '../pager.js';
import { Memo } from '../view.js';
import { BackgroundEntry } from './background.js';
import { type Detail, type Entry, RunEntry } from './run-entry.js';
import { reportSections } from './run-rows.js';

// The newest result is always whole. Older ones that are large are cut down before any entry is dropped.
const KEPT = { bytes: 16 * 1024 * 1024, entries: 2000 };
const CUT_DOWN = { fromBytes: 256 * 1024, startRows: 60, endRows: 20 };
// What a line costs in memory, apart from its text.
const LINE_BYTES = 100;
const BLANK: Section = { rows: () => [''] };

/** Everything that happened, oldest first, with the commands that still run at the end. */
export class Timeline {
  readonly #changed: () => void;
  readonly #open = new Map<Run, RunEntry>();
  readonly #comparisons = new WeakMap<ResultSet, Comparison>();
  /** The hosts whose reason for being down has been shown. */
  readonly #knownDown = new Set<string>();
  readonly #failedLogins = new Map<string, string>();
  #firstLogins = new Set<string>();
  #hostViews: HostViews | undefined;
  #entries: Entry[] = [];
  /** The sections of the entries, until one of them changes. */
  #ended = new Memo<readonly Section[]>();

  constructor(changed: () => void) {
    this.#changed = changed;
  }

  /** Whether a running command's rows stand below what is added now. */
  get hasOpenRun(): boolean {
    return this.#open.size > 0;
  }

  get lastRun(): RunEntry | undefined {
    return [...this.#open.values()].at(-1) ?? this.#entries.findLast((entry) => entry instanceof RunEntry);
  }

  /** Of the result that `@odd` and `:fold` are about. */
  get lastComparison(): Comparison | undefined {
    const results = this.#hostViews?.session.lastResult;
    return results && this.comparisonOf(results);
  }

  watch(hostViews: HostViews): void {
    const { session } = hostViews;
    this.#hostViews = hostViews;
    this.#firstLogins = new Set(session.hosts.filter((host) => session.stateOf(host).kind === 'connecting'));
    session.on('runStart', (run) => {
      if (hostViews.isOwn(run) && !isStep(run)) for (const entry of this.#open.values()) entry.hasSuccessor = true;
      const results = run.kind === 'watch' ? undefined : session.results.of(run);
      if (results) this.#open.set(run, new RunEntry(this.comparisonOf(results), hostViews, new Set(this.#knownDown)));
    });
    session.on('start', (host, run) => this.#open.get(run)?.onStart(host));
    session.on('answer', (host, question, text) => {
      for (const [run, entry] of this.#open) if (hostViews.runOf(host) === run) entry.onReply(host, question, text);
    });
    session.on('runEnd', (run) => this.#endRun(run));
    session.on('output', (host, chunk, _stream, run) => {
      if (!run && !hostViews.isInteractive(host)) this.#addBackground(host, chunk, session.hosts.size);
    });
    session.on('state', (host, state) => this.#onState(host, state));
  }

  comparisonOf(results: ResultSet): Comparison {
    const comparison =
      this.#comparisons.get(results) ??
      new Comparison(results, this.#invalidate, (error) =>
        this.addNotice({ level: 'warning', text: `cannot compare the answers: ${causeOf(error)}` }),
      );
    this.#comparisons.set(results, comparison);
    return comparison;
  }

  /** Hosts that say the same one after the other, as when a network goes, share one notice. */
  addNotice(notice: Notice): void {
    const [, name = '', text] = /^(\S+): (.*)$/s.exec(notice.text) ?? [];
    const about = text !== undefined && this.#hostViews?.session.hosts.has(name) ? { host: name, text } : undefined;
    const last = this.#entries.at(-1);
    if (about && last instanceof NoticeEntry && last.merge(notice, about)) this.#invalidate();
    else this.#add(new NoticeEntry(notice, about));
  }

  /** Lines that are already safe to draw. The cursor can point at those that name one of `sets`. */
  addLines(lines: readonly string[], sets: readonly HostSet[] = []): void {
    const sections = sets.length > 0 ? reportSections(lines, sets) : lineSections(lines, lines[0] === '');
    this.#add({ size: lines.reduce((sum, line) => sum + line.length + LINE_BYTES, 0), sections: () => sections });
  }

  clear(): void {
    this.#entries = [];
    this.#invalidate();
  }

  sections(area: TerminalSize, detail: Detail): readonly Section[] {
    const sectionsOf = (entry: Entry): readonly Section[] =>
      entry instanceof RunEntry ? [BLANK, ...entry.sections(detail)] : entry.sections(detail);
    const last = this.#hostViews?.session.lastResult;
    const ended = this.#ended.get([detail, last], () => this.#entries.flatMap(sectionsOf));
    const open = [...this.#open.values()];
    for (const entry of open) entry.update({ cols: area.cols, rows: Math.floor(area.rows / open.length) - 1 }, detail);
    const sections = ended.concat(open.flatMap(sectionsOf));
    return sections[0] === BLANK ? sections.slice(1) : sections;
  }

  readonly #invalidate = (): void => {
    this.#ended = new Memo();
    this.#changed();
  };

  #add(entry: Entry): void {
    const entries = this.#entries;
    entries.push(entry);
    const newest = entries.findLast((each) => each instanceof RunEntry);
    let bytes = entries.reduce((sum, each) => sum + (each === newest ? 0 : each.size), 0);
    for (const [index, old] of bytes > KEPT.bytes ? entries.entries() : []) {
      if (bytes <= KEPT.bytes || old === newest || old === entry || old.size < CUT_DOWN.fromBytes) continue;
      const short = cutDown(old, this.#hostViews?.session.client.shells.size.cols ?? 80);
      entries[index] = short;
      bytes += short.size - old.size;
    }
    while (entries.length > 1 && (bytes > KEPT.bytes || entries.length > KEPT.entries)) {
      const oldest = entries.shift();
      if (oldest !== newest) bytes -= oldest?.size ?? 0;
    }
    this.#invalidate();
  }

  #addBackground(host: string, chunk: Buffer, hostCount: number): void {
    const last = this.#entries.at(-1);
    const entry = last instanceof BackgroundEntry ? last : new BackgroundEntry(hostCount, this.#invalidate);
    entry.add(host, chunk);
    if (entry === last) this.#invalidate();
    else this.#add(entry);
  }

  #endRun(run: Run): void {
    const entry = this.#open.get(run);
    if (!entry) return;
    this.#open.delete(run);
    // The rollout's closing report names the hosts that never came to a step.
    if (entry.reached === 0 && isStep(run)) return;
    entry.onEnd();
    for (const { hosts, result } of entry.comparison.folds) {
      const isLost = result.status === 'unreachable' || result.status === 'disconnected';
      for (const host of isLost ? hosts : []) {
        if (this.#hostViews?.session.stateOf(host).kind === 'down') this.#knownDown.add(host);
      }
    }
    this.#add(entry);
  }

  /** Says once why hosts are down. The first logins wait for each other, so that they fold by their reason. */
  #onState(host: string, state: HostState): void {
    const isFirstLogin = state.kind !== 'connecting' && this.#firstLogins.delete(host);
    if (state.kind !== 'down') this.#knownDown.delete(host);
    else if (isFirstLogin) this.#failedLogins.set(host, state.reason);
    // A later login, or the loss of an idle host, has a notice of its own. A command's result tells of the others.
    else if (!this.#isAwaited(host)) this.#knownDown.add(host);
    if (!isFirstLogin || this.#firstLogins.size > 0) return;
    const unreported = [...this.#failedLogins].filter(([name]) => !this.#knownDown.has(name) && !this.#isAwaited(name));
    this.#failedLogins.clear();
    for (const [name] of unreported) this.#knownDown.add(name);
    for (const [reason, hosts] of hostsByText(unreported))
      this.addNotice({ level: 'error', text: `${hosts}: ${reason}` });
  }

  #isAwaited(host: string): boolean {
    return [...this.#open].some(([{ hosts }, { comparison }]) => hosts.has(host) && !comparison.results.get(host));
  }
}

/** A notice of the form `HOST: TEXT`, taken apart. */
interface HostNotice {
  readonly host: string;
  readonly text: string;
}

class NoticeEntry implements Entry {
  readonly size: number;
  readonly #shown: Notice;
  /** The hosts that are named in front of the text. */
  readonly #hosts = new Set<string>();
  /** The latest of the notices that were merged. */
  #notices: readonly Notice[];

  constructor(notice: Notice, about: HostNotice | undefined) {
    this.size = notice.text.length + LINE_BYTES;
    this.#shown = { level: notice.level, text: (about ?? notice).text };
    this.#notices = [notice];
    if (about) this.#hosts.add(about.host);
  }

  /** False, with no change, unless the notice says the same about a host. */
  merge(notice: Notice, { host, text }: HostNotice): boolean {
    if (this.#hosts.size === 0 || notice.level !== this.#shown.level || text !== this.#shown.text) return false;
    this.#hosts.add(host);
    this.#notices = [...this.#notices.slice(1 - KEPT_NOTICES), notice];
    return true;
  }

  sections(): Section[] {
    const { level, text } = this.#shown;
    const whom = (): string => (this.#hosts.size > 0 ? `${HostSet.from(this.#hosts)}: ` : '');
    return [{ notices: this.#notices, rows: (width) => noticeRows({ level, text: whom() + text }, width) }];
  }
}

/** The first and last rows of an entry, which no longer hold on to its output. */
function cutDown(entry: Entry, width: number): Entry {
  const sections = entry.sections('default');
  const rowsOf = (some: readonly Section[]): string[] => some.flatMap((section) => section.rows(width));
  const [start, end] = [rowsOf(sections.slice(0, 3)), rowsOf(sections.slice(3).slice(-2))];
  const note = dim('  … the rest is no longer kept here; :result lists the results that are');
  const rows = [...start.slice(0, CUT_DOWN.startRows), note, ...end.slice(-CUT_DOWN.endRows)];
  const kept = [BLANK, { isHeading: true, rows: (cols: number) => rows.map((row) => fit(row, cols)) }];
  return { size: rows.length * (width + LINE_BYTES), sections: () => kept };
}
