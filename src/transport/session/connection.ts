import type { Duplex } from 'node:stream';
import type { SFTPWrapper } from 'ssh2';
import { excerpt } from '../../text/clean.js';
import { causeOf, HiveError } from '../../text/errors.js';
import type { Settings } from '../config/settings.js';
import { setDeadline } from '../deadline.js';
import { uint32, writeFields } from '../known-hosts/key-blob.js';
import { type Connection, type Process, TERMINAL_TYPE, type Terminal, type TerminalSize } from '../transport.js';
import { keepAlive } from './keepalive.js';
import { RemoteChannel } from './remote-channel.js';
import { signalSiblingCommand } from './signal-sibling.js';
import { type Client, openSession, request, type SessionChannel } from './wire.js';

/** A busy host may need longer to start a session than a short -t allows for a login. */
const MIN_OPEN_MS = 5000;
/** Turns on IUTF8, which ssh would copy from the local terminal, and ends the list. */
const TERMINAL_MODES = Buffer.of(42, 0, 0, 0, 1, 0);
/** How ssh2 reports that the server has no SFTP, or that what it started for it ended at once. */
const NO_SFTP = /Unable to start subsystem|establishing SFTP|SFTP session termination|[Pp]acket (length|type)/;

type Step = readonly [name: string, data: Buffer[], refusal: string];

/** A client that is logged in, and what carries it. */
export interface Carrier {
  readonly client: Client;
  readonly link: Duplex;
  /** Why the link has closed, if its owner knows better than we do. */
  whyClosed(): string | undefined;
  /** Frees whatever stands behind the link. */
  release(): Promise<void>;
}

export type SessionSettings = Pick<Settings, 'env' | 'forwardedAgent' | 'keepalive'>;

function sizeFields({ rows, cols }: TerminalSize): Buffer[] {
  return [uint32(cols), uint32(rows), uint32(0), uint32(0)];
}

