import { CTRL_D } from '../text/control-key.js';
import { complete } from './input/complete.js';
import { type Action, actionOf } from './input/keys.js';
import type { AppState } from './state/app-state.js';
import type { Input } from './terminal/decoder.js';

/** What keys can ask of the terminal and the program around the workbench. */
interface ProgramActions {
  /** Later keys wait for this work, which must be local and short. */
  finishFirst(work: Promise<void>): void;
  changed(): void;
  detach(): void;
  redraw(): void;
  suspend(): void;
  quit(): void;
  /** Ends hive as Ctrl-C ends any program. */
  abort(): void;
}

const WHEEL_ROWS = 3;
const STATUS_ROWS = 1;

/** Sends each input to the part of the interface that it is meant for. */
export class Controls {
  readonly #bench: AppState;
  readonly #around: ProgramActions;

  constructor(bench: AppState, around: ProgramActions) {
    this.#bench = bench;
    this.#around = around;
  }

  handle(input: Input): void {
    const { line, messages, link } = this.#bench;
    const action = input.kind === 'key' ? actionOf(input.name) : undefined;
    const attached = link?.views.attached;
    link?.throttle.userIs(action === 'interrupt' ? 'interrupting' : 'typing');
    if (input.kind === 'paste' && input.text === undefined) {
      messages.say({
        level: 'error',
        text: 'that paste is too long, so none of it was taken; copy it as a file with :put',
      });
    } else if (attached) {
      if (action === 'detach') this.#around.detach();
      else link.forward(attached, input);
    } else if (input.kind === 'mouse') {
      this.#mouse(input);
    } else {
      const hadChoices = messages.choices.length > 0;
      messages.choices = [];
      if (input.kind === 'paste') line.type(input.text ?? '');
      else if (input.kind === 'text') this.#type(input.raw);
      else if (action && !(action === 'back' && hadChoices)) this.#act(action);
    }
  }

  #type(text: string): void {
    const { line, link } = this.#bench;
    const searches =
      text.startsWith('/') && link?.views.scrolledBack && line.mode.kind === 'command' && line.draft.text === '';
    if (searches) this.#around.finishFirst(this.#find().then(() => line.type(text.slice(1))));
    else line.type(text);
  }

  #act(action: Action): void {
    const bench = this.#bench;
    const around = this.#around;
    const { line, messages, link, overlay } = bench;
    const anywhere: Partial<Record<Action, () => void>> = {
      interrupt: () => this.#interrupt(),
      endOfInput: () => (line.editor.text === '' ? this.#endOfInput() : line.act('delete')),
      suspend: around.suspend,
      redraw: around.redraw,
      help: () => (overlay?.kind === 'help' ? messages.dismiss() : messages.help()),
      nextView: () => this.#look(() => void link?.views.act('nextView')),
      zoom: () => this.#look(() => link?.views.zoom(undefined)),
      focusNext: () => void link?.views.act('focusNext'),
      focusPrevious: () => void link?.views.act('focusPrevious'),
      lineUp: () => this.#step('row', -1),
      lineDown: () => this.#step('row', 1),
      pageUp: () => this.#step('page', -1),
      pageDown: () => this.#step('page', 1),
    };
    const onCommandLine: Partial<Record<Action, () => void>> = {
      back: () => messages.dismiss() || void link?.views.act('back'),
      find: () => around.finishFirst(this.#find()),
      complete: () => void this.#complete().catch(bench.report),
      answer: () => {
        link?.questions.recall();
        bench.syncQuestions(true);
        line.act('answer');
      },
      ...(overlay?.kind === 'help' && { older: () => overlay.pager.scroll(-1), newer: () => overlay.pager.scroll(1) }),
    };
    const run = anywhere[action] ?? (line.mode.kind === 'command' ? onCommandLine[action] : undefined);
    if (run) run();
    else line.act(action);
  }

  #look(change: () => void): void {
    if (this.#bench.overlay?.kind !== 'welcome') this.#bench.messages.dismiss();
    if (this.#bench.line.mode.kind === 'find') this.#bench.line.act('back');
    change();
  }

  #step(unit: 'row' | 'page', direction: -1 | 1): void {
    const { overlay, link } = this.#bench;
    if (overlay?.pager.position && unit === 'row') overlay.pager.scroll(direction);
    else if (overlay?.pager.position) overlay.pager.page(direction);
    else if (link)
      this.#around.finishFirst(link.views.act(`${unit === 'row' ? 'line' : 'page'}${direction < 0 ? 'Up' : 'Down'}`));
  }

  #mouse({ action, x, y }: Extract<Input, { kind: 'mouse' }>): void {
    const { overlay, link } = this.#bench;
    const point = { x, y: y - STATUS_ROWS };
    const rows = action === 'up' ? -WHEEL_ROWS : WHEEL_ROWS;
    if (action === 'click')
      for (const action of ['press', 'release'] as const) void link?.views.mouse({ action, ...point });
    else if (overlay?.pager.position) overlay.pager.scroll(rows);
    else if (link) this.#around.finishFirst(link.views.mouse({ action, ...point }).then(() => {}));
  }

  async #find(): Promise<void> {
    const { overlay, link, line } = this.#bench;
    const pager = overlay && overlay.kind !== 'welcome' ? overlay.pager : await link?.views.searchable();
    if (pager) line.find(pager);
  }

  #interrupt(): void {
    const { line, link, questions } = this.#bench;
    // Someone who only wants out of a search must not stop a command on every host.
    if (line.mode.kind === 'history' || line.mode.kind === 'find') line.abandon();
    // A question that comes before any host is one that hive cannot start without.
    else if (!link && questions.first) this.#around.abort();
    else this.#bench.interrupt();
  }

  #endOfInput(): void {
    const { line, link, messages } = this.#bench;
    const { mode } = line;
    if (mode.kind === 'answer' && mode.ask.from === 'host') link?.queue.session.write(mode.ask.hosts ?? [], CTRL_D);
    else if (mode.kind !== 'command') line.act('back');
    else if (!link || link.hostViews.running.size === 0) this.#around.quit();
    else if (link.endInput().size === 0) {
      messages.say({ level: 'info', text: `still running on ${link.hostViews.running}; :quit leaves all the same` });
    }
  }

  async #complete(): Promise<void> {
    const { line, link, messages } = this.#bench;
    const { draft } = line;
    const { text, cursor } = draft;
    const tries = messages.suggestions;
    if (tries.length > 0 && (text === '' || tries.includes(text))) {
      draft.reset(tries[(tries.indexOf(text) + 1) % tries.length]);
      return;
    }
    const completion = link && (await complete(text.slice(0, cursor), link.vocabulary));
    // The hosts may answer after the user has typed on.
    if (!completion || draft.text !== text || draft.cursor !== cursor || line.mode.kind !== 'command') return;
    draft.replace(completion.from, cursor, completion.word);
    messages.choices = completion.choices;
    this.#around.changed();
  }
}
