import { HostSet } from '../../hosts/host-set.js';
import { excerpt } from '../../text/clean.js';
import type { Login } from './login.js';
import type { Questions } from './questions.js';

/**
 * How many hosts may refuse a password that came from a file or the command line before it counts as wrong. One could
 * be an odd host; a third failure is where pam_faillock locks an account.
 */
const DOUBTS = 2;

export interface Account {
  readonly user: string;
  /** Tells this server from others. */
  readonly server: string;
  /** Names the server for the user. */
  readonly label: string;
  /** The password that came with the host. */
  readonly own?: string;
}

/** `unclear` is for a password that was sent, where the login then failed for what may be another cause. */
export type Outcome = 'accepted' | 'refused' | 'unclear' | 'unsent';

/** Leave to send a password to one server. Other logins wait until it is settled. */
export interface Lease {
  readonly password: string;
  settle(outcome: Outcome): void;
}

interface Candidate {
  readonly password: string;
  /** The labels of the servers that refused it, by server. */
  readonly refusedBy: Map<string, string>;
  /** Where it was typed for a single server. */
  onlyFor?: string;
  state: { readonly kind: 'proven' } | { readonly kind: 'doubted'; triesLeft: number; trial?: Promise<void> };
}

interface Keyring {
  readonly candidates: Candidate[];
  /** Passwords typed since the last that got in anywhere. */
  misses: number;
  /** Who refused the last one. */
  lastRefusal?: string;
}

/** Hands out passwords so that a wrong one reaches few hosts, and none twice. */
export class Passwords {
  readonly #questions: Questions;
  readonly #given: string | undefined;
  readonly #keyrings = new Map<string, Keyring>();

  constructor(questions: Questions, given: string | undefined) {
    this.#questions = questions;
    this.#given = given;
  }

  /** The next password for a server that has refused `refusals` in this login, or the reason why there is none. */
  async next(login: Login, account: Account, refusals: number): Promise<Lease | { readonly why: string }> {
    const given = account.own ?? this.#given;
    const keyring = this.#keyringFor(account.user, given);
    const allowed = login.settings.passwordPrompts;
    if (refusals >= allowed) return { why: refusals > 0 ? 'the password was refused' : 'NumberOfPasswordPrompts is 0' };
    // Shared guesses must not use up the tries of a host that has a password of its own.
    const alone = given === undefined && refusals > 1 && refusals === allowed - 1;
    for (let missesAtStart = keyring.misses; ; ) {
      const candidate = keyring.candidates.findLast(
        ({ refusedBy, onlyFor, state }) =>
          !refusedBy.has(account.server) &&
          (onlyFor === undefined ? !alone : onlyFor === account.server) &&
          (state.kind === 'proven' || state.triesLeft > 0),
      );
      if (candidate?.state.kind === 'doubted' && candidate.state.trial) {
        await login.aside(candidate.state.trial);
        continue;
      }
      if (candidate) return lease(keyring, candidate, account);
      missesAtStart = Math.min(missesAtStart, keyring.misses);
      if (given !== undefined || keyring.misses - missesAtStart + refusals >= allowed) {
        return { why: whyNotSent(keyring, account) };
      }
      if (!login.canAsk) return { why: 'it wants a password, and there is no terminal to ask on; use --password-file' };
      if ((await this.#ask(login, account, keyring, alone)) === undefined) {
        return { why: refusals > 0 ? 'the password was refused' : 'no password was given' };
      }
    }
  }

  #keyringFor(user: string, given: string | undefined): Keyring {
    const id = JSON.stringify([user, given]);
    const known = this.#keyrings.get(id);
    if (known) return known;
    const keyring = { candidates: given === undefined ? [] : [newCandidate(given, DOUBTS)], misses: 0 };
    this.#keyrings.set(id, keyring);
    return keyring;
  }

  #ask(login: Login, account: Account, keyring: Keyring, alone: boolean): Promise<string | undefined> {
    return this.#questions.ask(login, {
      topic: alone ? undefined : `password of ${account.user}`,
      gather: alone ? undefined : 'until-answered',
      compose: (logins) => ({
        details: keyring.lastRefusal === undefined ? undefined : [`${keyring.lastRefusal} refused the password.`],
        prompt: `Password for ${excerpt(account.user)}:`,
        hosts: HostSet.from(logins.map(({ host }) => host.name)),
        secret: true,
      }),
      answered: (password) => {
        const known = keyring.candidates.find((candidate) => candidate.password === password);
        const candidate = known ?? newCandidate(password, 1);
        if (!known) keyring.candidates.push(candidate);
        if (candidate.state.kind === 'doubted') candidate.state.triesLeft = 1;
        candidate.onlyFor = alone && !known ? account.server : undefined;
        // Typing a refused password again is a miss too, although it is not sent.
        if (known?.refusedBy.has(account.server)) keyring.misses++;
      },
    });
  }
}

function newCandidate(password: string, triesLeft: number): Candidate {
  return { password, refusedBy: new Map(), state: { kind: 'doubted', triesLeft } };
}

function whyNotSent({ candidates, lastRefusal }: Keyring, account: Account): string {
  if (candidates.some(({ refusedBy }) => refusedBy.has(account.server))) return 'the password was refused';
  const others = candidates.flatMap(({ refusedBy }) => [...refusedBy.values()]);
  const where = others.length > 0 ? `${HostSet.from(others)} refused it` : `it did not get in to ${lastRefusal}`;
  return `the password was not sent, because ${where}`;
}

function lease(keyring: Keyring, candidate: Candidate, account: Account): Lease {
  const { state } = candidate;
  let endTrial: (() => void) | undefined;
  if (state.kind === 'doubted') {
    state.trial = new Promise((resolve) => {
      endTrial = resolve;
    });
  }
  return {
    password: candidate.password,
    settle(outcome) {
      const failed = outcome === 'refused' || outcome === 'unclear';
      if (outcome === 'refused') candidate.refusedBy.set(account.server, account.label);
      if (failed) keyring.lastRefusal = account.label;
      if (state.kind === 'proven') return;
      if (outcome === 'accepted') {
        candidate.state = { kind: 'proven' };
        keyring.misses = 0;
        keyring.lastRefusal = undefined;
      } else if (failed) {
        state.triesLeft--;
        keyring.misses++;
      }
      state.trial = undefined;
      endTrial?.();
    },
  };
}
