import type { Login } from './login.js';
import type { Questions } from './questions.js';

/** Two, so that one dead host holds nobody up. sshd bans an address at the third login that is left unfinished. */
const AT_FIRST = 2;
/** Time enough to get in, or to be asked something, over a slow network. */
const HEAD_START_MS = 1500;

interface Group {
  isOpen: boolean;
  readonly ahead: Set<Login>;
  readonly waiting: Map<Login, () => void>;
  timer?: NodeJS.Timeout;
}

/**
 * Sends a user's first logins ahead of the rest, to find out what will be asked. While the user types, only those hold
 * a connection: one that waits takes up one of the server's MaxStartups, and is penalised if it outlasts LoginGraceTime.
 */
export class FirstLogins {
  readonly #questions: Questions;
  readonly #groups = new Map<string, Group>();
  readonly #groupOf = new WeakMap<Login, Group>();

  constructor(questions: Questions) {
    this.#questions = questions;
  }

  /** Resolves when the login may connect. */
  async admit(login: Login): Promise<void> {
    if (!login.canAsk || login.isHop) return;
    const { user, path } = login.settings;
    const id = `${user} ${path.kind === 'jump' ? path.hop.name : path.kind}`;
    const group: Group = this.#groups.get(id) ?? { isOpen: false, ahead: new Set(), waiting: new Map() };
    this.#groups.set(id, group);
    if (group.isOpen) return;
    this.#groupOf.set(login, group);
    login.onEnd(() => {
      group.waiting.delete(login);
      if (group.ahead.delete(login)) this.admitAnother(login);
      if (group.waiting.size > 0) return;
      clearTimeout(group.timer);
      group.timer = undefined;
    });
    if (group.ahead.size < AT_FIRST) {
      group.ahead.add(login);
      return;
    }
    if (!group.timer) this.#startTimer(group);
    login.explain('waiting to see what the first hosts ask');
    await login.pause(new Promise<void>((go) => group.waiting.set(login, go)));
  }

  /** Lets one more of the logins that wait behind this one go ahead. */
  admitAnother(login: Login): void {
    const group = this.#groupOf.get(login);
    const [next] = group?.waiting ?? [];
    if (!group || !next) return;
    const [admitted, go] = next;
    group.waiting.delete(admitted);
    group.ahead.add(admitted);
    go();
  }

  /** Lets all go that wait behind this login, and all that come later. */
  admitAll(login: Login): void {
    const group = this.#groupOf.get(login);
    if (group) open(group);
  }

  /** The logins that wait behind these. */
  behind(logins: readonly Login[]): Login[] {
    const groups = new Set(logins.flatMap((login) => this.#groupOf.get(login) ?? []));
    return [...groups].flatMap((group) => [...group.waiting.keys()]);
  }

  #startTimer(group: Group): void {
    const timer = setTimeout(() => {
      const answered = this.#questions.allAnswered();
      if (!answered) open(group);
      else void answered.then(() => group.timer === timer && this.#startTimer(group));
    }, HEAD_START_MS);
    group.timer = timer;
  }
}

function open(group: Group): void {
  group.isOpen = true;
  clearTimeout(group.timer);
  group.timer = undefined;
  for (const go of group.waiting.values()) go();
  group.waiting.clear();
}
