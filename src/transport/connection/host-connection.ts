import type { Duplex } from 'node:stream';
import type { SFTPWrapper } from 'ssh2';
import { causeOf, HiveError } from '../../text/errors.js';
import { settlesWithin } from '../../time/waits.js';
import type { Connection, Listener, Process, SilenceListener, Terminal, TerminalSize } from '../transport.js';
import { SessionRefused } from './channel-opening.js';
import type { SshConnection } from './ssh-connection.js';

/** It stops a runaway caller from filling the server with logins. With sshd's usual limit, this is 320 sessions. */
const MOST_CONNECTIONS = 32;
/** A further connection is closed once it has had no session for this long. */
const IDLE_MS = 60_000;
/** Servers penalise a login that is cut off, so closing gives one that is under way this long to end. */
const LOGIN_GRACE_MS = 1000;

/** Logs in to the same machine once more. It rejects with the reason why that cannot be done. */
export type LogInAgain = (signal: AbortSignal) => Promise<SshConnection>;

/**
 * The SSH connections to one host. There is one, until the server refuses it another session: its MaxSessions may be
 * low, or commands that hive has left may still hold theirs. The first connection decides whether the host is up.
 */
export class HostConnection implements Connection {
  readonly channelsShareHost = true;
  readonly #first: SshConnection;
  readonly #logInAgain: LogInAgain;
  readonly #further = new Set<SshConnection>();
  /** The sessions that have been asked for, and neither granted nor refused yet. */
  #opening = 0;
  #login: { readonly done: Promise<void>; readonly cancel: AbortController } | undefined;

  constructor(first: SshConnection, logInAgain: LogInAgain) {
    this.#first = first;
    this.#logInAgain = logInAgain;
    first.onLoss((reason) => {
      for (const connection of this.#further) void connection.close(reason);
    });
  }

  get isOpen(): boolean {
    return this.#first.isOpen;
  }

  get closedBecause(): string | undefined {
    return this.#first.closedBecause;
  }

  holdOpen(onSilence?: SilenceListener): () => void {
    return this.#first.holdOpen(onSilence);
  }

  openTerminal(size: TerminalSize): Promise<Terminal> {
    return this.#withSession((connection) => connection.openTerminal(size));
  }

  exec(command: string): Promise<Process> {
    return this.#withSession((connection) => connection.exec(command));
  }

  openSftp(): Promise<SFTPWrapper | undefined> {
    return this.#withSession((connection) => connection.openSftp());
  }

  /** A tunnel is no session, so MaxSessions does not limit it. */
  openTunnel(hostname: string, port: number): Promise<Duplex> {
    return this.#first.openTunnel(hostname, port);
  }

  listen(hostname: string, port: number, accept: (stream: Duplex) => void): Promise<Listener> {
    return this.#first.listen(hostname, port, accept);
  }

  async close(): Promise<void> {
    const closing = Promise.all([this.#first, ...this.#further].map((connection) => connection.close()));
    const login = this.#login;
    if (login && !(await settlesWithin(login.done, LOGIN_GRACE_MS))) login.cancel.abort();
    await closing;
  }

  /** A server refuses a session before it has seen the command, so trying another connection runs nothing twice. */
  async #withSession<T>(open: (connection: SshConnection) => Promise<T>): Promise<T> {
    const refusing = new Set<SshConnection>();
    let refusal: SessionRefused | undefined;
    for (;;) {
      if (!this.isOpen) return open(this.#first);
      const all = [this.#first, ...this.#further];
      const connection =
        all.find((one) => !refusing.has(one) && !one.load.isFull) ?? (refusal ? undefined : this.#first);
      if (!connection) {
        await this.#addConnection().catch((cause: unknown) => {
          throw new HiveError(`${refusal?.message}; hive cannot log in a second time: ${causeOf(cause)}`, { cause });
        });
        continue;
      }
      this.#opening++;
      try {
        return await open(connection);
      } catch (error) {
        if (!(error instanceof SessionRefused) || !connection.mayGrantSessions) throw error;
        refusal = error;
        // A full connection is tried again once one of its sessions has ended.
        if (!connection.load.isFull) refusing.add(connection);
      } finally {
        this.#opening--;
      }
    }
  }

  /** All who wait for a connection share one login. */
  #addConnection(): Promise<void> {
    if (this.#login) return this.#login.done;
    if (this.#further.size + 1 >= MOST_CONNECTIONS) {
      return Promise.reject(new HiveError(`it has ${MOST_CONNECTIONS} connections to this host, which is its limit`));
    }
    const cancel = new AbortController();
    const done = this.#logInAgain(cancel.signal)
      .then((connection) => (this.isOpen ? this.#keep(connection) : connection.close()))
      .finally(() => {
        this.#login = undefined;
      });
    this.#login = { done, cancel };
    return done;
  }

  #keep(connection: SshConnection): void {
    const timer = setInterval(() => {
      if (this.#opening === 0 && connection.load.idleMs >= IDLE_MS) void connection.close();
    }, IDLE_MS / 4);
    // The first connection decides when the host is given up, and this one is closed with it.
    connection.holdOpen();
    this.#further.add(connection);
    connection.onLoss(() => {
      clearInterval(timer);
      this.#further.delete(connection);
    });
  }
}
