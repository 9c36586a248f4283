import { excerpt } from '../../text/clean.js';
import { LoginError } from '../../text/errors.js';
import type { Method } from '../config/settings.js';
import type { Identities } from '../keys/identities.js';
import { asksForPassword, type Dialogue, promptOf } from '../login/dialogue.js';
import { type Login, lastWords } from '../login/login.js';
import { NeedsOpenssh, UserRefused } from '../login/login-errors.js';
import type { AuthExchange, Reply } from './auth-exchange.js';
import { KeyLogin } from './key-login.js';

/** More rounds of questions than any real server has; it ends one that never stops asking. */
const MAX_ROUNDS = 12;
/** A message names this many keys and counts the rest. */
const KEYS_NAMED = 3;

/** Tries each way of logging in that the user allows and the server takes. Use it only once the host key is verified. */
export class Authenticator {
  readonly #login: Login;
  readonly #dialogue: Dialogue;
  readonly #exchange: AuthExchange;
  readonly #identities: Identities;
  readonly #spent = new Set<Method>();
  #keys: KeyLogin | undefined;
  #interviews = 0;
  #offered: readonly string[] = [];
  /** The latest banner or instruction. A banner that comes before any try is mostly a legal notice. */
  #said: { readonly text: string; readonly isReply: boolean } | undefined;

  constructor(login: Login, dialogue: Dialogue, exchange: AuthExchange, identities: Identities) {
    this.#login = login;
    this.#dialogue = dialogue;
    this.#exchange = exchange;
    this.#identities = identities;
  }

  async run(): Promise<void> {
    const { user, methods } = this.#login.settings;
    let reply: Reply | undefined = await this.#exchange.request((protocol) => protocol.authNone(user));
    for (;;) {
      if (reply?.kind === 'success') return this.#dialogue.concluded('accepted');
      if (reply?.kind === 'password-expired') {
        this.#dialogue.concluded('accepted');
        throw new UserRefused(`the password of ${user} has expired; log in with ssh to change it`);
      }
      if (reply?.kind === 'failure') {
        this.#offered = reply.methods;
        this.#dialogue.concluded(reply.partial ? 'accepted' : 'refused');
        if (reply.partial)
          this.#login.explain(`accepted, but the server also wants ${excerpt(reply.methods.join(' or '))}`);
      }
      const method = methods.find((name) => this.#offered.includes(name) && !this.#spent.has(name));
      if (!method) throw this.failure();
      reply = await this.#attempt(method);
      this.#exchange.check();
      if (!reply) this.#spent.add(method);
    }
  }

  /** For a banner, or an instruction that comes with no question. */
  takeMessage(text: string): void {
    this.#said = { text, isReply: this.#offered.length > 0 };
    if (this.#said.isReply) {
      this.#login.show(text);
      this.#login.allowForApproval();
    } else {
      this.#login.showIfStalled(text);
    }
  }

  /** What to tell the user when the server hangs up, as sshd does after it has said why an account is refused. */
  closed(cause: string | undefined): LoginError {
    return new LoginError(
      [`the connection closed during login${cause ? `: ${cause}` : ''}`, ...this.#quote()].join('; '),
    );
  }

  #quote(): string[] {
    const words = lastWords(this.#said?.text ?? '');
    return words ? [`the host said: ${words}`] : [];
  }

  /** What to tell the user, when no way is left or the server has had enough. */
  failure(cause = 'permission denied'): LoginError {
    const tried = this.#keys?.tried ?? [];
    const more = tried.length - KEYS_NAMED;
    const keys = tried.slice(0, KEYS_NAMED).join(', ') + (more > 0 ? ` and ${more} more keys` : '');
    const noKey = this.#offered.includes('publickey') && this.#keys ? ['there is no key to try'] : [];
    const parts = [
      `${cause}: authentication as ${this.#login.settings.user} failed`,
      ...(keys ? [`tried ${keys}`] : noKey),
      ...this.#dialogue.notes,
      ...(this.#said?.isReply ? this.#quote() : []),
      `the server takes ${excerpt(this.#offered.join(', ')) || 'nothing'}`,
    ];
    const beyond = this.#keys?.beyondSsh2;
    return beyond ? new NeedsOpenssh(beyond, [...parts, beyond].join('; ')) : new UserRefused(parts.join('; '));
  }

  /** Undefined when the method has nothing left to try. */
  async #attempt(method: Method): Promise<Reply | undefined> {
    const { user } = this.#login.settings;
    if (method === 'publickey') return this.#tryKeys();
    if (method === 'keyboard-interactive') return this.#interview();
    const password = await this.#dialogue.password();
    if (password === undefined) return undefined;
    this.#login.advance('trying the password');
    return this.#exchange.request((protocol) => protocol.authPassword(user, password));
  }

  async #tryKeys(): Promise<Reply | undefined> {
    const login = this.#login;
    this.#keys ??= new KeyLogin(login, this.#dialogue, this.#exchange, await this.#identities.offerFor(login));
    this.#exchange.check();
    const reply = await this.#keys.tryNext();
    // OpenSSH would try that key before it asked for a password.
    if (!reply && this.#keys.beyondSsh2 && login.host.transport !== 'ssh2') throw this.failure();
    return reply;
  }

  async #interview(): Promise<Reply | undefined> {
    const { user, passwordPrompts } = this.#login.settings;
    if (this.#interviews++ >= passwordPrompts) return undefined;
    this.#login.advance('trying keyboard-interactive');
    let reply = await this.#exchange.request((protocol) => protocol.authKeyboard(user));
    if (reply.kind !== 'questions') this.#spent.add('keyboard-interactive');
    for (let round = 0; reply.kind === 'questions'; round++) {
      if (round >= MAX_ROUNDS) throw new LoginError('the server does not stop asking questions');
      if (reply.prompts.length === 0 && reply.preamble.trim() !== '') this.takeMessage(reply.preamble);
      const answers: string[] = [];
      for (const { prompt: text, echo = false } of reply.prompts) {
        const prompt = promptOf(text, echo, answers.length === 0 ? reply.preamble : '');
        if (asksForPassword(prompt)) this.#login.show(prompt.preamble);
        const answer = await (asksForPassword(prompt) ? this.#dialogue.password() : this.#dialogue.code(prompt));
        this.#exchange.check();
        if (answer === undefined) return this.#exchange.abandon();
        answers.push(answer);
      }
      reply = await this.#exchange.request((protocol) => protocol.authInfoRes(answers));
    }
    if (reply.kind === 'failure' && !reply.partial) this.#dialogue.notes.add('keyboard-interactive was refused');
    return reply;
  }
}
