import { isColonCommand } from '../../commands/colon.js';
import { COMMANDS } from '../../commands/table.js';
import type { HostSet } from '../../hosts/host-set.js';
import { HOST_FIELD } from '../../results/table/table.js';
import { CTRL_D } from '../../text/control-key.js';
import { hostsLabel } from '../draw/cells.js';
import type { AppState } from '../state/app-state.js';
import { isNested } from '../state/leaving.js';
import type { Input, Mouse } from '../terminal/decoder.js';
import type { Scroll } from '../views/view-controller.js';
import { complete, type LocalFolders } from './complete.js';
import { type Action, actionOf } from './keys.js';

/** What keys can ask of the terminal and of the program around the state. */
interface ProgramActions {
  readonly local: LocalFolders;
  /** Later keys wait for this work, which must be local and short. */
  finishFirst(work: Promise<unknown>): void;
  changed(): void;
  /** Hands the event to the component under the mouse. */
  mouse(mouse: Mouse): void;
  copy(text: string): void;
  redraw(): void;
  suspend(): void;
}

type Handlers = Partial<Record<Action, () => unknown>>;

/** On an empty line these keys have nothing to edit. */
const ON_EMPTY_LINE: Readonly<Record<string, Action>> = { Home: 'top', End: 'bottom' };

/** Sends each input to the part of the interface that it is meant for. */
export class Controls {
  readonly #state: AppState;
  readonly #program: ProgramActions;

  constructor(state: AppState, program: ProgramActions) {
    this.#state = state;
    this.#program = program;
  }

  handle(input: Input): void {
    const { line, messages, keys, session, views, throttle } = this.#state;
    const name = input.kind === 'key' ? input.name : '';
    const action = (line.editor.text === '' ? ON_EMPTY_LINE[name] : undefined) ?? actionOf(name);
    throttle.userIs(action === 'interrupt' ? 'interrupting' : 'typing');
    if (input.kind === 'paste' && input.text === undefined) {
      messages.say({
        level: 'error',
        text: 'that paste is too long, so none of it was taken; copy it as a file with :put',
      });
    } else if (keys.hosts && action === 'detach') {
      keys.toLine();
    } else if (keys.hosts) {
      keys.keySent();
      line.typedElsewhere();
      for (const host of keys.hosts) session.input.write([host], views.keysFor(host, input));
    } else if (input.kind === 'mouse') {
      this.#program.mouse(input);
    } else {
      const hadChoices = messages.choices.length > 0;
      messages.choices = [];
      if (input.kind === 'paste') line.type(input.text ?? '');
      else if (input.kind === 'text') this.#type(input.raw);
      else if (action && !(action === 'back' && hadChoices)) this.#act(action);
    }
  }

  /** Closes what covers the view, and then changes it. */
  changeView(change: () => unknown): void {
    const { overlay, messages, line } = this.#state;
    if (overlay?.kind !== 'welcome') messages.dismiss();
    if (line.mode.kind === 'find') line.act('back');
    this.#program.finishFirst(Promise.resolve(change()));
  }

  /** A click on a key's name in the footer. Only the function keys work so, since a stray click must run nothing. */
  clickKey(name: string): void {
    const action = /^F\d$/.test(name) ? actionOf(name) : undefined;
    if (action) this.#act(action);
  }

  mouseInView(mouse: Mouse): void {
    const copy = (text: string | undefined): void => {
      if (text) this.#program.copy(text);
    };
    this.#program.finishFirst(this.#state.views.mouse(mouse).then(copy));
  }

