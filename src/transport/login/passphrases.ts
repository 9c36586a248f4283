import { excerpt } from '../../text/clean.js';
import type { Login } from './login.js';
import type { Questions } from './questions.js';

/** As many as ssh allows. */
const TRIES = 3;

interface Entry {
  passphrase: string | undefined;
  tries: number;
}

/** Asks for each key's passphrase once, whichever transport needs it. */
export class Passphrases {
  readonly #questions: Questions;
  readonly #entries = new Map<string, Entry>();

  constructor(questions: Questions) {
    this.#questions = questions;
  }

  /** Asks again for the keys that the user skipped or failed to open. */
  allowNewTries(): void {
    for (const entry of this.#entries.values()) entry.tries = 0;
  }

  /** `wrong` is the passphrase that this login last got, if it did not open the key. Undefined means: skip the key. */
  async next(login: Login, file: string, wrong: string | undefined): Promise<string | undefined> {
    const entry = this.#entries.get(file) ?? { passphrase: undefined, tries: 0 };
    this.#entries.set(file, entry);
    if (entry.passphrase !== undefined && entry.passphrase !== wrong) return entry.passphrase;
    entry.passphrase = undefined;
    if (!login.canAsk || entry.tries >= TRIES) return undefined;
    const answer = await this.#questions.ask(login, {
      topic: `passphrase of ${file}`,
      compose: () => ({
        details: entry.tries > 0 ? ['That passphrase is wrong.'] : undefined,
        prompt: `Passphrase for ${excerpt(file)}:`,
        sshPrompt: `Enter passphrase for key '${excerpt(file)}': `,
        secret: true,
      }),
      answered: (passphrase) => {
        entry.passphrase = passphrase || undefined;
        entry.tries++;
      },
    });
    if (!answer) entry.tries = TRIES;
    return answer || undefined;
  }
}
