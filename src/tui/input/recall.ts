import type { Editor } from './editor.js';
import type { History } from './history.js';

/** Brings earlier commands into an editor. */
export class Recall {
  /** Which entry the editor shows, and the line that was being typed before. */
  #visit: { index: number; draft: string } | undefined;
  readonly #history: History;
  readonly #editor: Editor;

  constructor(history: History, editor: Editor) {
    this.#history = history;
    this.#editor = editor;
  }

  reset(): void {
    this.#visit = undefined;
  }

  step(direction: -1 | 1): void {
    const { entries } = this.#history;
    const { index, draft } = this.#visit ?? { index: entries.length, draft: this.#editor.text };
    const to = Math.min(index, entries.length) + direction;
    if (to < 0 || to > entries.length) return;
    this.#visit = to === entries.length ? undefined : { index: to, draft };
    this.#editor.reset(entries[to] ?? draft);
  }

  /** Shows the latest entry that holds `query`, from the one on show back, or from the one before it. */
  search(query: string, from: 'here' | 'older'): boolean {
    const { entries } = this.#history;
    const { index, draft } = this.#visit ?? { index: entries.length, draft: this.#editor.text };
    const shown = this.#editor.text;
    const found = entries.findLastIndex(
      (entry, at) => at <= index && (from === 'here' || (at < index && entry !== shown)) && entry.includes(query),
    );
    if (found < 0) return false;
    this.#visit = { index: found, draft };
    this.#editor.reset(entries[found]);
    return true;
  }

  /** Back to the line that was being typed. */
  cancel(): void {
    if (this.#visit) this.#editor.reset(this.#visit.draft);
    this.reset();
  }

  insertLastWord(): void {
    this.#editor.insert(this.#history.entries.at(-1)?.trim().split(/\s+/).at(-1) ?? '');
  }
}
