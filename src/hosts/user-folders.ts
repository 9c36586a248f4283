import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';

export type Environment = Readonly<Record<string, string | undefined>>;

function homeOf(env: Environment): string {
  return env.HOME || homedir();
}

export function expandHome(path: string, env: Environment): string {
  return path.startsWith('~/') ? join(homeOf(env), path.slice(2)) : path;
}

/** The XDG specification says to ignore a relative path, which here would lend trust to the current folder. */
export function configFolder(env: Environment): string {
  const { XDG_CONFIG_HOME: config = '' } = env;
  return join(isAbsolute(config) ? config : join(homeOf(env), '.config'), 'hive');
}
