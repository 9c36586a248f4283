import { HostSet } from '../../hosts/host-set.js';
import { excerpt } from '../../text/clean.js';
import type { Question } from '../asker.js';
import type { Account, PasswordOutcome, PasswordTry } from './keyring.js';
import { GRACE_MS, type Login, linesOf } from './login.js';
import type { Passphrases } from './passphrases.js';
import { type Passwords, REFUSED } from './passwords.js';
import type { Questions } from './questions.js';

const PASSWORD = /pass(word|wort)|mot de passe|contraseña|senha|wachtwoord|пароль|密码|密碼|パスワード/i;
const NOT_THE_PASSWORD = /one.?time|otp\b|\b(oath|code|token|new|current|old|retype|second|2fa|mfa|yubikey)\b/i;

export interface Prompt {
  readonly text: string;
  readonly echo: boolean;
  /** What the server said before it. */
  readonly preamble: string;
}

/** A server may put lines of explanation in the prompt itself. */
export function promptOf(text: string, echo: boolean, preamble = ''): Prompt {
  const lines = text.trimEnd().split('\n');
  return { text: lines.pop() ?? '', echo, preamble: [preamble, ...lines].join('\n') };
}

export interface AnswerSources {
  readonly questions: Questions;
  readonly passwords: Passwords;
  readonly passphrases: Passphrases;
}

/** Whether a server's prompt asks for the account's usual password, which hosts share, and not for a one-time code. */
export function asksForPassword({ text, echo }: Prompt): boolean {
  const words = text.replace(/\S+@\S+|\bfor \S+:/g, '');
  return !echo && PASSWORD.test(words) && !NOT_THE_PASSWORD.test(words);
}

/** What one login is asked and answers. An answer that outlasts its connection is kept for the next one. */
export class Dialogue {
  /** Why questions went unanswered, for the error message. */
  readonly notes = new Set<string>();
  wasAskedForCode = false;
  /** The public key or certificate that the host has taken. It is known only under ssh2. */
  acceptedKey: Buffer | undefined;
  readonly #login: Login;
  readonly #sources: AnswerSources;
  readonly #refusals = new Map<string, number>();
  /** Servers for which no password is left. */
  readonly #hopeless = new Set<string>();
  readonly #passphrases = new Map<string, string | undefined>();
  readonly #kept = new Map<string, string | undefined>();
  #password:
    | { readonly attempt: PasswordTry; readonly account: Account; state: 'held' | 'sent' | 'followed' }
    | undefined;
  #waiting: Promise<unknown> | undefined;
  #connection: { readonly hangUp: () => void; readonly since: number; answered: boolean } | undefined;

