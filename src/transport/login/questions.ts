import pLimit from 'p-limit';
import { causeOf, LoginError } from '../../text/errors.js';
import type { Question } from '../asker.js';
import type { ConnectorOptions } from '../transport.js';
import type { Login } from './login.js';
import type { LoginLimiter } from './login-limiter.js';

/** An askpass program may give the same wrong answer for ever. */
const MAX_TRIES = 3;

interface Request {
  /** Logins that wait on one topic share one question. Without one, the question is this login's alone. */
  readonly topic?: string;
  /** Holds the question back for other logins to join. They may join it until it is shown, or until it is answered. */
  readonly gather?: 'until-asked' | 'until-answered';
  compose(logins: readonly Login[]): Question;
  /** A prompt to ask again with, if the answer is no answer. */
  retry?(answer: string): string | undefined;
  /** Called once, before the logins that wait go on. */
  answered?(answer: string): void;
}

interface Open {
  readonly logins: Set<Login>;
  readonly withdraw: AbortController;
  readonly answer: Promise<string | undefined>;
}

/** Puts the logins' questions to the user, one at a time, and each once for all who share it. */
export class Questions {
  readonly #options: Pick<ConnectorOptions, 'asker'>;
  readonly #limiter: LoginLimiter;
  readonly #turn = pLimit(1);
  readonly #open = new Map<string | symbol, Open>();
  #unanswered = 0;
  #latest: Promise<unknown> = Promise.resolve();

  constructor(options: Pick<ConnectorOptions, 'asker'>, limiter: LoginLimiter) {
    this.#options = options;
    this.#limiter = limiter;
  }

  /** Resolves to undefined if the user declines. The login is paused meanwhile. */
  async ask(login: Login, request: Request): Promise<string | undefined> {
    const topic = request.topic ?? Symbol();
    const open = this.#open.get(topic) ?? this.#start(topic, request);
    open.logins.add(login);
    const forget = login.onEnd(() => {
      open.logins.delete(login);
      if (open.logins.size > 0) return;
      this.#shut(topic, open.logins);
      open.withdraw.abort();
    });
    try {
      return await login.pause(open.answer);
    } finally {
      forget();
    }
  }

  /** Undefined if no question waits for the user. Otherwise it resolves once those that wait now have been dealt with. */
  allAnswered(): Promise<unknown> | undefined {
    return this.#unanswered === 0 ? undefined : this.#latest;
  }

  #start(topic: string | symbol, request: Request): Open {
    const logins = new Set<Login>();
    const withdraw = new AbortController();
    const answer = (request.gather ? this.#limiter.quiet() : Promise.resolve())
      .then(() =>
        this.#turn(() => {
          if (request.gather === 'until-asked') this.#shut(topic, logins);
          return withdraw.signal.aborted ? undefined : this.#put(request, [...logins], withdraw.signal);
        }),
      )
      .finally(() => {
        this.#unanswered--;
        this.#shut(topic, logins);
      });
    this.#unanswered++;
    this.#latest = Promise.allSettled([this.#latest, answer]).then(() => undefined);
    const open = { logins, withdraw, answer };
    this.#open.set(topic, open);
    return open;
  }

  #shut(topic: string | symbol, logins: Set<Login>): void {
    if (this.#open.get(topic)?.logins === logins) this.#open.delete(topic);
  }

  async #put(request: Request, logins: readonly Login[], signal: AbortSignal): Promise<string | undefined> {
    try {
      for (let question = request.compose(logins), tries = 1; ; tries++) {
        const answer = await this.#options.asker?.ask(question, signal);
        if (answer === undefined || signal.aborted) return undefined;
        const prompt = request.retry?.(answer);
        if (prompt === undefined) {
          request.answered?.(answer);
          return answer;
        }
        if (tries === MAX_TRIES) return undefined;
        question = { prompt, secret: question.secret };
      }
    } catch (error) {
      throw new LoginError(`cannot ask for what the login needs: ${causeOf(error)}`, { cause: error });
    }
  }
}
