/** How to start ssh. */
export interface SshStart {
  readonly args: readonly string[];
  readonly env: NodeJS.ProcessEnv;
  /** A private folder that lasts until the login has ended. */
  readonly folder: string;
  /** The file for all that ssh says besides its questions. */
  readonly stderr: string;
}

/** A running ssh, and the place where it asks its questions. ssh and its proxies end when hive does. */
export interface SshConsole {
  readonly ended: Promise<unknown>;
  /** What ssh has asked since the last call. Call it only during the login. */
  read(): string;
  answer(line: string): void;
  stop(): Promise<void>;
}
