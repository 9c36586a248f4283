import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import type { Host } from '../../src/hosts/host.js';
import { quote } from '../../src/text/quote.js';
import { accountEnvironment, cannotOwnTerminals } from './account.js';
import { locate } from './needs.js';
import { removeFolder } from './scratch.js';

export interface ServerOptions {
  /** The program that acts as the login shell: a name on the PATH, or a path. The default is `sh`. */
  shell?: string;
  /** Lines for sshd_config, which outrank ours. For Dropbear: more arguments. */
  config?: string[];
  sftp?: boolean;
  /** Which sshd to run. The default is the one on the PATH. */
  program?: 'sshd' | 'new-sshd';
  /** The server also takes `PASSWORD`. It needs `cc`. */
  password?: boolean;
}

export interface TestServer {
  port: number;
  /** The HOME and first directory of each login. */
  home: string;
  /** An ssh_config under which any host name reaches this server, with its key trusted. */
  configFile: string;
  /** The private key that gets in. */
  identity: string;
  authorizedKeys: string;
  /** `type base64`, as in known_hosts. */
  hostKey: string;
  /** A host that reaches this server with or without `configFile`. */
  host(name?: string, overrides?: Partial<Host>): Host;
  log(): string;
  /** The processes that serve the present connections, with all that they started. */
  sessions(): number[];
  /** Ends the server and every connection to it. */
  stop(): Promise<void>;
}

const SFTP_SERVERS = ['/usr/lib/openssh', '/usr/libexec/openssh', '/usr/libexec', '/usr/lib/ssh'];

export function makeKey(path: string, ...options: string[]): string {
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-C', '', ...options, '-f', path]);
  return path;
}

export function publicKeyOf(path: string): string {
  return readFileSync(`${path}.pub`, 'utf8').trim().split(' ').slice(0, 2).join(' ');
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await new Promise((closed) => server.close(closed));
  return port;
}

function descendantsOf(pid: number): number[] {
  const rows = execFileSync('ps', ['-A', '-o', 'pid=', '-o', 'ppid='], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .map((row) => row.trim().split(/\s+/).map(Number));
  const below = (parent: number): number[] =>
    rows.flatMap(([child = 0, itsParent]) => (itsParent === parent ? [child, ...below(child)] : []));
  return below(pid);
}

/** Signals processes, some of which may have ended already. */
export function signalAll(pids: number[], signal: NodeJS.Signals): void {
  for (const pid of pids) {
    try {
      process.kill(pid, signal);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ESRCH') throw error;
    }
  }
}

function prepare({ shell = 'sh', sftp = true }: ServerOptions) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'hive-sshd-')));
  const home = join(folder, 'home');
  mkdirSync(join(home, '.ssh'), { recursive: true, mode: 0o700 });
  const identity = makeKey(join(folder, 'id'));
  const authorizedKeys = join(home, '.ssh', 'authorized_keys');
  writeFileSync(authorizedKeys, `${publicKeyOf(identity)}\n`, { mode: 0o600 });
  const program = shell.includes('/') ? shell : locate(shell);
  if (!program) throw new Error(`${shell} is not installed`);
  const sftpServer = SFTP_SERVERS.map((path) => join(path, 'sftp-server')).find((path) => existsSync(path));
  const login = join(folder, 'login');
  const script = `export HOME=${quote(home)} SHELL=${quote(program)}
cd
command=$SSH_ORIGINAL_COMMAND
unset SSH_ORIGINAL_COMMAND
case $command in
  '') exec "$SHELL" -l ;;
  /*/sftp-server | /*/sftp-server' ') exec ${sftp ? sftpServer : 'false'} ;;
  *) exec "$SHELL" -c "$command" ;;
esac
`;
  writeFileSync(login, script);
  const hostKeyFile = makeKey(join(folder, 'host_key'));
  return { folder, home, identity, authorizedKeys, hostKeyFile, sftpServer, forced: `exec /bin/sh ${login}` };
}

