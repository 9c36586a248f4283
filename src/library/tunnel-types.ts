// Public types only. This file must import nothing that leads to ssh2: users do not have its types.
import type { HiveError } from '../text/errors.js';

interface CommonTunnelOptions {
  /** Told of a connection that failed, and was closed for it. The tunnel stays. */
  readonly onError?: (error: HiveError) => void;
  /** Cancels the opening. An open tunnel is ended with `close`. */
  readonly signal?: AbortSignal;
}

export interface SocksTunnelOptions extends CommonTunnelOptions {
  /** Where to listen (`127.0.0.1`). */
  readonly localHost?: string;
  /** By default, any free port. */
  readonly localPort?: number;
}

export interface TunnelOptions extends SocksTunnelOptions {
  /** Where the connections go, as the remote host sees it (`localhost`). */
  readonly remoteHost?: string;
  readonly remotePort: number;
}

export interface RemoteTunnelOptions extends CommonTunnelOptions {
  /** Where the host listens (`localhost`). The server's `GatewayPorts` has the last word. */
  readonly remoteHost?: string;
  /** By default, any free port. */
  readonly remotePort?: number;
  /** Where the connections go, as this machine sees it (`localhost`). */
  readonly localHost?: string;
  readonly localPort: number;
}

/** A local port that leads through a host, as with `ssh -L` or `ssh -D`. */
export interface Tunnel extends AsyncDisposable {
  /** The port that was asked for, or the free one that was found. */
  readonly localPort: number;
  /** Resolves when the tunnel has been closed, or its host lost. */
  readonly closed: Promise<void>;
  /** Stops listening, and cuts the connections that are open. */
  close(): Promise<void>;
}

/** A port on a host that leads to this machine, as with `ssh -R`. */
export interface RemoteTunnel extends Omit<Tunnel, 'localPort'> {
  /** The port that was asked for, or the free one that the host found. */
  readonly remotePort: number;
}