  #type(text: string): void {
    const { line, views, overlay, messages } = this.#state;
    const atStart = line.mode.kind === 'command' && line.draft.text === '';
    const inHelp = overlay?.kind === 'help';
    if (atStart && text.startsWith('/') && (inHelp || (views.scrolledBack && !views.navigation.isPointing))) {
      this.#program.finishFirst(this.#find().then(() => line.type(text.slice(1))));
    } else if (atStart && inHelp && text === 'q') messages.dismiss();
    else line.type(text);
  }

  #act(action: Action): void {
    const { line, messages, views, overlay, hostQuestions, keys } = this.#state;
    const program = this.#program;
    const scroll = (how: Scroll) => () => this.#scroll(how);
    const isReading = overlay?.kind === 'report' || overlay?.kind === 'help';
    const anywhere: Handlers = {
      interrupt: () => this.#interrupt(),
      endOfInput: () => (line.editor.text === '' ? this.#endOfInput() : line.act('delete')),
      suspend: program.suspend,
      redraw: program.redraw,
      help: () => (overlay?.kind === 'help' ? messages.dismiss() : messages.help()),
      nextView: () => this.changeView(() => views.act('nextView')),
      zoom: () => this.changeView(() => views.act('zoom')),
      toggle: () => this.changeView(() => views.act('toggle')),
      focusNext: () => program.finishFirst(views.act('focusNext')),
      focusPrevious: () => program.finishFirst(views.act('focusPrevious')),
      lineUp: scroll('lineUp'),
      lineDown: scroll('lineDown'),
      pageUp: scroll('pageUp'),
      pageDown: scroll('pageDown'),
      top: scroll('top'),
      bottom: scroll('bottom'),
      // A report or the help that was opened from within an answer closes before the answer does.
      ...(line.mode.kind === 'answer' && isReading && { back: () => messages.dismiss() }),
      complete: () => this.#complete().catch(this.#state.report),
    };
    const onCommandLine: Handlers = {
      back: () => messages.dismiss() || program.finishFirst(views.act('back')),
      mark: () => isReading || program.finishFirst(views.act('mark')),
      target: () => isReading || this.#targetChosen(),
      leaveBehind: () => this.#leaveBehind(),
      takeBack: () => this.#takeBack(),
      find: () => program.finishFirst(this.#find()),
      answer: () => {
        hostQuestions.restore();
        this.#state.update(true);
        if (line.waiting.length === 0) keys.toPrograms();
        line.act('answer');
      },
      ...(overlay?.kind === 'help' && { older: scroll('lineUp'), newer: scroll('lineDown') }),
    };
    const run = anywhere[action] ?? (line.mode.kind === 'command' ? onCommandLine[action] : undefined);
    if (run) run();
    else line.act(action);
  }

  #scroll(how: Scroll): void {
    const { overlay, views } = this.#state;
    const pager = overlay?.pager;
    if (!pager?.position) this.#program.finishFirst(views.act(how));
    else if (how === 'top') pager.home();
    else if (how === 'bottom') pager.follow();
    else pager[how.startsWith('page') ? 'page' : 'scroll'](how.endsWith('Up') ? -1 : 1);
  }

  async #find(): Promise<void> {
    const { overlay, views, line } = this.#state;
    line.find(overlay && overlay.kind !== 'welcome' ? overlay.pager : await views.searchable());
  }

  #interrupt(): void {
    const { line, session } = this.#state;
    const { mode } = line;
    line.abandon();
    // Someone who only wants out of a search, or has decided not to quit, must not stop a command on every host.
    if (mode.kind !== 'history' && mode.kind !== 'find' && !(mode.kind === 'answer' && mode.ask.urgent))
      session.interrupt();
  }

  #targetChosen(): void {
    const { views, session, messages } = this.#state;
    const { chosen } = views.navigation;
    if (chosen.size === 0) {
      messages.say({ level: 'info', text: 'no host is marked: Shift-arrows move the cursor, and F5 marks' });
      return;
    }
    views.navigation.clearChoice();
    // As a line it waits for the queued lines, which keep their targets. Behind a watch it would wait for ever.
    if (views.isWatching) session.target(chosen);
    else this.#state.enter(` :target ${chosen}`);
    messages.say({ level: 'info', text: `the next line goes to ${hostsLabel(chosen, 30)}; :target all goes back` });
  }

  #leaveBehind(): void {
    const left = this.#state.session.leaveBehind();
    if (left.size === 0) return;
    const text = `went on without ${left}, where the work goes on; :target all makes every host a target again`;
    this.#state.notify({ level: 'info', text });
  }

  #takeBack(): void {
    const { line, entered, messages } = this.#state;
    const taken = entered.takeBack();
    if (taken?.text !== undefined) line.draft.reset([taken.text, line.draft.text].filter(Boolean).join('\n'));
    else messages.say({ level: 'info', text: taken ? 'dropped the hidden line' : 'no line is queued' });
  }

  #endOfInput(): void {
    const { line, session, interruptible, leaving, report } = this.#state;
    const { mode } = line;
    const nested = session.targets.filter((host) => isNested(session, host));
    if (mode.kind === 'answer' && mode.ask.from === 'host') session.input.write(mode.ask.hosts ?? [], CTRL_D);
    else if (mode.kind !== 'command') line.act('back');
    else if (interruptible.size > 0) session.input.write(interruptible, CTRL_D);
    else if (nested.size > 0 && session.queue.isEmpty) this.#leaveNested(nested);
    else leaving.endOfInput().catch(report);
  }

  /** Only where there is something to leave, so that no host is logged out. The space keeps it out of the history. */
  #leaveNested(nested: HostSet): void {
    const { session } = this.#state;
    const inProgram = nested.filter((host) => session.shellOf(host)?.prompt.kind === 'program');
    const [hosts, line] = inProgram.size > 0 ? [inProgram, ':control d'] : [nested, 'exit'];
    this.#state.enter(hosts.size === session.targets.size ? ` ${line}` : ` :to ${hosts} ${line}`);
  }

  async #complete(): Promise<void> {
    const { line, messages, session } = this.#state;
    const { editor, mode } = line;
    const { text, cursor } = editor;
    const isColonCommandInAnswer = mode.kind === 'answer' && !mode.ask.secret && isColonCommand(text);
    if (mode.kind !== 'command' && !isColonCommandInAnswer) return line.act('complete');
    const tries = messages.suggestions;
    if (tries.length > 0 && (text === '' || tries.includes(text))) {
      editor.reset(tries[(tries.indexOf(text) + 1) % tries.length]);
      return;
    }
    const completion = await complete(text.slice(0, cursor), {
      commands: COMMANDS,
      hostWords: (typed) => [
        ...session.groups.groupNames().map((name) => `@${name}`),
        ...session.catalog.valueWords(typed, session.hosts),
        'all',
        ...session.hosts,
      ],
      newHostWords: (typed) => [...session.catalog.completions(), ...session.catalog.valueWords(typed)],
      fields: async () => (session.lastResult ? [HOST_FIELD, ...(await session.lastResult.table()).fields] : []),
      remote: (prefix, kind) => session.client.completePath(session.targets, prefix, kind),
      local: this.#program.local,
    });
    // The hosts may answer after the user has typed on.
    if (
      !completion ||
      line.editor !== editor ||
      line.mode.kind !== mode.kind ||
      editor.text !== text ||
      editor.cursor !== cursor
    )
      return;
    editor.replace(completion.from, cursor, completion.word);
    messages.choices = completion.choices;
    this.#program.changed();
  }
}
