import type { Duplex } from 'node:stream';
import type { SFTPWrapper } from 'ssh2';
import { excerpt } from '../../text/clean.js';
import { causeOf, HiveError } from '../../text/errors.js';
import { settlesWithin } from '../../time/waits.js';
import type { SshSettings } from '../config/settings.js';
import {
  type Connection,
  type Listener,
  type Process,
  type SilenceListener,
  TERMINAL_TYPE,
  type Terminal,
  type TerminalSize,
} from '../transport.js';
import { uint32, writeFields } from '../wire-format.js';
import { type Opening, openWithin, refusalIn, SessionRefused } from './channel-opening.js';
import { Keepalive } from './keepalive.js';
import { RemoteChannel } from './remote-channel.js';
import { type ListenRemotely, remotePortsOf } from './remote-ports.js';
import { SessionLoad } from './session-load.js';
import {
  type Client,
  canSend,
  isReceiving,
  openSession,
  ping,
  type Requestable,
  request,
  type SessionChannel,
  type Sessions,
  sendWindowOf,
  silence,
  startSftp,
} from './ssh2-internals.js';

/** A busy host may need longer to start a session than a short -t allows for a login. */
const MIN_OPEN_MS = 5000;
/** sshd frees a closed session only after it has dealt with what came in the same read, such as the next open. */
const OPEN_TRIES = 3;
/** What a host may send ahead on a terminal. All of it must be parsed after a pause or Ctrl-C, while keys wait. */
const TERMINAL_WINDOW = 128 * 1024;
/** OpenSSH's server is known by its window, which is 0 until the session starts and then this. */
const OPENSSH_WINDOW = 2 * 1024 * 1024;
/**
 * That server answers a write to a terminal without echo with a dummy packet as large, and ssh hangs up on one of over
 * 256 KiB. So hive sends no more than this ahead. The server asks for more after every 96 KiB.
 */
const MOST_TYPED_AHEAD = 192 * 1024;
/** Turns on IUTF8, which ssh would copy from the local terminal, and ends the list. */
const TERMINAL_MODES = Buffer.of(42, 0, 0, 0, 1, 0);
/** A silent host must not hold up the closing of a remote tunnel for long. */
const CANCEL_MS = 2000;
const ADMINISTRATIVELY_PROHIBITED = 1;

type Step = readonly [name: string, data: Buffer[], refusal: string];
type Started = { readonly remote: RemoteChannel; readonly channel: SessionChannel; readonly isOpenssh: boolean };
type State = { readonly kind: 'open' } | { readonly kind: 'closed'; readonly reason: string; released?: Promise<void> };

/** What tells one machine from another of the same name, as far as it is known. */
export interface Peer {
  readonly address?: string;
  /** A fingerprint. */
  readonly hostKey?: string;
}

/** A client that is logged in, and what carries it. */
export interface LoggedInClient {
  readonly client: Client;
  readonly stream: Duplex;
  readonly peer: Peer;
  /** The stream leads to a ControlMaster, which passes on only messages about channels. */
  readonly isRelayed?: boolean;
  /** Other programs have sessions on the connection too. */
  readonly isShared?: boolean;
  /** Set where the client cannot ask the server to listen by itself. */
  readonly listen?: ListenRemotely;
  /** Whether a new session should ask for agent forwarding. */
  forwardsAgent(): boolean;
  /** Why the stream has closed, if its owner knows better than we do. */
  whyClosed(): string | undefined;
  /** Tells the server that the connection ends. Absent where others may share it. */
  sayGoodbye?(): void;
  /** Frees whatever stands behind the stream. */
  release(): Promise<void>;
}

function sizeFields({ rows, cols }: TerminalSize): Buffer[] {
  return [uint32(cols), uint32(rows), uint32(0), uint32(0)];
}

/** The channels of one SSH connection, whether ssh2 or OpenSSH logged in. */
export class SshConnection implements Connection {
  readonly channelsShareHost = true;
  readonly load = new SessionLoad();
  readonly #loggedIn: LoggedInClient;
  readonly #env: SshSettings['env'];
  readonly #openMs: number;
  readonly #onLoss = new Set<(reason: string) => void>();
  readonly #sessions = new Set<RemoteChannel>();
  /** The channels of all open sessions, SFTP's too. */
  readonly #channels = new Set<Requestable>();
  readonly #keepalive: Keepalive;
  #listen: ListenRemotely | undefined;
  #state: State = { kind: 'open' };