  constructor(login: Login, sources: AnswerSources) {
    this.#login = login;
    this.#sources = sources;
    login.onEnd(() => this.#settle(this.#password?.state === 'held' ? 'unsent' : 'unclear'));
  }

  get account(): Account {
    const { host, settings } = this.#login;
    return {
      user: settings.user,
      server: `${settings.hostname}:${settings.port}`,
      label: host.name,
      own: host.password,
    };
  }

  /** A new connection starts. */
  begin(hangUp: () => void): void {
    this.#connection = { hangUp, since: performance.now(), answered: false };
    this.#passphrases.clear();
  }

  /** The connection has failed. If that was while it waited, resolves to true once another one would not have to. */
  async interrupted(): Promise<boolean> {
    const waiting = this.#waiting;
    this.#connection = undefined;
    this.#passphrases.clear();
    if (this.#password?.state !== 'held') this.#settle('unclear');
    await waiting;
    return waiting !== undefined;
  }

  /** The connection had gone before the last answer was given, so a password among them was never tried. */
  takeBack(): void {
    if (this.#password?.state === 'sent') this.#password.state = 'held';
  }

  /** Pauses the login while the user is being asked. False if the user is not. */
  async waitForUser(): Promise<boolean> {
    const answered = this.#sources.questions.allAnswered();
    if (answered === undefined) return false;
    await this.#login.pause(answered);
    return true;
  }

  /** The server's reply to what was last sent. */
  concluded(outcome: 'accepted' | 'refused'): void {
    const state = this.#password?.state;
    if (state === 'held') return;
    // Where a code followed the password, either could be the wrong one.
    this.#settle(outcome === 'refused' && state === 'followed' ? 'unclear' : outcome);
  }

  /** A password to send at once. Being asked again by the same server means that the last one was refused. */
  async password(account = this.account): Promise<string | undefined> {
    const sameServer = this.#password?.account.server === account.server;
    this.concluded(sameServer ? 'refused' : 'accepted');
    if (!sameServer) this.#settle('unsent');
    const current = await this.wait(async () => {
      if (this.#password || this.#hopeless.has(account.server)) return;
      const next = await this.#sources.passwords.next(this.#login, account, this.#refusals.get(account.server) ?? 0);
      if ('why' in next) {
        this.notes.add(next.why);
        this.#hopeless.add(account.server);
      } else {
        this.#password = { attempt: next, account, state: 'held' };
      }
    });
    if (!current || !this.#password) return undefined;
    this.#password.state = 'sent';
    this.#noteAnswer();
    return this.#password.attempt.password;
  }

  /** Being asked again for the same file means that the last passphrase was wrong. */
  async passphrase(file: string): Promise<string | undefined> {
    const wrong = this.#passphrases.get(file);
    let passphrase: string | undefined;
    const current = await this.wait(async () => {
      passphrase = await this.#sources.passphrases.next(this.#login, file, wrong);
    });
    if (!current) return undefined;
    if (passphrase === undefined) this.notes.add(`${file} needs its passphrase, or add it to the agent with ssh-add`);
    this.#passphrases.set(file, passphrase);
    return passphrase;
  }

  /** Asks the user for this host alone, and uses the answer once. `asker` is set where a jump host may be asking. */
  async code({ text, echo, preamble }: Prompt, asker?: string): Promise<string | undefined> {
    const prompt = (asker === undefined ? '' : `(${asker}) `) + excerpt(text);
    if (!this.#login.canAsk) {
      this.notes.add(`it asks "${prompt}", and there is no terminal to ask on`);
      return undefined;
    }
    const details = linesOf(preamble);
    const id = JSON.stringify([details, prompt]);
    this.wasAskedForCode = true;
    this.#login.userNeededFor = 'a one-time code';
    const current = await this.#hold(async () => {
      if (this.#kept.has(id)) return;
      const hosts = HostSet.from([this.#login.host.name]);
      const compose = (): Question => ({ details, prompt, hosts, secret: !echo });
      this.#kept.set(id, await this.#sources.questions.ask(this.#login, { compose }));
    });
    if (!current) return undefined;
    const answer = this.#kept.get(id);
    this.#kept.delete(id);
    if (answer === undefined) this.notes.add(`"${prompt}" was not answered`);
    else this.#noteAnswer();
    if (answer !== undefined && this.#password?.state === 'sent') this.#password.state = 'followed';
    return answer;
  }

  /**
   * Keeps the connection open for `work`, whose outcome would serve a new connection too. Resolves to whether the
   * connection is still there. It is closed only when sshd is about to do so, which it would penalise more.
   */
  wait(work: () => Promise<void>): Promise<boolean> {
    const connection = this.#connection;
    const leftMs = connection && !connection.answered ? GRACE_MS - (performance.now() - connection.since) : 0;
    const timer = connection && leftMs > 0 ? setTimeout(connection.hangUp, leftMs) : undefined;
    return this.#hold(work).finally(() => clearTimeout(timer));
  }

  async #hold(work: () => Promise<void>): Promise<boolean> {
    const connection = this.#connection;
    this.#waiting = work();
    try {
      await this.#waiting;
    } finally {
      this.#waiting = undefined;
    }
    return connection === this.#connection;
  }

  #noteAnswer(): void {
    if (this.#connection) this.#connection.answered = true;
  }

  #settle(outcome: PasswordOutcome): void {
    if (!this.#password) return;
    const { attempt, account } = this.#password;
    this.#password = undefined;
    if (outcome === 'refused' || outcome === 'unclear') {
      this.#refusals.set(account.server, (this.#refusals.get(account.server) ?? 0) + 1);
    }
    if (outcome === 'refused') this.notes.add(REFUSED);
    attempt.settle(outcome);
  }
}
