import { isShellText, startsBlock } from '../../commands/lines.js';
import type { HostSet } from '../../hosts/host-set.js';
import type { Notice } from '../../pool/events.js';
import { helpLines, type Welcome, welcomeLines } from '../components/help.js';
import { displayLines } from '../draw/cells.js';
import { bold, honey } from '../draw/style.js';
import type { OpenQuestion } from '../input/questions.js';
import { Timeline } from '../views/fold/timeline.js';
import { KEPT_NOTICES, oneLine } from '../views/labels.js';
import type { ViewController } from '../views/view-controller.js';
import { Overlay } from './overlay.js';

const TITLE_LENGTH = 200;
// Someone who enters the next line sooner than this after an error has not read it.
const READING_MS = 1500;

/** What hive itself has to say: notices, reports, help and lists of completions. */
export class Messages {
  readonly timeline: Timeline;
  choices: readonly string[] = [];
  #notices: Notice[] = [];
  #overlay: Overlay | undefined;
  /** The welcome, while a report has taken its place. */
  #covered: Overlay | undefined;
  #lastError: { notice: Notice; at: number } | undefined;
  #tried = 0;
  #details: { id: string; overlay: Overlay } | undefined;
  /** The line that the next report belongs to, until the timeline has it as a heading. */
  #report = { title: 'report', headed: true };
  readonly #welcome: Welcome | undefined;
  readonly #changed: () => void;

  constructor(welcome: Welcome | undefined, changed: () => void) {
    this.#welcome = welcome;
    this.#changed = changed;
    this.timeline = new Timeline(changed);
    this.#suggestFrom(0);
  }

  get notices(): readonly Notice[] {
    return this.#notices;
  }

  /** The suggested lines that are on show and have not been tried. */
  get suggestions(): string[] {
    const all = this.#overlay?.kind === 'welcome' ? this.#welcome?.suggestions : undefined;
    return all?.slice(this.#tried).map(({ line }) => line) ?? [];
  }

  /** The details of the question being answered lie over everything else. */
  overlayFor(ask: OpenQuestion | undefined): Overlay | undefined {
    if (!ask?.details?.length) return this.#overlay;
    if (this.#details?.id !== ask.id) {
      this.#details = { id: ask.id, overlay: new Overlay('question', 'Question', this.#changed) };
      this.#details.overlay.append(ask.details.flatMap((line) => displayLines(`${line}\n`)));
    }
    return this.#details.overlay;
  }

  /** In the transcript, and also above the input line unless it is sure to be seen there. */
  notify(notice: Notice, views: ViewController | undefined): void {
    this.timeline.addNotice(notice);
    if (!this.#showsTimeline(views)) this.say(notice);
  }

  /** Above the input line only. */
  say(notice: Notice): void {
    if (notice.level === 'error') this.#lastError = { notice, at: Date.now() };
    const notices = [...this.#notices.filter(({ text }) => text !== notice.text), notice];
    // Mere information goes first, so that it cannot push out an error.
    const oldestInfo = notices.slice(0, -1).findIndex(({ level }) => level === 'info');
    this.#notices = notices.length > KEPT_NOTICES ? notices.toSpliced(Math.max(0, oldestInfo), 1) : notices;
    this.#changed();
  }

  /** A command's report: in the transcript, and also as an overlay unless it is sure to be seen there. */
  show(text: string, views: ViewController | undefined, sets: readonly HostSet[] = []): void {
    const lines = displayLines(text);
    const { title, headed } = this.#report;
    if (!headed) this.timeline.addLines(['', `${honey('❯')} ${bold(title)}`]);
    this.timeline.addLines(lines, sets);
    this.#report.headed = true;
    if (!this.#showsTimeline(views)) this.#layOver(title, lines);
  }

  /** It does not belong to the line that was entered last, and the board says the same. */
  showEndOfRollout(report: readonly string[], views: ViewController | undefined): void {
    const lines = displayLines(report.join('\n'));
    this.timeline.addLines(['', ...lines]);
    if (views?.view !== 'board' && !this.#showsTimeline(views)) this.#layOver('rollout', lines);
  }

  /** A line was entered: the messages about the last one go, except an error that there was no time to read. */
  lineEntered(line: string): void {
    const followed = this.suggestions.indexOf(line.trim());
    this.dismiss();
    if (followed >= 0) this.#suggestFrom(this.#tried + followed + 1);
    const error = this.#lastError;
    this.#notices = error && Date.now() - error.at < READING_MS ? [error.notice] : [];
    if (line.split('\n').every(isShellText)) return;
    // The plan lists the steps of a block, so its title need not.
    this.#report = {
      title: oneLine(startsBlock(line) ? line.replace(/\n.*/s, ' …') : line, TITLE_LENGTH),
      headed: false,
    };
  }

  /** For when the view itself says what the report does. */
  closeReport(): void {
    if (this.#overlay?.kind === 'report') this.#overlay = this.#covered;
  }

  help(): void {
    this.#overlay = new Overlay('help', 'Help', this.#changed, helpLines);
    this.#changed();
  }

  /** Closes the overlay, or else clears the notices. True if there was an overlay. */
  dismiss(): boolean {
    const had = this.#overlay !== undefined;
    if (!had) this.#notices = [];
    this.#overlay = this.#covered = undefined;
    return had;
  }

  /** The welcome stays for as long as the user follows it. */
  #suggestFrom(tried: number): void {
    const welcome = this.#welcome;
    if (!welcome || (tried > 0 && tried >= welcome.suggestions.length)) return;
    this.#tried = tried;
    this.#overlay = new Overlay('welcome', tried === 0 ? 'Welcome' : 'Next', this.#changed, (width) =>
      welcomeLines(welcome, tried, width),
    );
  }

  #layOver(title: string, lines: readonly string[]): void {
    if (this.#overlay?.kind === 'welcome') this.#covered = this.#overlay;
    if (this.#overlay?.kind !== 'report') this.#overlay = new Overlay('report', title, this.#changed);
    this.#overlay.append(lines);
  }

  #showsTimeline(views: ViewController | undefined): boolean {
    const covered = this.#overlay !== undefined && this.#overlay.kind !== 'welcome';
    return views?.view === 'fold' && !views.scrolledBack && !covered && !this.timeline.hasOpenRun;
  }
}
