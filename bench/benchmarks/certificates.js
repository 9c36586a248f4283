// What certificates and the post-quantum key exchange add to hive's own logins.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { hostNames } from '../lab/lab.js';
import { HIVE } from '../lab/programs.js';
import { KEY_EXCHANGE, makeKey, serverHasMethod, startSshd } from '../lab/sshd.js';
import { FAN_OUT, PRINT_ONE, race } from '../measure/one-shots.js';
import { ratio, table, time } from '../measure/table.js';

const ML_KEM = 'mlkem768x25519-sha256';

export async function certificates(lab, { quick, rounds }) {
  const home = join(lab.home, 'certified');
  mkdirSync(home);
  const [authority, userKey, hostKey] = ['authority', 'user', 'host'].map((name) => makeKey(join(home, name)));
  const sign = (key, ...options) => execFileSync('ssh-keygen', ['-q', '-s', authority, '-I', 'id', ...options, key]);
  sign(`${userKey}.pub`, '-n', userInfo().username);
  sign(`${hostKey}.pub`, '-h', '-n', '127.0.0.1');
  const knownAuthority = join(home, 'authorities');
  writeFileSync(knownAuthority, `@cert-authority * ${readFileSync(`${authority}.pub`)}`);
  const hasMlKem = serverHasMethod(ML_KEM, hostKey);
  const server = await startSshd(home, lab.spawnOptions, [
    `TrustedUserCAKeys ${authority}.pub`,
    `KexAlgorithms ${KEY_EXCHANGE}${hasMlKem ? `,${ML_KEM}` : ''}`,
    // sshd shows the first key of a type, so the plain one goes before the certified one.
    `HostKey ${join(home, 'host_key')}`,
    `HostKey ${hostKey}`,
    `HostCertificate ${hostKey}-cert.pub`,
  ]);

  const hosts = hostNames(quick ? 5 : 100);
  const usual = readFileSync(server.sshConfig(), 'utf8');
  const contender = (name, lines, identity = server.identity) => {
    const config = join(home, `${name}.config`);
    const plain = [`KexAlgorithms ${KEY_EXCHANGE}`, 'HostKeyAlgorithms ssh-ed25519'];
    writeFileSync(config, [...lines, ...plain, usual.replace(server.identity, identity)].join('\n'));
    // Under -R ssh2, a login that would need ssh fails instead of being measured.
    return { name, argv: [...HIVE, '-R', 'ssh2', '-F', config, '-f', FAN_OUT, '-w', hosts.join(','), PRINT_ONE] };
  };
  const hostCertificate = [
    `UserKnownHostsFile ${knownAuthority}`,
    'HostKeyAlgorithms ssh-ed25519-cert-v01@openssh.com',
  ];
  const contenders = [
    contender('plain keys', []),
    contender('a user certificate', [], userKey),
    contender('user and host certificates', hostCertificate, userKey),
    ...(hasMlKem ? [contender('plain keys and ML-KEM', [`KexAlgorithms ${ML_KEM}`])] : []),
  ];
  const results = await race(lab, contenders, { rounds: rounds(5), hosts });
  const [plain] = results;
  const rows = results.map(({ name, wallMs, cpuMs }, at) => [
    name,
    time(wallMs),
    time(cpuMs),
    ...(at === 0 ? ['', ''] : [ratio(cpuMs, plain.cpuMs), time((cpuMs - plain.cpuMs) / hosts.length)]),
  ]);
  return [
    `Log in to ${hosts.length} hosts with hive, and run one command.`,
    table(['With', 'Time', 'Client CPU', '÷ plain keys', 'More CPU for each login'], rows),
    ...(hasMlKem ? [] : ['ML-KEM was not measured: it needs sshd 9.9 or later on the PATH.']),
  ].join('\n\n');
}
