import type { HostPool } from '../pool/host-pool.js';
import { type AskFurther, SharedSudoPassword } from '../pool/sudo-password.js';
import { sharedStateOf } from './shared-state.js';

/** Where one session gets the password for sudo. */
export class Sudo {
  readonly #pool: HostPool;
  readonly #askFurther: AskFurther | undefined;
  readonly #own: SharedSudoPassword;

  /** `ask` is called only when a host's sudo wants a password and `:sudo` is off. */
  constructor(pool: HostPool, ask: () => Promise<string | undefined>, askFurther?: AskFurther) {
    this.#pool = pool;
    this.#askFurther = askFurther;
    this.#own = new SharedSudoPassword(ask, askFurther);
  }

  /** The password that any caller has given with `:sudo`. hive answers sudo in typed lines only while there is one. */
  get given(): SharedSudoPassword | undefined {
    return sharedStateOf(this.#pool).sudoPassword;
  }

  /** The password for a sudo that hive itself runs, as for `--sudo` or `:reboot`. */
  get password(): SharedSudoPassword {
    return this.given ?? this.#own;
  }

  /** Wraps a password that has not been tried yet. A second factor is asked of this session's user. */
  untried(password: string): SharedSudoPassword {
    return new SharedSudoPassword(async () => password, this.#askFurther);
  }

  answerWith(password: SharedSudoPassword | undefined): void {
    sharedStateOf(this.#pool).sudoPassword = password;
    this.#pool.emit('settings');
  }
}