/** The channels of one SSH connection, whether ssh2 or OpenSSH logged in. */
export class SshConnection implements Connection {
  readonly channelsShareHost = true;
  readonly #carrier: Carrier;
  readonly #env: Settings['env'];
  readonly #forwardsAgent: boolean;
  readonly #openMs: number;
  readonly #onLoss = new Set<(reason: string) => void>();
  readonly #sessions = new Set<RemoteChannel>();
  readonly #stopKeepalive: (() => void) | undefined;
  #state: { readonly kind: 'open' } | { readonly kind: 'closed'; reason: string; released: Promise<void> } = {
    kind: 'open',
  };

  constructor(carrier: Carrier, settings: SessionSettings, timeoutMs: number) {
    const { client, link } = carrier;
    this.#carrier = carrier;
    this.#env = settings.env;
    this.#forwardsAgent = settings.forwardedAgent !== undefined;
    this.#openMs = Math.max(timeoutMs, MIN_OPEN_MS);
    const closed = (): void => this.#lose(`connection lost: ${carrier.whyClosed() ?? 'the host closed it'}`);
    // These go first: ssh2's own listeners close each channel as if the host had.
    link.prependListener('end', closed).prependListener('close', closed);
    client.on('error', (error) => this.#lose(`connection lost: ${carrier.whyClosed() ?? excerpt(causeOf(error))}`));
    if (settings.keepalive.intervalMs === 0) return;
    const dead = (reason: string): void => this.#lose(`connection lost: ${reason}`);
    this.#stopKeepalive = keepAlive(link, settings.keepalive, () => client._protocol.ping(), dead);
  }

  /** Why the connection has closed, if it has. */
  get closedBecause(): string | undefined {
    return this.#state.kind === 'closed' ? this.#state.reason : undefined;
  }

  /** Calls `listener` when the connection closes, unless the returned function is called first. */
  onLoss(listener: (reason: string) => void): () => void {
    this.#onLoss.add(listener);
    return () => this.#onLoss.delete(listener);
  }

  async openTerminal(size: TerminalSize): Promise<Terminal> {
    const pty = [writeFields(TERMINAL_TYPE), ...sizeFields(size), writeFields(TERMINAL_MODES)];
    const { remote, channel } = await this.#start('open a terminal', [
      ['pty-req', pty, 'the host gives no terminal (see PermitTTY, or no-pty on the key); one-shot commands need none'],
      ['shell', [], 'the host refused to start a shell'],
    ]);
    // What sshd itself has to say comes this way, and left unread it would hold up the session.
    remote.stderr.on('data', (chunk: Buffer) => channel.incoming.state === 'open' && channel.push(chunk));
    const { stdin, stdout, ended } = remote;
    const resize = (to: TerminalSize): void => this.#request(channel, 'window-change', sizeFields(to));
    return { stdin, stdout, ended, resize, close: () => remote.close() };
  }

  async exec(command: string): Promise<Process> {
    const step: Step = ['exec', [writeFields(command)], 'the host refused to run commands'];
    const { remote, channel } = await this.#start('run the command', [step]);
    const { stdin, stdout, stderr, ended } = remote;
    const signal = (name: 'INT' | 'TERM' | 'KILL'): void =>
      this.#request(channel, 'signal', [writeFields(name)], (refused) => {
        if (refused && remote.isRunning && this.#sessions.size === 1) void signalSiblingCommand(this, name);
      });
    return { stdin, stdout, stderr, ended, signal, close: () => remote.close() };
  }

  openSftp(): Promise<SFTPWrapper | undefined> {
    return this.#open<SFTPWrapper | undefined>('start SFTP', (done, fail) => {
      this.#carrier.client.sftp((error, sftp) => {
        if (!error) done(sftp, () => sftp.end());
        else if (NO_SFTP.test(error.message)) done(undefined, () => undefined);
        else fail(this.#whyRefused(error));
      });
    });
  }

  openTunnel(hostname: string, port: number): Promise<Duplex> {
    return this.#open(`open a tunnel to ${hostname} port ${port}`, (done, fail) => {
      this.#carrier.client.forwardOut('127.0.0.1', 0, hostname, port, (error, tunnel) => {
        if (!error) return done(tunnel, () => tunnel.destroy());
        const prohibited = 'reason' in error && error.reason === 1;
        fail(prohibited ? 'the host does not allow it (see AllowTcpForwarding)' : saidBy(error).toLowerCase());
      });
    });
  }

  close(): Promise<void> {
    if (this.#state.kind === 'open') this.#carrier.client.end();
    this.#lose('the connection was closed');
    return this.#state.kind === 'closed' ? this.#state.released : Promise.resolve();
  }

  #start(action: string, steps: readonly Step[]): Promise<{ remote: RemoteChannel; channel: SessionChannel }> {
    return this.#open(action, (done, fail, isWanted) => {
      openSession(this.#carrier.client, (error, channel) => {
        if (error) return fail(this.#whyRefused(error));
        // A command that was reported as not started must not start after all.
        if (!isWanted()) return channel.close();
        const remote = new RemoteChannel(channel, () => this.#sessions.delete(remote));
        this.#sessions.add(remote);
        this.#carrier.link.cork();
        if (this.#forwardsAgent) this.#request(channel, 'auth-agent-req@openssh.com', []);
        for (const [name, value] of this.#env) this.#request(channel, 'env', [writeFields(name, value)]);
        for (const step of steps) {
          this.#request(channel, step[0], step[1], (refused) => {
            if (refused) {
              fail(step[2]);
              remote.close();
            } else if (step === steps.at(-1)) {
              done({ remote, channel }, () => remote.close());
            }
          });
        }
        this.#carrier.link.uncork();
      });
    });
  }

  /** Bounds the opening of a channel. One that opens too late is given to `abandon`. */
  #open<T>(
    action: string,
    start: (
      done: (opened: T, abandon: () => void) => void,
      fail: (why: string) => void,
      isWanted: () => boolean,
    ) => void,
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#state.kind === 'closed') throw new HiveError(`cannot ${action}: ${this.#state.reason}`);
      const settle = (): boolean => {
        cancel();
        return this.#onLoss.delete(fail);
      };
      const fail = (why: string): void => {
        if (settle()) reject(new HiveError(`cannot ${action}: ${why}`));
      };
      const cancel = setDeadline(this.#openMs, () => fail(`timed out: no answer in ${this.#openMs / 1000} s`));
      this.#onLoss.add(fail);
      try {
        const done = (opened: T, abandon: () => void): void => (settle() ? resolve(opened) : abandon());
        start(done, fail, () => this.#onLoss.has(fail));
      } catch (error) {
        fail(causeOf(error));
      }
    });
  }

  #request(channel: SessionChannel, name: string, data: Buffer[], replied?: (refused: boolean) => void): void {
    if (this.#state.kind === 'open') request(this.#carrier.client, channel, name, data, replied);
  }

  #whyRefused(error: Error): string {
    return `the host refused another session (${saidBy(error)}); its MaxSessions may be too low`;
  }

  #lose(reason: string): void {
    if (this.#state.kind === 'closed') return;
    const state = { kind: 'closed', reason, released: Promise.resolve() } as const;
    this.#state = state;
    this.#stopKeepalive?.();
    for (const session of this.#sessions) session.lose(reason);
    for (const listener of this.#onLoss) listener(reason);
    this.#state = { ...state, released: this.#carrier.release() };
  }
}

function saidBy(error: Error): string {
  return excerpt(error.message.replace('(SSH) Channel open failure: ', '')) || 'no reason given';
}
