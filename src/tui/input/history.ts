// The file holds one command a line, oldest first. A line that starts with a tab continues the command above it.
// hive only ever appends, one whole command a write, so that several hives can share the file.

import { closeSync, constants, fchmodSync, fstatSync, openSync, readSync, writeSync } from 'node:fs';
import { plainText } from '../../text/clean.js';
import { causeOf, codeOf } from '../../text/errors.js';
import { endsMidLine } from '../../text/files.js';
import type { Editor } from './editor.js';

// Some 25,000 commands; reading no more keeps the start quick however old the file is.
const READ_BYTES = 1024 * 1024;
// One huge paste must not push everything else out of what is read.
const MAX_SAVED_LENGTH = 64 * 1024;
const PRIVATE = 0o600;

export function parseHistory(text: string): string[] {
  return plainText(text.replace(/^\ufeff/, ''))
    .split(/\n(?!\t)/)
    .map((entry) => entry.replaceAll('\n\t', '\n'))
    .filter((entry) => entry.trim() !== '');
}

export function formatEntry(command: string): string {
  return `${command.replaceAll('\n', '\n\t')}\n`;
}

export class History {
  #entries: string[] = [];
  #file: string | undefined;
  #lastSaved: string | undefined;
  readonly #warn: (message: string) => void;

  constructor(file: string | undefined, warn: (message: string) => void) {
    this.#warn = warn;
    this.#file = file;
    this.#withFile('read', constants.O_RDONLY, (descriptor, size) => {
      const bytes = Buffer.alloc(Math.min(size, READ_BYTES));
      readSync(descriptor, bytes, 0, bytes.length, size - bytes.length);
      // Where only the end of the file was read, the first entry may be cut.
      this.#entries = parseHistory(bytes.toString()).slice(size > READ_BYTES ? 1 : 0);
      this.#lastSaved = this.#entries.at(-1);
    });
  }

  /** Oldest first. */
  get entries(): readonly string[] {
    return this.#entries;
  }

  /** For this run only, until `save`. */
  remember(command: string): void {
    if (command !== this.#entries.at(-1)) this.#entries.push(command);
  }

  forget(command: string): void {
    const index = this.#entries.lastIndexOf(command);
    if (index >= 0) this.#entries.splice(index, 1);
  }

  save(command: string): void {
    if (command === this.#lastSaved || command.length > MAX_SAVED_LENGTH) return;
    this.#lastSaved = command;
    this.#withFile('write', constants.O_RDWR | constants.O_APPEND | constants.O_CREAT, (descriptor) => {
      fchmodSync(descriptor, PRIVATE);
      writeSync(descriptor, (endsMidLine(descriptor) ? '\n' : '') + formatEntry(command));
    });
  }

  #withFile(action: 'read' | 'write', flags: number, use: (descriptor: number, size: number) => void): void {
    if (this.#file === undefined) return;
    let descriptor: number | undefined;
    try {
      descriptor = openSync(this.#file, flags | constants.O_NONBLOCK, PRIVATE);
      const stats = fstatSync(descriptor);
      // A link to /dev/null is how people turn history off.
      if (stats.isFile()) use(descriptor, stats.size);
    } catch (error) {
      if (action === 'read' && codeOf(error) === 'ENOENT') return;
      this.#warn(`cannot ${action} ${this.#file}: ${causeOf(error)}; history is kept for this run only`);
      this.#file = undefined;
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }
}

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