  constructor(loggedIn: LoggedInClient, settings: Pick<SshSettings, 'env' | 'keepalive'>, timeoutMs: number) {
    const { client, stream } = loggedIn;
    this.#loggedIn = loggedIn;
    this.#env = settings.env;
    this.#openMs = Math.max(timeoutMs, MIN_OPEN_MS);
    const lost = (cause: string): void => this.#lose(`connection lost: ${loggedIn.whyClosed() ?? cause}`);
    const closed = (): void => lost('the host closed it');
    // These go first: ssh2's own listeners close each channel as if the host had.
    stream.prependListener('end', closed).prependListener('close', closed);
    client.on('error', (error) => lost(excerpt(causeOf(error))));
    // A ControlMaster that still runs knows nothing about the cause.
    const dead = loggedIn.isRelayed ? (cause: string): void => this.#lose(`connection lost: ${cause}`) : lost;
    this.#keepalive = new Keepalive(stream, settings.keepalive, () => this.#ping(), dead);
  }

  get isSilent(): boolean {
    return this.#keepalive.isSilent;
  }

  holdOpen(onSilence?: SilenceListener): () => void {
    return this.#keepalive.holdOpen(onSilence);
  }

  get isOpen(): boolean {
    return this.#state.kind === 'open';
  }

  /** Why the connection has closed, if it has. */
  get closedBecause(): string | undefined {
    return this.#state.kind === 'closed' ? this.#state.reason : undefined;
  }

  get peer(): Peer {
    return this.#loggedIn.peer;
  }

  /** False where the server refuses even a connection's first session, so that another login would not help. */
  get mayGrantSessions(): boolean {
    return this.load.hasHadSession || this.#loggedIn.isShared === true;
  }

  /** Calls `listener` when the connection closes, unless the returned function is called first. */
  onLoss(listener: (reason: string) => void): () => void {
    this.#onLoss.add(listener);
    return () => this.#onLoss.delete(listener);
  }

