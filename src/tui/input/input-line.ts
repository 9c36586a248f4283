import { isColonCommand } from '../../commands/colon.js';
import { plainText } from '../../text/clean.js';
import type { Searchable } from '../views/search.js';
import { Editor } from './editor.js';
import { type History, Recall } from './history.js';
import type { Action } from './keys.js';
import { choiceIn, type OpenQuestion } from './questions.js';

/** What typing goes into. Text never crosses from an answer to a command, or back, unless the user moves it. */
type Mode =
  | { readonly kind: 'command' }
  | { readonly kind: 'history'; readonly editor: Editor; found: boolean }
  | { readonly kind: 'find'; readonly editor: Editor; readonly searched: Searchable }
  | { readonly kind: 'answer'; readonly editor: Editor; readonly ask: OpenQuestion }
  /** The question went away under a half-typed answer. */
  | { readonly kind: 'stale'; readonly editor: Editor; readonly ask: OpenQuestion }
  /** A password prompt came up during typing. The text may be a command or the password, so it is hidden. */
  | { readonly kind: 'held'; readonly ask: OpenQuestion };

interface LineOwner {
  submit(text: string): void;
  /** Whether a line entered now would have to wait. */
  isBusy(): boolean;
  isIncomplete(text: string): boolean;
  secretGiven(secret: string): void;
  say(message: string): void;
}

const COMMAND: Mode = { kind: 'command' };
/** Longer than the gap between two keys of someone who types on without looking. */
export const QUIET_MS = 600;

export class InputLine {
  readonly draft = new Editor();
  readonly #recall: Recall;
  #mode: Mode = COMMAND;
  #asks: readonly OpenQuestion[] = [];
  /** When the user last typed. After a command or an answer they wait for its effect, so a question may open at once. */
  #typedAt: number | 'command done' | 'answer done' = 'command done';
  readonly #owner: LineOwner;
  readonly #now: () => number;

  constructor(history: History, owner: LineOwner, now: () => number = Date.now) {
    this.#owner = owner;
    this.#now = now;
    this.#recall = new Recall(history, this.draft);
  }

  get mode(): Mode {
    return this.#mode;
  }

  get editor(): Editor {
    return 'editor' in this.#mode ? this.#mode.editor : this.draft;
  }

  /** The open questions, other than the one being answered. */
  get waiting(): readonly OpenQuestion[] {
    const mode = this.#mode;
    return this.#asks.filter(({ id }) => mode.kind !== 'answer' || id !== mode.ask.id);
  }

  /** Whether a question will take the line as soon as the keyboard has been quiet. */
  get awaitsQuiet(): boolean {
    return this.#mode.kind === 'command' && this.#asks.length > 0 && this.draft.text === '';
  }

  /** Whether nothing is being typed or asked, so that the next key may go somewhere else. */
  get isFree(): boolean {
    return this.#mode.kind === 'command' && this.#asks.length === 0 && this.draft.text === '' && this.#isQuiet;
  }

