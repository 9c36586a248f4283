import { holdsSecret } from '../../commands/lines.js';
import type { Environment } from '../../hosts/files.js';
import { didYouMean } from '../../text/suggest.js';
import type { History } from './history.js';

// Someone who expects a password prompt types ahead of it by seconds, not by minutes.
const AHEAD_MS = 10_000;
// One word that is unlike `uptime`, `/bin/ls` or `./deploy2.sh`.
const LIKE_A_PASSWORD = /^(?!~?\.{0,2}\/|[a-z._-]+$)\S+$/;

interface Entered {
  readonly text: string;
  readonly at: number;
  readonly keep: boolean;
  suspect: boolean;
}

/**
 * Takes entered lines into the history. A line that was entered while hosts were busy, just before a password was asked
 * for, may be that password: it is hidden, kept out of the history, and not run unless the user confirms it.
 */
export class TypeAhead {
  readonly #waiting = new Set<Entered>();
  #openPrompts: readonly string[] = [];
  readonly #history: History;

  constructor(history: History) {
    this.#history = history;
  }

  /** `secrets` are the passwords given so far. Returns what to call once the line has been dealt with. */
  enter(text: string, busy: boolean, secrets: readonly string[], env: Environment = {}): () => void {
    const keep = !/^\s/.test(text) && !holdsSecret(text, env) && !secrets.some((secret) => text.includes(secret));
    const entered = { text, at: Date.now(), keep, suspect: false };
    if (keep) this.#history.remember(text);
    if (busy) this.#waiting.add(entered);
    else if (keep) this.#history.save(text);
    return () => this.#settle(entered);
  }

  /** Takes the ids of the password prompts that are open. Only a new one puts the waiting lines under suspicion. */
  secretsAsked(ids: readonly string[]): void {
    const anyNew = ids.some((id) => !this.#openPrompts.includes(id));
    this.#openPrompts = ids;
    if (!anyNew) return;
    for (const entered of this.#waiting) {
      if (entered.suspect || Date.now() - entered.at > AHEAD_MS || entered.text.includes('\n')) continue;
      entered.suspect = true;
      if (entered.keep) this.#history.forget(entered.text);
    }
  }

  /** Lifts the suspicion from every line that is nothing like the password. */
  secretGiven(secret: string): void {
    for (const entered of this.#waiting) {
      const { text, suspect } = entered;
      if (suspect && !text.includes(secret) && !secret.includes(text) && didYouMean(text, [secret]) === '') {
        this.#clear(entered);
      }
    }
  }

  isSuspect(line: string): boolean {
    return [...this.#waiting].some(({ text, suspect }) => suspect && text.trim() === line.trim());
  }

  /** Whether the line may be the answer to a password prompt that is open, or that may yet come. */
  mayBeSecret(line: string): boolean {
    const entered = this.#find(line);
    if (!entered) return false;
    return entered.suspect || (LIKE_A_PASSWORD.test(line) && Date.now() - entered.at <= AHEAD_MS);
  }

  /** The line is about to run, and so is no password. */
  starts(line: string): void {
    const entered = this.#find(line);
    if (entered?.suspect) this.#clear(entered);
    if (entered) this.#settle(entered);
  }

  /** The user took the line back, so it was never a command. */
  withdraw(line: string): void {
    const entered = [...this.#waiting].findLast(({ text }) => text === line);
    if (!entered) return;
    this.#waiting.delete(entered);
    if (entered.keep && !entered.suspect) this.#history.forget(line);
  }

  close(): void {
    for (const entered of this.#waiting) this.#settle(entered);
  }

  #find(line: string): Entered | undefined {
    return [...this.#waiting].find(({ text }) => text.trim() === line.trim());
  }

  #clear(entered: Entered): void {
    entered.suspect = false;
    if (entered.keep) this.#history.remember(entered.text);
  }

  #settle(entered: Entered): void {
    if (this.#waiting.delete(entered) && entered.keep && !entered.suspect) this.#history.save(entered.text);
  }
}
