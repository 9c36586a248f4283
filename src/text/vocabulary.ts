import { quote } from './quote.js';

/**
 * How the user gives hive its options: as flags and colon-commands, or through the library. A message that tells the
 * user what to do takes these words from whoever set hive to work.
 */
export interface Vocabulary {
  /** The way to give a password. */
  readonly password: string;
  /** The way to limit a login, or a program that lists hosts. */
  readonly loginTimeout: string;
  /** The way to name an inventory. */
  readonly inventory: string;
  /** The way to give a command that reaches the hosts. */
  readonly exec: string;
  /** The way to leave a host out. */
  readonly exclusion: string;
  /** The way to give a table of values, if there is one. */
  readonly valueTable?: string;
  /** What gives a host a new shell. */
  readonly reconnect: string;
  /** What to do with a command that is too long. */
  readonly uploadCommand: string;
  inventoryFile(path: string): string;
  transport(name: string): string;
  /** `option` is written `Name=value`. */
  sshOption(option: string): string;
  prompt(pattern: string): string;
}

export const COMMAND_LINE: Vocabulary = {
  password: '--password-file',
  loginTimeout: '-t',
  inventory: '-i',
  exec: '--exec',
  exclusion: '-x',
  valueTable: '--vars',
  reconnect: ':reconnect',
  uploadCommand: ':put it in a file',
  inventoryFile: (path) => `-i ${path}`,
  transport: (name) => `-R ${name}`,
  sshOption: (option) => `-o ${option}`,
  prompt: (pattern) => `--prompt ${quote(pattern)}`,
};

export const LIBRARY: Vocabulary = {
  password: 'the password or ask option',
  loginTimeout: 'loginTimeoutMs',
  inventory: 'the inventory option',
  exec: 'the exec option',
  exclusion: '"!" in the host set',
  reconnect: 'logging in again',
  uploadCommand: 'copy it to a file with sftp()',
  inventoryFile: (path) => `inventory: ${JSON.stringify(path)}`,
  transport: (name) => `transport: "${name}"`,
  sshOption(option) {
    const [name, ...value] = option.split('=');
    return `sshOptions: { ${name}: ${JSON.stringify(value.join('='))} }`;
  },
  prompt: (pattern) => `"prompt": ${JSON.stringify(pattern)} in the host's inventory entry`,
};
