import type { Prompt } from 'ssh2';
import { LoginError } from '../../text/errors.js';
import {
  type Client,
  forgetLoginMethod,
  greetingOf,
  type LoginRequests,
  sendKeyRequest,
  takeOverLogin,
} from '../connection/ssh2-internals.js';
import type { SshSession } from '../keys/agent.js';

export type Reply =
  | { readonly kind: 'success' | 'key-welcome' | 'password-expired' }
  /** `partial` means that what was sent is right, but the server wants more. */
  | { readonly kind: 'failure'; readonly methods: readonly string[]; readonly partial: boolean }
  | { readonly kind: 'questions'; readonly preamble: string; readonly prompts: readonly Prompt[] };

/**
 * The authentication messages of one connection, as requests with replies. It takes the place of ssh2's own handling,
 * which cannot wait for a passphrase, and forgets a partial success after a key from the agent.
 */
export class AuthExchange {
  /** Resolves once the server has signed the key exchange, and will take a request to log in. */
  readonly ready: Promise<void>;
  /** The signature algorithms that the server takes, if it says. */
  signatureAlgorithms: readonly string[] | undefined;
  /** The server takes a signature that also covers its own key. */
  takesHostBound = false;
  readonly #client: Client;
  readonly #protocol: LoginRequests;
  readonly #session: () => SshSession;
  #waiter: { resolve(reply: Reply): void; reject(error: Error): void } | undefined;
  #failure: Error | undefined;

  constructor(client: Client, session: () => SshSession) {
    this.#session = session;
    this.#client = client;
    let serviceAccepted: () => void;
    const accepted = new Promise<void>((resolve) => {
      serviceAccepted = resolve;
    });
    // These are known to read requests in order, which saves a round trip.
    const waitIfNeeded = (): Promise<void> | undefined =>
      /^SSH-2.0-(OpenSSH|dropbear)/.test(this.greeting) ? undefined : accepted;
    this.ready = new Promise((resolve) => client.once('handshake', resolve)).then(waitIfNeeded);
    this.#protocol = takeOverLogin(client, {
      SERVICE_ACCEPT: () => serviceAccepted(),
      EXT_INFO: (_, extensions) => {
        this.signatureAlgorithms ??= extensions.find(({ name }) => name === 'server-sig-algs')?.algs;
        this.takesHostBound ||= extensions.some(({ name }) => name === 'publickey-hostbound@openssh.com');
      },
      USERAUTH_SUCCESS: () => this.#deliver({ kind: 'success' }),
      USERAUTH_PK_OK: () => this.#deliver({ kind: 'key-welcome' }),
      USERAUTH_PASSWD_CHANGEREQ: () => this.#deliver({ kind: 'password-expired' }),
      USERAUTH_FAILURE: (_, methods, partial) => this.#deliver({ kind: 'failure', methods, partial }),
      USERAUTH_INFO_REQUEST: (_, name, instructions, prompts) =>
        this.#deliver({ kind: 'questions', preamble: `${name}\n${instructions}`, prompts }),
    });
  }

  get greeting(): string {
    return greetingOf(this.#client) ?? '';
  }

  /** It is known once `ready` has resolved. */
  get session(): SshSession {
    return this.#session();
  }

  /** Sends a whole request of the `publickey` method, and waits for the reply. */
  sendKeyRequest(payload: Buffer): Promise<Reply> {
    return this.request(() => sendKeyRequest(this.#client, payload));
  }

  /** Calls `send`, unless the connection has failed, and waits for the reply. */
  request(send: (protocol: LoginRequests) => void): Promise<Reply> {
    return new Promise((resolve, reject) => {
      this.check();
      this.#waiter = { resolve, reject };
      send(this.#protocol);
    });
  }

  /** Leaves the server's questions unanswered, so that another method can start. */
  abandon(): undefined {
    forgetLoginMethod(this.#client);
  }

  /** Throws if the connection has failed. */
  check(): void {
    if (this.#failure) throw this.#failure;
  }

  fail(error: Error): void {
    this.#failure ??= error;
    this.#waiter?.reject(this.#failure);
  }

  #deliver(reply: Reply): void {
    if (!this.#waiter) this.fail(new LoginError('the server broke the SSH protocol: it answered what was not asked'));
    this.#waiter?.resolve(reply);
    this.#waiter = undefined;
  }
}
