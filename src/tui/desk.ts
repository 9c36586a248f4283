import { isColonCommand } from '../commands/lines.js';
import type { Notice } from '../hive/events.js';
import { displayLines } from './draw/cells.js';
import { bold, honey } from './draw/style.js';
import { Timeline } from './fold/timeline.js';
import type { Ask } from './input/asks.js';
import { helpLines, type Welcome, welcomeLines } from './view/help.js';
import { oneLine } from './view/one-line.js';
import { Sheet } from './view/sheet.js';
import type { Stage } from './view/stage.js';

// The dock has room for no more; the fold view keeps them all.
const KEPT_NOTICES = 4;
const TITLE_LENGTH = 200;
// Someone who enters the next line sooner than this after an error has not read it.
const READING_MS = 1500;

/** What hive itself has to say: notices, reports, help and lists of completions. */
export class Desk {
  readonly timeline: Timeline;
  choices: readonly string[] = [];
  #notices: Notice[] = [];
  #sheet: Sheet | undefined;
  #lastError: { notice: Notice; at: number } | undefined;
  #tried = 0;
  #details: { id: string; sheet: Sheet } | undefined;
  /** The line that the next report belongs to, until the timeline has it as a heading. */
  #report = { title: 'report', headed: true };

  constructor(
    private readonly welcome: Welcome | undefined,
    private readonly changed: () => void,
  ) {
    this.timeline = new Timeline(changed);
    this.#suggestFrom(0);
  }

  get notices(): readonly Notice[] {
    return this.#notices;
  }

  /** The suggested lines that are on show and have not been tried. */
  get suggestions(): string[] {
    const all = this.#sheet?.kind === 'welcome' ? this.welcome?.suggestions : undefined;
    return all?.slice(this.#tried).map(({ line }) => line) ?? [];
  }

  /** The details of the question being answered lie over everything else. */
  sheetFor(ask: Ask | undefined): Sheet | undefined {
    if (!ask?.details?.length) return this.#sheet;
    if (this.#details?.id !== ask.id) {
      this.#details = { id: ask.id, sheet: new Sheet('question', 'Question') };
      this.#details.sheet.append(ask.details.flatMap((line) => displayLines(`${line}\n`)));
    }
    return this.#details.sheet;
  }

  notify(notice: Notice, stage: Stage | undefined): void {
    this.timeline.addNotice(notice);
    if (!this.#showsTimeline(stage)) this.say(notice);
  }

  /** Above the input line only. */
  say(notice: Notice): void {
    if (notice.level === 'error') this.#lastError = { notice, at: Date.now() };
    const notices = [...this.#notices.filter(({ text }) => text !== notice.text), notice];
    // Chatter must not push out a failure.
    const dispensable = Math.max(
      0,
      notices.slice(0, -1).findIndex(({ level }) => level === 'info'),
    );
    this.#notices = notices.length > KEPT_NOTICES ? notices.toSpliced(dispensable, 1) : notices;
    this.changed();
  }

  show(text: string, stage: Stage | undefined): void {
    const lines = displayLines(text);
    const { title, headed } = this.#report;
    this.timeline.addLines(headed ? lines : ['', `${honey('❯')} ${bold(title)}`, ...lines]);
    this.#report.headed = true;
    if (this.#showsTimeline(stage)) return;
    if (this.#sheet?.kind !== 'report') this.#sheet = new Sheet('report', title);
    this.#sheet.append(lines);
  }

  /** A line was entered: what was said about the last one goes, if there was time to see it. */
  turnTo(line: string): void {
    const followed = this.suggestions.indexOf(line.trim());
    this.dismiss();
    if (followed >= 0) this.#suggestFrom(this.#tried + followed + 1);
    const error = this.#lastError;
    this.#notices = error && Date.now() - error.at < READING_MS ? [error.notice] : [];
    if (line.split('\n').some(isColonCommand)) this.#report = { title: oneLine(line, TITLE_LENGTH), headed: false };
  }

  help(): void {
    this.#sheet = new Sheet('help', 'Help', helpLines);
    this.changed();
  }

  /** False where there was nothing to put away. */
  dismiss(): boolean {
    const had = this.#sheet !== undefined;
    if (!had) this.#notices = [];
    this.#sheet = undefined;
    return had;
  }

  /** The welcome stays for as long as the user follows it. */
  #suggestFrom(tried: number): void {
    const { welcome } = this;
    if (!welcome || (tried > 0 && tried >= welcome.suggestions.length)) return;
    this.#tried = tried;
    this.#sheet = new Sheet('welcome', tried === 0 ? 'Welcome' : 'Next', (width) =>
      welcomeLines(welcome, tried, width),
    );
  }

  #showsTimeline(stage: Stage | undefined): boolean {
    const covered = this.#sheet !== undefined && this.#sheet.kind !== 'welcome';
    return stage?.view === 'fold' && !stage.scrolledBack && !covered && !this.timeline.hasOpenRound;
  }
}
