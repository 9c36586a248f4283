import { execFile, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { homeOf } from '../../hosts/files.js';
import type { Host } from '../../hosts/host.js';
import { causeOf, codeOf, LoginError } from '../../text/errors.js';
import type { Options } from './evaluate.js';
import { usualConfigText } from './files.js';
import { isKnown } from './keywords.js';
import { mistake } from './syntax.js';
import { homeDiffers } from './tokens.js';

/** `Match exec` and canonical names can wait on the network; this only ends a hang. */
const SSH_G_LIMIT_MS = 30_000;
/** `ssh -G` prints these with a space between values. Any other value is one word, spaces and all. */
const SEVERAL_WORDS = new Set(['userknownhostsfile', 'globalknownhostsfile']);
const REPEATED = new Set(['identityfile', 'certificatefile', 'sendenv', 'setenv']);

/** A socket's path has 104 bytes on macOS, of which ssh and hive add 35. ssh also expands `%` in it. */
const USABLE_FOLDER = /^[\w./-]{1,60}$/;

/** A new folder, for this user alone, for the sockets and files that ssh is given. */
export function makeSshFolder(): string {
  const parent = USABLE_FOLDER.test(tmpdir()) ? tmpdir() : '/tmp';
  try {
    return mkdtempSync(join(parent, 'hive-'));
  } catch (cause) {
    throw new LoginError(`cannot make a folder for ssh in ${parent} (see TMPDIR): ${causeOf(cause)}`, { cause });
  }
}

export function removeSshFolder(folder: string): void {
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}

/** What to give ssh as `-F` so that it reads what hive reads. Where HOME differs, that is a file made in `folder`. */
export function configForSsh(
  configFile: string | undefined,
  folder: () => string,
  home = homeOf(process.env),
): string | undefined {
  if (configFile !== undefined || !homeDiffers(home)) return configFile;
  const path = join(folder(), 'config');
  writeFileSync(path, usualConfigText(home));
  return path;
}

/** The arguments that tell ssh about `host`. They end with its name. */
export function sshArguments(host: Host, file: string | undefined): string[] {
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
    if (!isKnown(keyword)) continue;
    const earlier = (REPEATED.has(keyword) && options.get(keyword)) || [];
    options.set(keyword, SEVERAL_WORDS.has(keyword) ? value.split(' ') : [...earlier, value]);
  }
  return options;
}

/** The options for `host` as the installed ssh works them out, with its defaults. */
export async function askSsh(
  host: Host,
  configFile: string | undefined,
  signal: AbortSignal,
  home = homeOf(process.env),
): Promise<Options> {
  let folder: string | undefined;
  try {
    const makeFolder = (): string => {
      folder = makeSshFolder();
      return folder;
    };
    return await dump(sshArguments(host, configForSsh(configFile, makeFolder, home)), home, signal);
  } finally {
    if (folder) removeSshFolder(folder);
  }
}

function dump(args: readonly string[], home: string, signal: AbortSignal): Promise<Options> {
  const env = { ...process.env, HOME: home };
  return new Promise((resolve, reject) => {
    execFile('ssh', ['-G', '-T', ...args], { timeout: SSH_G_LIMIT_MS, env, signal }, (error, stdout, stderr) => {
      if (!error) return resolve(parseDump(stdout));
      if (signal.aborted) return reject(new LoginError('the login was cancelled'));
      const cause = codeOf(error) === 'ENOENT' ? 'it needs OpenSSH, and ssh is not on the PATH' : causeOf(error);
      reject(mistake('cannot work out ssh_config', stderr.trim() || cause));
    }).stdin?.end();
  });
}
