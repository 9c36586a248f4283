import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { hostname, userInfo } from 'node:os';
import { resolve } from 'node:path';
import { homeOf } from '../../hosts/files.js';
import { codeOf, LoginError } from '../../text/errors.js';
import type { Address } from '../transport.js';
import { mistake } from './syntax.js';

interface LocalAccount {
  readonly username: string;
  readonly homedir: string;
  /** Neither the password database nor USER names the user, so `username` is only the number. */
  readonly isNameless?: boolean;
}

let account: LocalAccount | undefined;

/** The local user, from the password database. A container may run us under an id that it does not list. */
export function localAccount(): LocalAccount {
  try {
    account ??= userInfo();
  } catch (error) {
    if (codeOf(error) !== 'ERR_SYSTEM_ERROR') throw error;
    const { USER } = process.env;
    account = { username: USER || String(process.getuid?.()), homedir: homeOf(process.env), isNameless: !USER };
  }
  return account;
}

/** Whom to log in as where nothing names a user. A guess would only cost a failed login on every host. */
export function defaultUser(): string {
  const { username, isNameless } = localAccount();
  if (!isNameless) return username;
  throw new LoginError(`uid ${username} has no account on this machine, so name the user, as in user@host`);
}

export function expandHome(path: string): string {
  return path.startsWith('~') ? path.replace(/^~([^/]*)/, homeOfUser) : path;
}

const homes = new Map<string, string>();

/** Node can look up only the present user, so a shell is asked for any other. */
function homeOfUser(written: string, user: string): string {
  if (user === '') return homeOf(process.env);
  if (!homes.has(user) && /^[a-z_][\w.@-]*$/i.test(user)) {
    const { stdout } = spawnSync('/bin/sh', ['-c', `printf %s ~${user}`], { encoding: 'utf8', env: {} });
    if (stdout?.startsWith('/')) homes.set(user, stdout);
  }
  const home = homes.get(user);
  if (home === undefined) throw mistake(written, 'there is no such user on this machine');
  return home;
}

/** ssh takes `~` from the password database, where hive takes it from HOME. */
export function homeDiffers(home = homeOf(process.env)): boolean {
  return resolve(home) !== resolve(localAccount().homedir);
}

export interface TokenValues extends Address {
  /** The name before HostName was applied. */
  readonly alias: string;
  readonly keyAlias?: string;
  readonly jump?: string;
}

const TOKENS: Readonly<Record<string, (values: TokenValues) => string>> = {
  '%': () => '%',
  h: (values) => values.hostname,
  p: (values) => String(values.port),
  r: (values) => values.user,
  n: (values) => values.alias,
  k: (values) => values.keyAlias ?? values.alias,
  j: (values) => values.jump ?? '',
  d: () => homeOf(process.env),
  u: () => localAccount().username,
  i: () => String(process.getuid?.()),
  l: () => hostname(),
  L: () => hostname().replace(/\..*/, ''),
  C: (values) =>
    createHash('sha1')
      .update(expandTokens('%l%h%p%r%j', values, '%C'))
      .digest('hex'),
};

function tokenValue(token: string, values: TokenValues, option: string): string {
  const value = TOKENS[token]?.(values);
  if (value === undefined) throw mistake(option, `%${token} is no token; write %% for a percent sign`);
  return value;
}

export function expandTokens(text: string, values: TokenValues, option: string): string {
  return text.replace(/%(.?)/g, (_, token: string) => tokenValue(token, values, option));
}

/** Expands `~`, tokens and `${VARIABLE}`. */
export function expandPath(path: string, values: TokenValues, option: string): string {
  return expandHome(path).replace(/%(.?)|\$\{(\w+)\}/g, (_, token: string, variable?: string) => {
    const value = variable === undefined ? tokenValue(token, values, option) : process.env[variable];
    if (value === undefined) throw mistake(option, `the environment variable ${variable} is not set`);
    return value;
  });
}
