/** How to log in. Whatever is left out comes from the inventory and from ssh_config. */
export interface LoginOptions {
  readonly user?: string;
  readonly port?: number;
  readonly password?: string;
  /** A private key file. */
  readonly identity?: string;
  /** As ssh's `-J`. */
  readonly jump?: string;
  readonly transport?: 'auto' | 'ssh2' | 'openssh' | 'local';
  /** A local command that gives a shell on each host, such as `docker exec -it {host} sh`. */
  readonly exec?: string;
  /** As ssh's `-F`. */
  readonly configFile?: string;
  /** As ssh's `-o`: `{ StrictHostKeyChecking: 'accept-new' }`. */
  readonly sshOptions?: Readonly<Record<string, string | number>>;
  /** An inventory file. By default it is looked for where the `hive` command looks. */
  readonly inventory?: string;
  /** The limit for each login (15,000). */
  readonly loginTimeoutMs?: number;
  /** The bytes kept of each result (16 MiB). */
  readonly maxOutput?: number;
  /**
   * Answers a login's questions: passwords, passphrases, codes and unknown host keys. Undefined declines. Without it,
   * a login that would have to ask fails.
   */
  readonly ask?: (question: { readonly text: string; readonly secret: boolean }) => Promise<string | undefined>;
  /** Cancels the logins. Once they are over it has no effect. */
  readonly signal?: AbortSignal;
}

export interface ConnectOptions extends LoginOptions {
  /** Logins under way at once (64). */
  readonly concurrency?: number;
}

export interface CommandOptions {
  /** Past this the command is stopped, and its status is `timeout`. There is no limit by default. */
  readonly timeoutMs?: number;
  /** Stops the command, and then rejects with the signal's reason. The shell stays usable. */
  readonly signal?: AbortSignal;
}
