// An OpenSSH server on loopback, for the current user, with keys that last as long as the lab.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { locate } from './programs.js';

/** Every client has this. OpenSSH 9's own default costs far more, and hive lacks it: only the peers would pay. */
export const KEY_EXCHANGE = 'curve25519-sha256';
/** sshd listens on 16 ports at most. */
const OWN_FOLDERS = 8;
const SFTP_FOLDERS = ['/usr/lib/openssh', '/usr/libexec/openssh', '/usr/libexec', '/usr/lib/ssh'];

function locateSshd() {
  const sshd = locate('sshd', ['/usr/sbin', '/usr/local/sbin']);
  if (!sshd) throw new Error('sshd is not installed');
  if (process.platform === 'linux' && process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  return sshd;
}

export function serverHasMethod(method, hostKey) {
  return (
    spawnSync(locateSshd(), ['-t', '-f', '/dev/null', '-h', hostKey, '-o', `KexAlgorithms ${method}`]).status === 0
  );
}

export function makeKey(path) {
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-C', '', '-f', path]);
  return path;
}

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

function listen(config, ports, spawnOptions) {
  const sshd = locateSshd();
  const server = spawn(sshd, ['-D', '-e', '-f', config], { ...spawnOptions, stdio: ['ignore', 'ignore', 'pipe'] });
  return new Promise((resolve, reject) => {
    let log = '';
    server.on('error', reject).on('close', () => reject(new Error(`sshd did not start: ${log}`)));
    server.stderr.on('data', function read(chunk) {
      log += chunk;
      if (!ports.every((port) => log.includes(`listening on 127.0.0.1 port ${port}`))) return;
      server.stderr.off('data', read).resume();
      resolve();
    });
  });
}

/**
 * Logins at `port` are plain. Each of `ownFolders` is a port whose commands start in a folder of its own. The lines in
 * `settings` outrank the rest of sshd_config.
 */
export async function startSshd(home, spawnOptions, settings = []) {
  const [identity, hostKey] = ['id', 'host_key'].map((name) => makeKey(join(home, name)));
  const ports = await freePorts(1 + OWN_FOLDERS);
  const [port, ...others] = ports;
  const ownFolders = others.map((port) => ({ port, folder: join(home, `port-${port}`) }));
  for (const { folder } of ownFolders) mkdirSync(folder);
  const write = (name, lines) => {
    writeFileSync(join(home, name), `${lines.join('\n')}\n`);
    return join(home, name);
  };
  // Without one, zsh would open its first-run menu.
  write('.zshrc', []);
  const knownHosts = write('known_hosts', [`* ${readFileSync(`${hostKey}.pub`, 'utf8').trim()}`]);
  const config = write('sshd_config', [
    ...settings,
    ...ports.map((port) => `ListenAddress 127.0.0.1:${port}`),
    `HostKey ${hostKey}`,
    `KexAlgorithms ${KEY_EXCHANGE}`,
    `AuthorizedKeysFile ${identity}.pub`,
    'AuthenticationMethods publickey',
    'PermitRootLogin yes',
    'StrictModes no',
    'PidFile none',
    'PermitUserRC no',
    'PrintMotd no',
    'PrintLastLog no',
    'MaxStartups 4000',
    `SetEnv HOME=${home} ZDOTDIR=${home}`,
    `Subsystem sftp ${locate('sftp-server', SFTP_FOLDERS) ?? 'internal-sftp'}`,
    ...ownFolders.flatMap(({ port, folder }) => [
      `Match LocalPort ${port}`,
      `ForceCommand cd '${folder}' && eval "$SSH_ORIGINAL_COMMAND"`,
    ]),
  ]);
  await listen(config, ports, spawnOptions);

  /** Writes an ssh_config under which every name reaches the server. `first` lines outrank the rest. */
  const sshConfig = (first = []) =>
    write('ssh_config', [
      ...first,
      'Host *',
      'HostName 127.0.0.1',
      `Port ${port}`,
      `User ${userInfo().username}`,
      `IdentityFile ${identity}`,
      'IdentitiesOnly yes',
      'IdentityAgent none',
      `UserKnownHostsFile ${knownHosts}`,
      'GlobalKnownHostsFile /dev/null',
      'UpdateHostKeys no',
    ]);
  return { port, ownFolders, identity, hostKey, sshConfig };
}
