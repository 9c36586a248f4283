import { HostSet } from '../../hosts/host-set.js';
import { excerpt } from '../../text/clean.js';
import type { Question } from '../asker.js';
import type { ConnectorOptions } from '../transport.js';
import type { FirstLogins } from './first-logins.js';
import { type Account, Keyring, type PasswordTry } from './keyring.js';
import type { Login } from './login.js';
import type { Questions } from './questions.js';

export const REFUSED = 'the password was refused';

/** The logins that share a keyring, because they have the same user and the same given password, or none. */
interface Group {
  readonly keyring: Keyring;
  readonly given: string | undefined;
  readonly accounts: Map<Login, Account>;
  /** A typed password waits here for the login that is to try it. */
  readonly reserved: Map<Login, PasswordTry>;
  /** The logins that had not yet connected when the user gave up, and why they get no password. */
  readonly givenUp: WeakMap<Login, string>;
  /** The user has said not to try the given password on another host. */
  isStopped: boolean;
}

function namesOf(logins: readonly Login[]): HostSet {
  return HostSet.from(logins.map(({ host }) => host.name));
}

function inHostOrder(logins: readonly Login[]): Login[] {
  const byName = new Map(logins.map((login) => [login.host.name, login]));
  return [...namesOf(logins)].flatMap((name) => byName.get(name) ?? []);
}

/** Finds each login a password to try, and asks the user once for all the hosts that have the same user. */
export class Passwords {
  readonly #questions: Questions;
  readonly #first: FirstLogins;
  readonly #options: Pick<ConnectorOptions, 'password'>;
  readonly #groups = new Map<string, Group>();

  constructor(questions: Questions, first: FirstLogins, options: Pick<ConnectorOptions, 'password'>) {
    this.#questions = questions;
    this.#first = first;
    this.#options = options;
  }

  /** The next password for a server that has refused `refusals` in this login, or the reason why there is none. */
  async next(login: Login, account: Account, refusals: number): Promise<PasswordTry | { readonly why: string }> {
    const group = this.#join(login, account);
    const { keyring, given } = group;
    const allowed = login.settings.passwordPrompts;
    const giveUp = (why: string, forOthers = why): { why: string } => {
      if (!group.givenUp.has(login))
        for (const other of this.#first.behind([login])) group.givenUp.set(other, forOthers);
      return { why };
    };
    const notSent = (): string => `the password was not sent, because ${keyring.doubt()}`;
    if (allowed === 0) return { why: 'NumberOfPasswordPrompts is 0' };
    if (refusals >= allowed) return keyring.misses >= allowed ? giveUp(REFUSED, notSent()) : { why: REFUSED };
    // Other hosts' passwords must not use up the tries of a host that has its own.
    const alone = refusals > 1 && refusals === allowed - 1 && keyring.isOdd(account);
    for (;;) {
      const found = group.reserved.get(login) ?? keyring.take(account, alone);
      group.reserved.delete(login);
      if (found instanceof Promise) {
        await login.pause(found);
        continue;
      }
      if (found !== undefined) return found;
      const hasRefused = keyring.wasRefusedBy(account);
      if (given !== undefined) {
        if (hasRefused) return { why: REFUSED };
        if (group.isStopped || keyring.misses >= allowed || !login.canAsk) {
          return {
            why: `${notSent()}; if the password is right for the rest, leave that host out with ${login.vocabulary.exclusion}`,
          };
        }
        await this.#offerAnotherTry(login, account, group, given);
        continue;
      }
      const why = group.givenUp.get(login);
      if (why !== undefined) return { why };
      if (keyring.misses >= allowed) return giveUp(hasRefused ? REFUSED : notSent(), notSent());
      if (!login.canAsk)
        return { why: `it wants a password, and none can be asked for; use ${login.vocabulary.password}` };
      // The host may be the odd one, and then the same password needs another to go to.
      if (refusals > 0) this.#first.admitAnother(login);
      if ((await this.#ask(login, account, group, alone)) === undefined) return giveUp('no password was given');
    }
  }

  #join(login: Login, account: Account): Group {
    const given = account.own ?? this.#options.password;
    const id = JSON.stringify([account.user, given]);
    const group = this.#groups.get(id) ?? {
      keyring: new Keyring(given),
      given,
      accounts: new Map(),
      reserved: new Map(),
      givenUp: new WeakMap(),
      isStopped: false,
    };
    this.#groups.set(id, group);
    const isNew = !group.accounts.has(login);
    if (group.accounts.size === 0) group.keyring.misses = 0;
    group.accounts.set(login, account);
    if (isNew) {
      login.onEnd(() => {
        group.accounts.delete(login);
        group.reserved.get(login)?.settle('unsent');
        group.reserved.delete(login);
      });
    }
    return group;
  }

  /** Each refusal counts toward locking the account, so only the user can decide that the host was the odd one. */
  async #offerAnotherTry(asking: Login, { user }: Account, group: Group, given: string): Promise<void> {
    let waiting: Login[] = [];
    const isYes = (answer = ''): boolean => /^\s*y(es)?\s*$/i.test(answer);
    const answer = await this.#questions.ask(asking, {
      topic: JSON.stringify(['another try', user, given]),
      compose(logins) {
        waiting = inHostOrder(logins);
        return {
          details: [`The password for ${excerpt(user)} went to no other host, because ${group.keyring.doubt()}.`],
          prompt: `Try it on ${waiting[0]?.host.name}? (yes/no)`,
          secret: false,
        };
      },
      answered: (answer) => isYes(answer) && reserve(group, given, waiting, false),
    });
    if (!isYes(answer)) group.isStopped = true;
  }

  #ask(asking: Login, { user, label }: Account, group: Group, alone: boolean): Promise<string | undefined> {
    let waiting: Login[] = [];
    const compose = (logins: readonly Login[]): Question => {
      waiting = inHostOrder(logins);
      const hosts = namesOf(alone ? logins : [...logins, ...this.#first.behind(logins)]);
      const { lastRefusal } = group.keyring;
      const first = waiting[0]?.host.name;
      const details = [
        ...(lastRefusal === undefined ? [] : [`${lastRefusal} refused the password.`]),
        ...(hosts.size > 1 ? [`Your answer goes to ${first} first, and to the rest only if it gets in.`] : []),
      ];
      // Behind OpenSSH's ProxyJump, the one who asks may be the jump host.
      const isHop = label !== asking.host.name;
      const inFull = excerpt(`${user}@${isHop ? label : (waiting[0] ?? asking).settings.hostname}`);
      const prompt = `Password for ${isHop ? inFull : excerpt(user)}:`;
      return { details, prompt, sshPrompt: `${inFull}'s password: `, hosts, secret: true };
    };
    return this.#questions.ask(asking, {
      topic: alone ? undefined : `password of ${user}`,
      gather: alone ? undefined : 'until-answered',
      compose,
      answered: (password) => reserve(group, password, waiting, alone),
    });
  }
}

/** Keeps the password for the first of the waiting logins whose server has not refused it. */
function reserve({ keyring, accounts, reserved }: Group, password: string, waiting: Login[], alone: boolean): void {
  const trial = keyring.add(
    password,
    waiting.flatMap((login) => accounts.get(login) ?? []),
    alone,
  );
  const tester = waiting.find((login) => accounts.get(login) === trial?.account);
  if (trial && tester) reserved.set(tester, trial.attempt);
}
