import type { Duplex, Readable, Writable } from 'node:stream';
import type { SFTPWrapper } from 'ssh2';
import type { Host } from '../hosts/host.js';
import type { Vocabulary } from '../text/vocabulary.js';
import type { Asker } from './asker.js';

export interface TerminalSize {
  readonly rows: number;
  readonly cols: number;
}

/** The `TERM` of every terminal that hive opens. */
export const TERMINAL_TYPE = 'xterm-256color';

export type Ending =
  | { readonly kind: 'exit'; readonly code: number }
  /** The name has no `SIG` in front. */
  | { readonly kind: 'signal'; readonly signal: string }
  /** The connection went first, or the channel was closed, so nobody knows how the program ended. */
  | { readonly kind: 'lost'; readonly reason: string };

/** A program on a host. Its streams carry Buffers, honour backpressure and never emit `error`. */
export interface Channel {
  readonly stdin: Writable;
  readonly stdout: Readable;
  /** Never rejects. After an exit it resolves once all output has been read; a lost channel does not wait for that. */
  readonly ended: Promise<Ending>;
  /** Hangs up. `ended` resolves even if the host is silent. */
  close(): void;
}

/** A login shell on a terminal. */
export interface Terminal extends Channel {
  resize(size: TerminalSize): void;
}

/** A command with no terminal. */
export interface Process extends Channel {
  readonly stderr: Readable;
  /** Signals the command's process group, where the transport and the server can. */
  signal(name: 'INT' | 'TERM' | 'KILL'): void;
}

/** Gets the `Date.now()` at which a silent host was last heard, and then undefined if it answers again. */
export type SilenceListener = (since: number | undefined) => void;

/** A port on a host, whose connections come to hive. */
export interface Listener {
  readonly port: number;
  /** Stops listening, and leaves the connections that are open. It never rejects. */
  close(): Promise<void>;
}

/** One login to one host. Methods reject with a `HiveError` that names the cause. */
export interface Connection {
  /** False where a second channel may reach another machine than the first, as with `--exec`. */
  readonly channelsShareHost: boolean;
  /** Set once the connection has been lost or closed. */
  readonly closedBecause?: string;
  /** False once the connection is lost or closed. */
  readonly isOpen: boolean;
  openTerminal(size: TerminalSize): Promise<Terminal>;
  /** Gives `command` to the user's login shell, as `ssh host command` does. */
  exec(command: string): Promise<Process>;
  /** A new SFTP session, which the caller ends. Undefined where the host or the transport has none. */
  openSftp(): Promise<SFTPWrapper | undefined>;
  /** A TCP connection made from the host. */
  openTunnel(hostname: string, port: number): Promise<Duplex>;
  /**
   * Hanging up would kill work, so a silent host is given up only after a long time, until the returned function is
   * called. It is absent where no network is in between.
   */
  holdOpen?(onSilence?: SilenceListener): () => void;
  /** Listens on the host, on any free port if `port` is 0. It needs the connector's `remoteTunnels`. */
  listen(hostname: string, port: number, accept: (stream: Duplex) => void): Promise<Listener>;
  /** Ends every channel. It never rejects or hangs, and may be called again. */
  close(): Promise<void>;
}

/** Where a host would be reached, with ssh_config applied. */
export interface Address {
  readonly hostname: string;
  readonly user: string;
  readonly port: number;
}

/** Logs in to hosts, and holds what the logins share: keys, answers and jump hosts. */
export interface Connector {
  /** Rejects with a `LoginError`, also when `signal` aborts the login. */
  connect(host: Host, signal?: AbortSignal): Promise<Connection>;
  /** Connects to nothing. */
  addressOf(host: Host): Promise<Address>;
  /** The account, address and jump hosts of a login, in words. Equal texts mean the same machine. Connects to nothing. */
  routeOf(host: Host): Promise<string>;
  /** Takes this SSH agent for new logins and for forwarding, unless the present one still answers. Never rejects. */
  setAgent(socketPath: string): Promise<void>;
  close(): Promise<void>;
}

export interface ConnectorOptions {
  /** As ssh's `-F`; `none` reads no file. */
  readonly configFile?: string;
  /** The home folder whose ssh_config is read. The default is this process's. */
  readonly home?: string;
  /** Logins under way at once. A login that waits for the user does not count. */
  readonly concurrency: number;
  /** The limit for one login, not counting its wait for its turn or for the user. */
  readonly timeoutMs: number;
  /** For every host that has none of its own. It is read at each use, as `asker` is, so either may be a getter. */
  readonly password?: string;
  /** Absent where there is no terminal to ask on. */
  readonly asker?: Asker;
  /** Whether connections may be asked to `listen`. Over OpenSSH that costs a file descriptor for each, from the login on. */
  readonly remoteTunnels?: boolean;
  /** The words for options in messages. The default is the command line's. */
  readonly vocabulary?: Vocabulary;
  /** Receives the steps of each login, for `-v`. */
  readonly explain?: (host: string, step: string) => void;
  /** Receives what the user should know although the login goes on. */
  readonly warn?: (message: string) => void;
}