async function serve(
  files: ReturnType<typeof prepare>,
  commandFor: (port: number) => string[],
  listening: RegExp,
  env = process.env,
): Promise<TestServer> {
  const { folder, home, identity, authorizedKeys } = files;
  const port = await freePort();
  const [program = '', ...args] = commandFor(port);
  const child = spawn(program, args, { stdio: ['ignore', 'ignore', 'pipe'], env });
  let log = '';
  const started = await new Promise<boolean>((resolve, reject) => {
    child.on('error', reject).on('close', () => resolve(false));
    child.stderr.on('data', (chunk) => {
      log += chunk;
      if (listening.test(log)) resolve(true);
    });
  });
  if (!started && /already in use/.test(log)) return serve(files, commandFor, listening, env);
  if (!started) throw new Error(`${program} did not start: ${log}`);

  const hostKey = publicKeyOf(files.hostKeyFile);
  writeFileSync(join(folder, 'known_hosts'), `* ${hostKey}\n`);
  const settings = [
    'HostName=127.0.0.1',
    `Port=${port}`,
    `User=${userInfo().username}`,
    `IdentityFile=${identity}`,
    'IdentitiesOnly=yes',
    'IdentityAgent=none',
    `UserKnownHostsFile=${join(folder, 'known_hosts')}`,
    'GlobalKnownHostsFile=/dev/null',
  ];
  const configFile = join(folder, 'ssh_config');
  writeFileSync(configFile, `${settings.join('\n')}\n`);
  const sessions = () => descendantsOf(child.pid as number);
  return {
    port,
    home,
    configFile,
    identity,
    authorizedKeys,
    hostKey,
    host: (name = 'box', overrides = {}) => ({
      name,
      hostname: name,
      ...overrides,
      sshOptions: [...(overrides.sshOptions ?? []), ...settings],
    }),
    log: () => log,
    sessions,
    async stop() {
      if (child.exitCode === null && child.signalCode === null) {
        signalAll([...sessions(), child.pid as number], 'SIGKILL');
        await once(child, 'exit');
      }
      child.stderr.destroy();
      await removeFolder(folder);
    },
  };
}

const penalises = new Map<string, boolean>();

/** From 9.8, sshd bans an address after a few failed logins, and every test comes from the same one. */
function withoutPenalties(sshd: string, hostKey: string): string[] {
  const option = 'PerSourcePenalties no';
  if (!penalises.has(sshd)) {
    penalises.set(sshd, spawnSync(sshd, ['-t', '-f', '/dev/null', '-h', hostKey, '-o', option]).status === 0);
  }
  return penalises.get(sshd) ? [option] : [];
}

/** A real OpenSSH server on loopback, for the current user. */
export function startSshd(options: ServerOptions = {}): Promise<TestServer> {
  const files = prepare(options);
  if (process.platform === 'linux' && process.getuid?.() === 0) mkdirSync('/run/sshd', { recursive: true });
  const config = join(files.folder, 'sshd_config');
  const sshd = locate(options.program ?? 'sshd') as string;
  const given = options.config ?? [];
  const match = given.findIndex((line) => /^Match /i.test(line));
  const commandFor = (port: number) => {
    const lines = [
      ...(match < 0 ? given : given.slice(0, match)),
      `ListenAddress 127.0.0.1:${port}`,
      `HostKey ${files.hostKeyFile}`,
      `AuthorizedKeysFile ${files.authorizedKeys}`,
      `SetEnv HOME=${files.home} ZDOTDIR=${files.home}`,
      `ForceCommand ${files.forced}`,
      ...(options.sftp === false ? [] : [`Subsystem sftp ${files.sftpServer}`]),
      'PidFile none',
      'StrictModes no',
      'PermitRootLogin yes',
      // Quicker than the post-quantum default.
      'KexAlgorithms curve25519-sha256',
      'PermitUserRC no',
      'PrintMotd no',
      `PasswordAuthentication ${options.password ? 'yes' : 'no'}`,
      'KbdInteractiveAuthentication no',
      'MaxStartups 1000',
      ...withoutPenalties(sshd, files.hostKeyFile),
      ...(match < 0 ? [] : given.slice(match)),
    ];
    writeFileSync(config, `${lines.join('\n')}\n`);
    return [sshd, '-D', '-e', '-f', config];
  };
  const env = options.password || cannotOwnTerminals() ? accountEnvironment(files) : undefined;
  return serve(files, commandFor, /Server listening on/, env);
}

/** As `startSshd`. It needs `dropbear`, `dropbearconvert` and `cc`. */
export function startDropbear(options: ServerOptions = {}): Promise<TestServer> {
  const files = prepare(options);
  const hostKey = `${files.hostKeyFile}.dropbear`;
  execFileSync(locate('dropbearconvert') as string, ['openssh', 'dropbear', files.hostKeyFile, hostKey], {
    stdio: 'pipe',
  });
  const commandFor = (port: number) => [
    locate('dropbear') as string,
    ...[
      '-F',
      '-E',
      '-m',
      '-r',
      hostKey,
      '-p',
      `127.0.0.1:${port}`,
      '-P',
      join(files.folder, 'pid'),
      '-c',
      files.forced,
    ],
    ...(options.password ? [] : ['-s']),
    ...(options.config ?? []),
  ];
  return serve(files, commandFor, /Not backgrounding/, accountEnvironment(files));
}
