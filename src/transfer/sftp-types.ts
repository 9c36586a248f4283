export interface SftpCallOptions {
  /** Ends the wait, with the signal's reason. What the host has been asked to do may still happen. */
  signal?: AbortSignal;
}

/** How `put` and `get` copy. */
export interface TransferOptions {
  /** Copy folders, with everything in them. */
  recursive?: boolean;
  /** Keep modes and times. */
  preserve?: boolean;
  /** Send only what the other side lacks, after checking that what it has is right. */
  resume?: boolean;
  /** Stops the transfer, which then rejects with the signal's reason. A file under way keeps its old content. */
  signal?: AbortSignal;
  /** Called as the bytes go. */
  onProgress?(progress: { bytes: number; total?: number }): void;
  /** Called for what a replaced file could not keep, such as its other hard links. */
  onWarning?(text: string): void;
}

/** What `put` or `get` copied. */
export interface TransferSummary {
  files: number;
  bytes: number;
  /** Devices, FIFOs, sockets and broken or looping links that were found in folders and left out. */
  skipped: number;
}

/** One entry of a remote folder. A link is described itself, and not followed. */
export interface RemoteEntry {
  name: string;
  kind: 'file' | 'folder' | 'link' | 'special';
  size: number;
  /** The permission bits, such as `0o644`. */
  mode: number;
  uid: number;
  gid: number;
  /** Undefined where the server does not tell. */
  modified: Date | undefined;
}

/** A file system's size, in bytes. */
export interface DiskSpace {
  total: number;
  used: number;
  /** What an ordinary user can still write. */
  available: number;
}
