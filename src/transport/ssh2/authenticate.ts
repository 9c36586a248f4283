import type { ParsedKey } from 'ssh2';
import { excerpt } from '../../text/clean.js';
import { causeOf, LoginError } from '../../text/errors.js';
import { keyTypeOf } from '../config/algorithms.js';
import type { Method } from '../config/settings.js';
import { type Identities, type Identity, type Offer, signWith, unlock } from '../keys/identities.js';
import { asksForPassword, type Dialogue, promptOf } from '../login/dialogue.js';
import { type Login, lastWords } from '../login/login.js';
import { NeedsOpenssh } from '../login/login-errors.js';
import { isShortRsa } from '../wire-format.js';
import type { AuthExchange, Reply } from './auth-exchange.js';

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
  readonly #keysTried: string[] = [];
  readonly #spent = new Set<Method>();
  #offer: Offer | undefined;
  #nextKey = 0;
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
        throw new LoginError(`the password of ${user} has expired; log in with ssh to change it`);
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
    const more = this.#keysTried.length - KEYS_NAMED;
    const keys = this.#keysTried.slice(0, KEYS_NAMED).join(', ') + (more > 0 ? ` and ${more} more keys` : '');
    const noKey = this.#offered.includes('publickey') && this.#offer ? ['there is no key to try'] : [];
    const parts = [
      `${cause}: authentication as ${this.#login.settings.user} failed`,
      ...(keys ? [`tried ${keys}`] : noKey),
      ...this.#dialogue.notes,
      ...(this.#said?.isReply ? this.#quote() : []),
      `the server takes ${excerpt(this.#offered.join(', ')) || 'nothing'}`,
    ];
    const beyond = this.#offer?.beyondSsh2;
    return beyond ? new NeedsOpenssh(beyond, [...parts, beyond].join('; ')) : new LoginError(parts.join('; '));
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
    this.#offer ??= await this.#identities.offerFor(this.#login, this.#dialogue.notes);
    this.#exchange.check();
    for (const identity of this.#offer.identities.slice(this.#nextKey)) {
      this.#nextKey++;
      const reply = await this.#tryKey(identity, this.#offer);
      this.#exchange.check();
      if (reply) return reply;
    }
    // OpenSSH would try that key before it asked for a password.
    if (this.#offer.beyondSsh2 && this.#login.host.transport !== 'ssh2') throw this.failure();
    return undefined;
  }

  async #tryKey(identity: Identity, offer: Offer): Promise<Reply | undefined> {
    const { user, minRsaBits } = this.#login.settings;
    const file = identity.kind === 'file' ? identity.file : undefined;
    if (!identity.blob && !(await this.#isOpen(identity, offer))) return undefined;
    const blob = file?.blob ?? identity.blob;
    const key = blob && this.#identities.parse(blob);
    if (!blob || !key || key instanceof Error) return this.#skip(identity, 'it is damaged');
    if (isShortRsa(blob, minRsaBits)) return this.#skip(identity, 'it is shorter than RequiredRSASize');
    const algorithm = this.#algorithmFor(key);
    if (!algorithm) return this.#skip(identity, 'PubkeyAcceptedAlgorithms and the server share no algorithm for it');
    if (file && file.secret.kind !== 'locked' && !(await this.#isOpen(identity, offer))) return undefined;

    this.#login.advance(`trying ${identity.label}`);
    this.#keysTried.push(identity.label);
    // A signature that may trouble the user is made only if the server would take the key.
    if (file?.secret.kind !== 'open') {
      const reply = await this.#exchange.request((protocol) => protocol.authPK(user, key, algorithm));
      if (reply.kind !== 'key-welcome') return reply;
      if (!(await this.#isOpen(identity, offer))) return undefined;
    }
    this.#exchange.check();
    const { data, send } = await new Promise<{ data: Buffer; send(signature: Buffer): void }>((resolve) => {
      this.#exchange.protocol.authPK(user, key, algorithm, (data, send) => resolve({ data, send }));
    });
    const signature = await signWith(identity, algorithm, data).catch((error: unknown) => {
      // A key that is tied to certain hosts signs only for OpenSSH, which tells the agent where it is going.
      if (identity.kind === 'agent') offer.beyondSsh2 ??= 'the agent would not sign for ssh2';
      return this.#skip(identity, `cannot sign: ${causeOf(error)}`);
    });
    return signature && this.#exchange.request(() => send(signature));
  }

  async #isOpen(identity: Identity, offer: Offer): Promise<boolean> {
    if (identity.kind === 'agent') return true;
    const { file, label } = identity;
    if (file.secret.kind === 'locked' && this.#login.settings.keychain && this.#login.host.transport !== 'ssh2') {
      throw new NeedsOpenssh(`the passphrase of ${label} may be in the keychain`);
    }
    await unlock(file, label, this.#dialogue);
    const { secret } = file;
    if (secret.kind === 'absent')
      this.#skip(identity, 'it is a public key, and the agent does not hold its other half');
    if (secret.kind === 'unusable') this.#skip(identity, secret.why);
    if (secret.kind === 'unusable' && secret.opensshMay) offer.beyondSsh2 ??= `ssh2 cannot read ${label}`;
    return secret.kind === 'open';
  }

  #skip({ label }: Identity, why: string): undefined {
    this.#login.explain(`skipping ${label}: ${why}`);
    this.#dialogue.notes.add(`skipped ${label}: ${why}`);
  }

  #algorithmFor(key: ParsedKey): string | undefined {
    const allowed = this.#login.settings.algorithms.userKey.filter((name) => keyTypeOf(name) === key.type);
    if (key.type !== 'ssh-rsa') return allowed[0];
    // A server that names no algorithms is probably from before SHA-2.
    const taken = this.#exchange.signatureAlgorithms ?? ['ssh-rsa'];
    return allowed.find((name) => taken.includes(name)) ?? allowed[0];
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