  get #isQuiet(): boolean {
    return typeof this.#typedAt !== 'number' || this.#now() - this.#typedAt >= QUIET_MS;
  }

  /** Takes in the questions that are open now. `keys` says whether typed keys wait to be handled, or go to the hosts. */
  sync(asks: readonly OpenQuestion[], keys: 'none' | 'waiting' | 'elsewhere' = 'none'): void {
    this.#asks = asks;
    if (keys === 'elsewhere') return;
    const [first] = asks;
    const answering = this.#mode.kind === 'answer' ? this.#mode.ask : undefined;
    if (first?.urgent && first.id !== answering?.id && this.editor.text === '') this.#open(first);
    const mode = this.#mode;
    if (mode.kind === 'answer') {
      const ask = asks.find(({ id }) => id === mode.ask.id);
      if (ask || mode.editor.text !== '') this.#mode = ask ? { ...mode, ask } : { ...mode, kind: 'stale' };
      else this.#mode = COMMAND;
    }
    const password = asks.find(({ from, secret }) => from === 'host' && secret);
    // What is typed on from here may be this password.
    if (password && (this.#mode.kind === 'stale' || this.#mode.kind === 'held'))
      this.#mode = { ...this.#mode, ask: password };
    if (this.#mode.kind === 'answer' || this.#mode.kind === 'stale' || this.#mode.kind === 'held') return;

    if (password && this.#mode.kind !== 'command') {
      this.#leaveSearch();
      this.#typedAt = this.#now();
    }
    if (password && this.draft.text !== '') this.#mode = { kind: 'held', ask: password };
    else if (first && this.awaitsQuiet && this.#mayOpen(first, keys === 'waiting')) this.#open(first);
  }

  type(text: string): void {
    const oneLine = this.#mode.kind !== 'command' && this.#mode.kind !== 'held';
    const clean = plainText(text.replace(/\r\n?/g, '\n')).replace(/\n+$/, '');
    this.editor.insert(oneLine ? clean.replaceAll('\n', ' ') : clean);
    this.#edited();
  }

  /** A key went to the hosts. More may follow, which a question or another program must not catch. */
  typedElsewhere(): void {
    this.#typedAt = this.#now();
  }

  find(searched: Searchable): void {
    if (this.#mode.kind === 'command') this.#mode = { kind: 'find', editor: new Editor(), searched };
  }

  /** Drops whatever is being typed. A question of hive's own is declined, and then the command line is kept. */
  abandon(): void {
    const mode = this.#mode;
    if (mode.kind === 'answer') mode.ask.decline();
    this.#leaveSearch();
    if (mode.kind !== 'answer' && mode.kind !== 'stale') this.draft.reset();
    this.#recall.reset();
    this.#mode = COMMAND;
  }

  act(action: Action): void {
    const mode = this.#mode;
    if (mode.kind === 'command') this.#actOnCommand(action);
    else if (mode.kind === 'history') this.#actOnHistory(action, mode);
    else if (mode.kind === 'find') this.#actOnFind(action, mode.searched);
    else if (mode.kind === 'held') this.#actOnHeld(action, mode.ask);
    else if (action === 'back') this.abandon();
    else if (action !== 'enter') mode.editor.apply(action);
    else if (!mode.ask.secret && isColonCommand(mode.editor.text)) this.#runFromAnswer(mode);
    else if (mode.kind === 'answer') this.#reply(mode.ask, mode.editor);
    else this.#dropStale(mode.ask, mode.editor.text);
  }

  #mayOpen(ask: OpenQuestion, keysAreWaiting: boolean): boolean {
    // Keys that wait were typed before the question showed, so they are no answer to it. The exception is a password
    // typed right after another answer, such as a user name: on the command line it would be visible.
    return keysAreWaiting ? this.#typedAt === 'answer done' && ask.secret : this.#isQuiet;
  }

  #open(ask: OpenQuestion): void {
    this.#mode = { kind: 'answer', editor: new Editor(), ask };
  }

  #edited(): void {
    const mode = this.#mode;
    if (mode.kind === 'history') mode.found = this.#recall.search(mode.editor.text, 'here');
    if (mode.kind === 'find') mode.searched.search(mode.editor.text);
    if (mode.kind !== 'answer') this.#typedAt = this.#now();
  }

  #leaveSearch(): void {
    if (this.#mode.kind === 'history') this.#recall.cancel();
    this.#mode = COMMAND;
  }

  #actOnCommand(action: Action): void {
    const { draft } = this;
    const [ask] = this.#asks;
    if (action === 'enter' && !this.#owner.isIncomplete(draft.text)) {
      this.#submit();
      return;
    }
    if (action === 'enter') draft.replace(draft.text.length, draft.text.length, '\n');
    else if (action === 'newline') draft.insert('\n');
    else if (action === 'older' && !draft.moveLine(-1)) this.#recall.step(-1);
    else if (action === 'newer' && !draft.moveLine(1)) this.#recall.step(1);
    else if (action === 'lastWord') this.#recall.insertLastWord();
    else if (action === 'searchHistory') this.#mode = { kind: 'history', editor: new Editor(), found: true };
    else if (action === 'answer' && ask) this.#open(ask);
    else draft.apply(action);
    this.#typedAt = this.#now();
  }

  #submit(): void {
    const text = this.draft.text.replace(/\n+$/, '');
    // After a line that starts at once the user waits for what it does. After a queued one, more may follow.
    this.#typedAt = this.#owner.isBusy() ? this.#now() : 'command done';
    this.draft.reset();
    this.#recall.reset();
    this.#owner.submit(text);
  }

  #actOnHistory(action: Action, mode: Extract<Mode, { kind: 'history' }>): void {
    if (action === 'searchHistory') {
      mode.found = this.#recall.search(mode.editor.text, 'older');
    } else if (action === 'leaveBehind') {
      // In readline this key ends a search.
      this.#leaveSearch();
    } else if (action === 'backspace') {
      mode.editor.apply(action);
      this.#recall.cancel();
      this.#edited();
    } else {
      this.#mode = COMMAND;
      // After a failed search the line holds a command that the user was not looking for.
      if (action !== 'enter' || mode.found) this.#actOnCommand(action);
    }
  }

  #actOnFind(action: Action, searched: Searchable): void {
    if (action === 'back' || (action === 'enter' && searched.label === 'filter')) this.#mode = COMMAND;
    else if (action === 'older' || action === 'find' || action === 'enter') searched.nextMatch(-1);
    else if (action === 'newer') searched.nextMatch(1);
    else {
      this.editor.apply(action);
      this.#edited();
    }
  }

  #actOnHeld(action: Action, ask: OpenQuestion): void {
    if (action === 'back') {
      for (const standing of this.#asks) if (standing.from === 'host') standing.decline();
      this.#mode = COMMAND;
      return;
    }
    if (action === 'enter') {
      this.draft.cutAll();
      this.#owner.say('that was sent nowhere; if it was a command, Ctrl-Y on the command line brings it back');
    } else if (action !== 'answer') {
      this.draft.apply(action);
    }
    if (action === 'answer' || this.draft.text === '') this.#open(ask);
  }

  #runFromAnswer(mode: Extract<Mode, { kind: 'answer' | 'stale' }>): void {
    const { text } = mode.editor;
    mode.editor.reset();
    if (mode.kind === 'stale') this.#mode = COMMAND;
    this.#owner.submit(text);
  }

  #reply(ask: OpenQuestion, editor: Editor): void {
    const { text } = editor;
    if (ask.choices && text.trim() !== '' && !choiceIn(text, ask.choices)) {
      this.#keepAsDraft(text);
      editor.reset();
      this.#owner.say(`answer ${Object.keys(ask.choices).join(' or ')}; what you typed is kept on the command line`);
      return;
    }
    this.#mode = COMMAND;
    this.#typedAt = ask.from === 'confirmation' ? 'command done' : 'answer done';
    if (ask.secret) this.#owner.secretGiven(text);
    ask.reply(ask.secret ? text : text.replace(/^::/, ':'));
  }

  #dropStale(ask: OpenQuestion, text: string): void {
    this.#mode = COMMAND;
    if (!ask.secret) this.#keepAsDraft(text);
    this.#owner.say('the question had gone, so nothing was sent');
  }

  #keepAsDraft(text: string): void {
    this.draft.reset([this.draft.text, text].filter(Boolean).join('\n'));
  }
}