  async openTerminal(size: TerminalSize): Promise<Terminal> {
    const pty = [writeFields(TERMINAL_TYPE), ...sizeFields(size), writeFields(TERMINAL_MODES)];
    const { remote, channel, isOpenssh } = await this.#start(
      'open a terminal',
      [
        [
          'pty-req',
          pty,
          'the host gives no terminal (see PermitTTY, or no-pty on the key); one-shot commands need none',
        ],
        ['shell', [], 'the host refused to start a shell'],
      ],
      TERMINAL_WINDOW,
    );
    if (isOpenssh) sendWindowOf(channel).window = MOST_TYPED_AHEAD;
    // What sshd itself has to say comes this way, and left unread it would hold up the session.
    remote.stderr.on('data', (chunk: Buffer) => isReceiving(channel) && channel.push(chunk));
    const { stdin, stdout, ended } = remote;
    const resize = (to: TerminalSize): void => this.#request(channel, 'window-change', sizeFields(to));
    return { stdin, stdout, ended, resize, close: () => remote.close() };
  }

  async exec(command: string): Promise<Process> {
    const step: Step = ['exec', [writeFields(command)], 'the host refused to run commands'];
    const { remote, channel } = await this.#start('run the command', [step]);
    const { stdin, stdout, stderr, ended } = remote;
    const signal = (name: string): void => this.#request(channel, 'signal', [writeFields(name)]);
    return { stdin, stdout, stderr, ended, signal, close: () => remote.close() };
  }

  openSftp(): Promise<SFTPWrapper | undefined> {
    return this.#open<SFTPWrapper | undefined>('start SFTP', (opening) => {
      this.#session('sftp', opening, (sftp, ended) => {
        const close = (): void => sftp.end();
        // Where the server is missing, or a profile prints before it starts, the session ends or makes no sense.
        const absent = (): void => {
          close();
          ended();
          opening.done(undefined, close);
        };
        sftp.once('ready', () => opening.done(sftp, close));
        sftp.on('error', absent).once('close', absent);
        this.#sendEnv(sftp);
        this.#request(sftp, 'subsystem', [writeFields('sftp')], (refused) => (refused ? absent() : startSftp(sftp)));
      });
    });
  }

  openTunnel(hostname: string, port: number): Promise<Duplex> {
    return this.#open(`open a tunnel to ${excerpt(hostname)} port ${port}`, ({ done, fail }) => {
      this.#loggedIn.client.forwardOut('127.0.0.1', 0, hostname, port, (error, tunnel) => {
        if (!error) return done(tunnel, () => tunnel.destroy());
        const prohibited = 'reason' in error && error.reason === ADMINISTRATIVELY_PROHIBITED;
        fail(prohibited ? 'the host does not allow it (see AllowTcpForwarding)' : refusalIn(error));
      });
    });
  }

  listen(hostname: string, port: number, accept: (stream: Duplex) => void): Promise<Listener> {
    return this.#open(`listen on ${hostname}:${port} of the host`, ({ done, fail }) => {
      this.#listen ??= this.#loggedIn.listen ?? remotePortsOf(this.#loggedIn.client);
      const opened = (listener: Listener): void => {
        const close = async (): Promise<void> => {
          if (this.isOpen) await settlesWithin(listener.close(), CANCEL_MS);
        };
        done({ port: listener.port, close }, () => void close());
      };
      this.#listen(hostname, port, accept).then(opened, (error: unknown) => fail(causeOf(error)));
    });
  }

  async close(reason = 'the connection was closed'): Promise<void> {
    if (this.#state.kind === 'open') this.#loggedIn.sayGoodbye?.();
    this.#lose(reason);
    if (this.#state.kind === 'closed') await this.#state.released;
  }

  #start(action: string, steps: readonly Step[], window?: number): Promise<Started> {
    return this.#open(action, (opening) => {
      this.#session(
        'session',
        opening,
        (channel, ended) => {
          const remote = new RemoteChannel(channel, () => {
            this.#sessions.delete(remote);
            ended();
          });
          const firstWindow = sendWindowOf(channel).window;
          this.#sessions.add(remote);
          this.#loggedIn.stream.cork();
          if (this.#loggedIn.forwardsAgent()) this.#request(channel, 'auth-agent-req@openssh.com', []);
          this.#sendEnv(channel);
          for (const [at, [name, data, refusal]] of steps.entries()) {
            this.#request(channel, name, data, (refused) => {
              if (refused) {
                opening.fail(refusal);
                remote.close();
              } else if (at === steps.length - 1) {
                const isOpenssh = firstWindow === 0 && sendWindowOf(channel).window === OPENSSH_WINDOW;
                opening.done({ remote, channel, isOpenssh }, () => remote.close());
              }
            });
          }
          this.#loggedIn.stream.uncork();
        },
        window,
      );
    });
  }

  #session<Type extends keyof Sessions, T>(
    type: Type,
    opening: Opening<T>,
    use: (channel: Sessions[Type], ended: () => void) => void,
    window?: number,
    tries = OPEN_TRIES,
  ): void {
    openSession(
      this.#loggedIn.client,
      type,
      (error, channel) => {
        // A command that was reported as not started must not start after all.
        if (!opening.isWanted()) channel?.destroy();
        else if (!error && channel) use(channel, this.#noteSession(channel));
        else if (tries > 1) this.#session(type, opening, use, window, tries - 1);
        else {
          this.load.noteRefusal();
          const why = `the host refused another session (${error && refusalIn(error)}); see its MaxSessions`;
          opening.fail(why, SessionRefused);
        }
      },
      window,
    );
  }

  /** Returns the function to call when the session has ended. */
  #noteSession(channel: Requestable): () => void {
    const ended = this.load.noteSession();
    this.#channels.add(channel);
    return () => {
      this.#channels.delete(channel);
      ended();
    };
  }

  /** Any answer will do, a refusal too. Through a ControlMaster the ping must be about a channel. */
  #ping(): void {
    const { client, isRelayed } = this.#loggedIn;
    const channel = [...this.#channels].find(canSend);
    if (!isRelayed) ping(client);
    else if (channel) this.#request(channel, 'keepalive@openssh.com', [], () => {});
    else openSession(client, 'session', (_, opened) => opened?.resume().close());
  }

  #open<T>(action: string, start: (opening: Opening<T>) => void): Promise<T> {
    if (this.#state.kind === 'closed') return Promise.reject(new HiveError(`cannot ${action}: ${this.#state.reason}`));
    return openWithin(action, this.#openMs, (listener) => this.onLoss(listener), start);
  }

  #request(channel: Requestable, name: string, data: Buffer[], replied?: (refused: boolean) => void): void {
    if (this.#state.kind === 'open') request(this.#loggedIn.client, channel, name, data, replied);
  }

  #sendEnv(channel: Requestable): void {
    for (const [name, value] of this.#env) this.#request(channel, 'env', [writeFields(name, value)]);
  }

  #lose(reason: string): void {
    if (this.#state.kind === 'closed') return;
    this.#state = { kind: 'closed', reason };
    this.#keepalive.stop();
    silence(this.#loggedIn.client);
    for (const session of this.#sessions) session.lose(reason);
    for (const listener of this.#onLoss) listener(reason);
    this.#state.released = this.#loggedIn.release();
  }
}
