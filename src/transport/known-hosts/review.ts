import { hostsByText } from '../../hosts/host-set.js';
import type { LoginError } from '../../text/errors.js';
import type { FirstLogins } from '../login/first-logins.js';
import type { Login } from '../login/login.js';
import { HostKeyRefused } from '../login/login-errors.js';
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
      : `to trust new keys, pass ${login.vocabulary.sshOption('StrictHostKeyChecking=accept-new')}`;
  return new HostKeyRefused(`${cause}${unknown === 'refuse' ? ' and StrictHostKeyChecking is yes' : ''}; ${remedy}`);
}

/** Gathers unknown host keys into one question. */
export class HostKeyReview {
  readonly #questions: Questions;
  readonly #first: FirstLogins;
  readonly #keys = new WeakMap<Login, UnknownKey>();

  constructor(questions: Questions, first: FirstLogins) {
    this.#first = first;
    this.#questions = questions;
  }

  /** Resolves once the user has accepted the key, and rejects otherwise. `hop` is as for `refusalOfUnknownKey`. */
  async submit(login: Login, fingerprint: string, hop?: string): Promise<void> {
    this.#keys.set(login, { fingerprint, host: hop ?? login.host.name });
    // One review needs every host's key. Those behind a jump host cannot be seen before its own key is accepted.
    if (hop === undefined) this.#first.admitAll(login);
    login.explain(`host key ${fingerprint} is not known; waiting for the review`);
    const answer = await this.#questions.ask(login, {
      topic: 'host keys',
      gather: 'until-asked',
      compose: (logins) => ({
        details: ['These host keys are not known yet:', ...listing(logins, this.#keys)],
        prompt: 'Trust them and go on? (yes/no)',
        sshPrompt: 'Are you sure you want to continue connecting (yes/no)? ',
        secret: false,
      }),
      retry: (answer) => (/^\s*(yes|no?|)\s*$/i.test(answer) ? undefined : 'Please type yes or no:'),
    });
    if (answer?.trim().toLowerCase() !== 'yes') throw new HostKeyRefused(`host key ${fingerprint} was not accepted`);
  }
}
