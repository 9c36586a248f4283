import { HostSet } from '../../hosts/host-set.js';
import { excerpt } from '../../text/clean.js';
import { type Account, Keyring, type PasswordTry } from './keyring.js';
import type { Login } from './login.js';
import type { Questions } from './questions.js';

export const REFUSED = 'the password was refused';

/** The logins that need one keyring, from the first that does until the last has ended. */
interface PasswordUsers {
  readonly keyring: Keyring;
  readonly accounts: Map<Login, Account>;
  /** A typed password waits here for the login that is to try it. */
  readonly reserved: Map<Login, PasswordTry>;
}

function namesOf(logins: readonly Login[]): HostSet {
  return HostSet.from(logins.map(({ host }) => host.name));
}

/** Finds each login a password to try, and asks the user once for all the hosts that have the same user. */
export class Passwords {
  readonly #questions: Questions;
  readonly #given: string | undefined;
  readonly #users = new Map<string, PasswordUsers>();

  constructor(questions: Questions, given: string | undefined) {
    this.#questions = questions;
    this.#given = given;
  }

  /** The next password for a server that has refused `refusals` in this login, or the reason why there is none. */
  async next(login: Login, account: Account, refusals: number): Promise<PasswordTry | { readonly why: string }> {
    const given = account.own ?? this.#given;
    const users = this.#join(login, account, given);
    const { keyring } = users;
    const allowed = login.settings.passwordPrompts;
    if (refusals >= allowed) return { why: refusals > 0 ? REFUSED : 'NumberOfPasswordPrompts is 0' };
    // Other hosts' passwords must not use up the tries of a host that has its own.
    const alone = refusals > 1 && refusals === allowed - 1 && keyring.isOdd(account);
    for (;;) {
      const found = users.reserved.get(login) ?? keyring.take(account, alone);
      users.reserved.delete(login);
      if (found instanceof Promise) await login.pause(found);
      else if (found !== undefined) return found;
      else if (given !== undefined || keyring.misses >= allowed) return { why: whyNone(keyring, account) };
      else if (!login.canAsk) return { why: 'it wants a password, and none can be asked for; use --password-file' };
      else if ((await this.#ask(login, account.user, users, alone)) === undefined)
        return { why: 'no password was given' };
    }
  }

  #join(login: Login, account: Account, given: string | undefined): PasswordUsers {
    const id = JSON.stringify([account.user, given]);
    const users = this.#users.get(id) ?? { keyring: new Keyring(given), accounts: new Map(), reserved: new Map() };
    this.#users.set(id, users);
    const isNew = !users.accounts.has(login);
    if (users.accounts.size === 0) users.keyring.misses = 0;
    users.accounts.set(login, account);
    if (isNew) {
      login.onEnd(() => {
        users.accounts.delete(login);
        users.reserved.get(login)?.settle('unsent');
        users.reserved.delete(login);
      });
    }
    return users;
  }

  #ask(
    asking: Login,
    user: string,
    { keyring, accounts, reserved }: PasswordUsers,
    alone: boolean,
  ): Promise<string | undefined> {
    let inOrder: Login[] = [];
    return this.#questions.ask(asking, {
      topic: alone ? undefined : `password of ${user}`,
      gather: alone ? undefined : 'until-answered',
      compose(logins) {
        const hosts = namesOf(logins);
        const byName = new Map(logins.map((login) => [login.host.name, login]));
        inOrder = [...hosts].flatMap((name) => byName.get(name) ?? []);
        const [first] = hosts;
        const details = [
          ...(keyring.lastRefusal === undefined ? [] : [`${keyring.lastRefusal} refused the password.`]),
          ...(hosts.size > 1 ? [`Your answer goes to ${first} first, and to the rest only if it gets in.`] : []),
        ];
        // Behind OpenSSH's ProxyJump, the one who asks may be the jump host.
        const asker = accounts.get(asking)?.label;
        const whose = asker === undefined || asker === asking.host.name ? user : `${user}@${asker}`;
        return { details, prompt: `Password for ${excerpt(whose)}:`, hosts, secret: true };
      },
      answered(password) {
        const waiting = inOrder.flatMap((login) => accounts.get(login) ?? []);
        const trial = keyring.add(password, waiting, alone);
        const tester = inOrder.find((login) => accounts.get(login) === trial?.account);
        if (trial && tester) reserved.set(tester, trial.lease);
      },
    });
  }
}

function whyNone(keyring: Keyring, account: Account): string {
  const refusers = keyring.refusers();
  if (refusers.has(account.server)) return REFUSED;
  const others = HostSet.from(refusers.values());
  return `the password was not sent, because ${others.size > 0 ? `${others} refused it` : `it did not get in to ${keyring.lastRefusal}`}`;
}
