import { HostSet } from '../../hosts/host-set.js';

/**
 * How many logins may fail for an unclear cause after a password from a file or the command line was sent. A third
 * failure is where pam_faillock locks an account. One plain refusal is enough.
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
export type PasswordOutcome = 'accepted' | 'refused' | 'unclear' | 'unsent';

/** Permission to send a password to one server. While the password is in doubt, no other server gets it until `settle`. */
export interface PasswordTry {
  readonly password: string;
  settle(outcome: PasswordOutcome): void;
}

interface Candidate {
  readonly password: string;
  /** The labels of the servers that refused it, by server. */
  readonly refusedBy: Map<string, string>;
  readonly acceptedBy: Set<string>;
  /** Where it was typed for a single server. */
  onlyFor?: string;
  state: { readonly kind: 'proven' } | { readonly kind: 'doubted'; triesLeft: number; trial?: Promise<void> };
}

function doubted(password: string, triesLeft: number): Candidate {
  return { password, refusedBy: new Map(), acceptedBy: new Set(), state: { kind: 'doubted', triesLeft } };
}

/** The passwords of one user. It sees to it that a wrong one reaches few servers, and none twice. */
export class Keyring {
  /** Answers in a row that got in nowhere. */
  misses = 0;
  /** Who refused the last password, unless one has got in since. */
  lastRefusal: string | undefined;
  readonly #candidates: Candidate[];

  constructor(given: string | undefined) {
    this.#candidates = given === undefined ? [] : [doubted(given, DOUBTS)];
  }

  /** A password to send, or the trial elsewhere to wait for. With `alone`, only one that was typed for this server. */
  take(account: Account, alone: boolean): PasswordTry | Promise<void> | undefined {
    const usable = this.#candidates.filter(
      ({ refusedBy, onlyFor, state }) =>
        !refusedBy.has(account.server) &&
        (onlyFor === undefined ? !alone : onlyFor === account.server) &&
        (state.kind === 'proven' || state.triesLeft > 0),
    );
    const candidate = usable.findLast(({ acceptedBy }) => acceptedBy.has(account.server)) ?? usable.at(-1);
    if (candidate?.state.kind === 'doubted' && candidate.state.trial) return candidate.state.trial;
    return candidate && this.#newTry(candidate, account);
  }

  /** Takes a typed password, and gives it to the first of the waiting servers that has not refused it. */
  add(
    password: string,
    waiting: readonly Account[],
    alone: boolean,
  ): { account: Account; attempt: PasswordTry } | undefined {
    const known = this.#candidates.find((candidate) => candidate.password === password);
    const candidate = known ?? doubted(password, 1);
    const account = waiting.find(({ server }) => !candidate.refusedBy.has(server));
    if (!account) {
      this.misses++;
      return undefined;
    }
    if (!known) this.#candidates.push(candidate);
    candidate.onlyFor = alone && !known ? account.server : undefined;
    if (candidate.state.kind === 'doubted' && candidate.state.trial) return undefined;
    if (candidate.state.kind === 'doubted') candidate.state.triesLeft = 1;
    return { account, attempt: this.#newTry(candidate, account) };
  }

  /** Whether the server has refused a password that others take. */
  isOdd({ server }: Account): boolean {
    return this.#candidates.some(({ state, refusedBy }) => state.kind === 'proven' && refusedBy.has(server));
  }

  wasRefusedBy({ server }: Account): boolean {
    return this.#candidates.some(({ refusedBy }) => refusedBy.has(server));
  }

  /** Why the passwords in doubt go no further, in words that follow "because". */
  doubt(): string {
    const labels = this.#candidates.flatMap(({ state, refusedBy }) =>
      state.kind === 'doubted' ? [...refusedBy.values()] : [],
    );
    return labels.length > 0 ? `${HostSet.from(labels)} refused it` : `it did not get in to ${this.lastRefusal}`;
  }

  #newTry(candidate: Candidate, account: Account): PasswordTry {
    const { state, password } = candidate;
    let endTrial: (() => void) | undefined;
    if (state.kind === 'doubted') {
      state.trial = new Promise((resolve) => {
        endTrial = resolve;
      });
    }
    const settle = (outcome: PasswordOutcome): void => {
      const failed = outcome === 'refused' || outcome === 'unclear';
      if (outcome === 'refused') candidate.refusedBy.set(account.server, account.label);
      if (outcome === 'accepted') candidate.acceptedBy.add(account.server);
      if (failed) this.lastRefusal = account.label;
      if (state.kind === 'proven') return;
      if (outcome === 'accepted') {
        candidate.state = { kind: 'proven' };
        this.misses = 0;
        this.lastRefusal = undefined;
      } else if (failed) {
        state.triesLeft = outcome === 'refused' ? 0 : state.triesLeft - 1;
        this.misses++;
      }
      state.trial = undefined;
      endTrial?.();
    };
    return { password, settle };
  }
}
