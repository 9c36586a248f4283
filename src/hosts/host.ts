export const TRANSPORTS = ['auto', 'ssh2', 'openssh', 'local'] as const;
type TransportName = (typeof TRANSPORTS)[number];

/** One host, with what was typed, the flags and the inventory merged. ssh_config fills in whatever is left unset. */
export interface Host {
  /** What was typed, less the password. It names the host in all output. */
  readonly name: string;
  /** What `ssh` would be given: a DNS name, an address or an ssh_config alias. */
  readonly hostname: string;
  readonly user?: string;
  readonly port?: number;
  readonly password?: string;
  /** Private key files. */
  readonly identities?: readonly string[];
  /** As ssh's `-J`. */
  readonly jump?: string;
  /** The ssh_config file for this host, as an absolute path or `none`. The `-F` flag outranks it. */
  readonly configFile?: string;
  readonly transport?: TransportName;
  /** A local command that gives a shell on the host, such as `docker exec -it {host} sh`. It outranks `transport`. */
  readonly exec?: string;
  /** Each as ssh's `-o`: `Option=value`. The first value of an option wins. */
  readonly sshOptions?: readonly string[];
  /** A regular expression for the prompt of a host that has no POSIX shell. */
  readonly prompt?: string;
  /** A regular expression for a reply that has failed, at a prompt that gives no exit codes. */
  readonly error?: string;
  readonly env?: Readonly<Record<string, string>>;
}

/** What flags may set for every host. */
export type HostSettings = Partial<Omit<Host, 'name' | 'hostname'>>;
