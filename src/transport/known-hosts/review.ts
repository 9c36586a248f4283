import { hostsByText } from '../../hosts/host-set.js';
import { LoginError } from '../../text/errors.js';
import type { Login } from '../login/login.js';
import type { Questions } from '../login/questions.js';

interface UnknownKey {
  readonly fingerprint: string;
  readonly host: string;
}

function listing(logins: readonly Login[], keys: WeakMap<Login, UnknownKey>): string[] {
  const pairs = logins
    .flatMap((login) => keys.get(login) ?? [])
    .map(({ host, fingerprint }) => [host, fingerprint] as const);
  return hostsByText(pairs).map(([fingerprint, hosts]) => `  ${fingerprint}  ${hosts}`);
}

/** Set where an unknown key cannot be put to the user. `hop` names its owner, if that is a jump host of the login. */
export function refusalOfUnknownKey(login: Login, fingerprint: string, hop?: string): LoginError | undefined {
  const { unknown } = login.settings.hostKeys;
  if ((hop || unknown === 'ask') && login.canAsk) return undefined;
  const cause = `${hop ? `jump host ${hop}: ` : ''}host key ${fingerprint} is not known`;
  // As with ssh, -o does not reach a jump host.
  const remedy =
    hop || login.isHop
      ? 'log in to it once with ssh, or set StrictHostKeyChecking accept-new for it in ssh_config'
      : 'to trust new keys, pass -o StrictHostKeyChecking=accept-new';
  return new LoginError(`${cause}${unknown === 'refuse' ? ' and StrictHostKeyChecking is yes' : ''}; ${remedy}`);
}

/** Gathers unknown host keys into one question. No connection is kept open meanwhile, so the user can take any time. */
export class HostKeyReview {
  readonly #questions: Questions;
  readonly #keys = new WeakMap<Login, UnknownKey>();

  constructor(questions: Questions) {
    this.#questions = questions;
  }

  /** Resolves once the user has accepted the key, and rejects otherwise. */
  async submit(login: Login, fingerprint: string, host = login.host.name): Promise<void> {
    this.#keys.set(login, { fingerprint, host });
    login.explain(`host key ${fingerprint} is not known; waiting for the review`);
    const answer = await this.#questions.ask(login, {
      topic: 'host keys',
      gather: 'until-asked',
      compose: (logins) => ({
        details: ['These host keys are not known yet:', ...listing(logins, this.#keys)],
        prompt: 'Trust them and go on? (yes/no)',
        secret: false,
      }),
      retry: (answer) => (/^\s*(yes|no?|)\s*$/i.test(answer) ? undefined : 'Please type yes or no:'),
    });
    if (answer?.trim().toLowerCase() !== 'yes') throw new LoginError(`host key ${fingerprint} was not accepted`);
  }
}
