import { execFile, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import type { Host } from '../../hosts/host.js';
import { causeOf, codeOf, LoginError } from '../../text/errors.js';
import type { Options } from './evaluate.js';
import { SYSTEM_CONFIG, userConfigPath } from './files.js';
import { isKnown } from './keywords.js';
import { mistake } from './syntax.js';
import { localAccount } from './tokens.js';

/** `Match exec` and canonical names can wait on the network; this only ends a hang. */
const SSH_G_LIMIT_MS = 30_000;
/** `ssh -G` prints these with a space between values. Any other value is one word, spaces and all. */
const SEVERAL_WORDS = new Set(['userknownhostsfile', 'globalknownhostsfile']);
const REPEATED = new Set(['identityfile', 'sendenv', 'setenv']);

/** ssh takes `~` from the password database, where hive takes it from HOME. */
export function homeDiffers(): boolean {
  return homedir() !== localAccount().homedir;
}

/** The arguments that tell ssh about `host`. They end with its name. */
export function sshArguments(host: Host, configFile: string | undefined): string[] {
  const ownConfig = (): string => [userConfigPath(), SYSTEM_CONFIG].find((path) => existsSync(path)) ?? 'none';
  const file = configFile ?? (homeDiffers() ? ownConfig() : undefined);
  return [
    ...(file === undefined ? [] : ['-F', file]),
    ...(host.user === undefined ? [] : ['-l', host.user]),
    ...(host.port === undefined ? [] : ['-p', String(host.port)]),
    ...(host.jump === undefined ? [] : ['-o', `ProxyJump=${host.jump}`]),
    ...(host.identities ?? []).flatMap((path) => ['-i', path]),
    ...(host.sshOptions ?? []).flatMap((option) => ['-o', option]),
    '--',
    host.hostname,
  ];
}

const accepted = new Map<string, boolean>();

/** Whether the installed ssh knows an option that hive does not. */
export function sshAccepts(option: string): boolean {
  const answer = accepted.get(option) ?? spawnSync('ssh', ['-G', '-F', 'none', '-o', option, 'host']).status === 0;
  accepted.set(option, answer);
  return answer;
}

function parseDump(dump: string): Options {
  const options: Options = new Map();
  for (const [, keyword = '', value = ''] of dump.matchAll(/^(\S+) (.*)$/gm)) {
    // It prints 0 where nothing was set, and there keepalives should stay on.
    if (!isKnown(keyword) || (keyword === 'serveraliveinterval' && value === '0')) continue;
    const earlier = (REPEATED.has(keyword) && options.get(keyword)) || [];
    options.set(keyword, SEVERAL_WORDS.has(keyword) ? value.split(' ') : [...earlier, value]);
  }
  return options;
}

/** The options for `host` as the installed ssh works them out. */
export function askSsh(host: Host, configFile: string | undefined, signal: AbortSignal): Promise<Options> {
  return new Promise((resolve, reject) => {
    const args = ['-G', '-T', ...sshArguments(host, configFile)];
    execFile('ssh', args, { timeout: SSH_G_LIMIT_MS, signal }, (error, stdout, stderr) => {
      if (!error) return resolve(parseDump(stdout));
      if (signal.aborted) return reject(new LoginError('the login was cancelled'));
      const cause = codeOf(error) === 'ENOENT' ? 'it needs OpenSSH, and ssh is not on the PATH' : causeOf(error);
      reject(mistake('cannot work out ssh_config', stderr.trim() || cause));
    }).stdin?.end();
  });
}
