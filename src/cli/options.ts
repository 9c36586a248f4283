export interface Option {
  readonly long?: string;
  readonly short?: string;
  /** The name of its value, where it takes one. */
  readonly value?: string;
  readonly summary: string;
  readonly family: 'hosts' | 'login' | 'running' | 'output' | 'sessions' | 'other';
  readonly completes?: 'hosts' | 'groups' | 'files' | readonly string[];
}

export const SHELLS = ['bash', 'zsh', 'fish'] as const;
export const COLOUR_CHOICES = ['auto', 'always', 'never'] as const;

/** Every option. Parsing, help, completion and the reference all come from here. */
export const OPTIONS = {
  sets: { short: 'w', value: 'SET', family: 'hosts', summary: 'use these hosts', completes: 'hosts' },
  excludeSets: { short: 'x', value: 'SET', family: 'hosts', summary: 'leave these hosts out', completes: 'hosts' },
  groups: { short: 'g', value: 'GROUP', family: 'hosts', summary: 'use this group', completes: 'groups' },
  excludeGroups: { short: 'X', value: 'GROUP', family: 'hosts', summary: 'leave this group out', completes: 'groups' },
  all: { short: 'a', family: 'hosts', summary: 'use the whole inventory' },
  hostfiles: {
    long: 'hostfile',
    value: 'FILE',
    family: 'hosts',
    summary: 'use the hosts in a plain list',
    completes: 'files',
  },
  inventories: {
    short: 'i',
    long: 'inventory',
    value: 'FILE',
    family: 'hosts',
    summary: 'read this inventory',
    completes: 'files',
  },
  list: { long: 'list', family: 'hosts', summary: 'print the chosen hosts, and connect to none' },
  demo: { long: 'demo', family: 'hosts', summary: 'use built-in hosts: 6, or the number that follows' },

  user: { short: 'l', value: 'USER', family: 'login', summary: 'log in as this user' },
  port: { short: 'p', value: 'PORT', family: 'login', summary: 'connect to this port' },
  identities: { long: 'identity', value: 'FILE', family: 'login', summary: 'use this private key', completes: 'files' },
  configFile: { short: 'F', value: 'FILE', family: 'login', summary: 'read this ssh_config', completes: 'files' },
  jump: { short: 'J', value: 'HOPS', family: 'login', summary: 'go through these jump hosts', completes: 'hosts' },
  sshOptions: { short: 'o', value: 'KEY=VALUE', family: 'login', summary: 'set an ssh_config option' },
  forwardAgent: { short: 'A', family: 'login', summary: 'forward the agent' },
  sameUser: { long: 'sameuser', family: 'login', summary: 'ask for one user name for all hosts' },
  samePassword: { long: 'samepass', family: 'login', summary: 'ask for one password for all hosts' },
  passwordFile: {
    long: 'password-file',
    value: 'FILE',
    family: 'login',
    summary: 'take the password from the first line of a file',
    completes: 'files',
  },
  transport: {
    short: 'R',
    value: 'NAME',
    family: 'login',
    summary: 'the transport: auto, ssh2, openssh or local',
    completes: ['auto', 'ssh2', 'openssh', 'local'],
  },
  exec: { long: 'exec', value: 'TEMPLATE', family: 'login', summary: 'reach each {host} through a local command' },
  loginTimeout: { short: 't', value: 'SECS', family: 'login', summary: 'the time limit for a login (15)' },
  verbose: { short: 'v', family: 'login', summary: 'explain each login' },

  fanout: { short: 'f', value: 'N', family: 'running', summary: 'logins, one-shot commands or transfers at once (64)' },
  timeout: { short: 'u', value: 'SECS', family: 'running', summary: 'the time limit for a command (none)' },
  rolling: { long: 'rolling', value: 'N|N%', family: 'running', summary: 'run in batches of this size' },
  pause: { long: 'pause', value: 'SECS', family: 'running', summary: 'wait between batches' },
  maxFail: {
    long: 'max-fail',
    value: 'N|N%',
    family: 'running',
    summary: 'the failures allowed before the other batches are skipped (0)',
  },
  failFast: { short: 'k', long: 'fail-fast', family: 'running', summary: 'start nothing more after a failure' },
  stdin: { short: 'I', long: 'stdin', family: 'running', summary: 'one-shot: send standard input to every host' },
  sudo: { long: 'sudo', family: 'running', summary: 'one-shot, :put, :get, :edit and :undo: run under sudo' },
  raw: {
    long: 'raw',
    family: 'running',
    summary: 'one-shot: send the command exactly as typed, with no variables set',
  },
  vars: {
    long: 'vars',
    value: 'FILE',
    family: 'running',
    summary: 'give each host the variables of its row in a table',
    completes: 'files',
  },
  prompt: { long: 'prompt', value: 'REGEX', family: 'running', summary: 'sync on this prompt from login on' },
  error: {
    long: 'error',
    value: 'REGEX',
    family: 'running',
    summary: 'at such a prompt, a reply that matches has failed',
  },

  fold: { short: 'b', long: 'fold', family: 'output', summary: 'print each distinct answer once' },
  diff: { long: 'diff', family: 'output', summary: 'print the majority answer, and diffs against it' },
  summary: { long: 'summary', family: 'output', summary: 'print what the answers share, and who stands out' },
  table: { long: 'table', family: 'output', summary: 'print the answers as one table' },
  csv: { long: 'csv', family: 'output', summary: 'print that table as CSV' },
  sort: { long: 'sort', value: 'FIELD', family: 'output', summary: 'sort that table, the largest first' },
  reverse: { long: 'reverse', family: 'output', summary: "turn that table's order round" },
  json: { long: 'json', family: 'output', summary: 'print a JSON line for each host and command' },
  loads: {
    long: 'load',
    value: 'FILE',
    family: 'output',
    summary: 'show saved results, with no login; - is stdin',
    completes: 'files',
  },
  against: {
    long: 'against',
    value: 'FILE',
    family: 'output',
    summary: 'one-shot: print what changed since a saved result',
    completes: 'files',
  },
  noNames: { short: 'N', family: 'output', summary: 'put no name in front of lines' },
  maxOutput: { long: 'max-output', value: 'BYTES', family: 'output', summary: 'the output kept for each host (16M)' },
  colour: {
    long: 'color',
    value: 'WHEN',
    family: 'output',
    summary: 'use colour: auto, always or never',
    completes: COLOUR_CHOICES,
  },
  largestCode: { short: 'S', family: 'output', summary: 'exit with the largest remote code' },
  logDir: { long: 'log-dir', value: 'DIR', family: 'output', summary: 'keep a log for each host', completes: 'files' },
  record: {
    long: 'record',
    value: 'DIR',
    family: 'output',
    summary: 'keep an asciicast for each host',
    completes: 'files',
  },

  session: {
    short: 's',
    long: 'session',
    value: 'NAME',
    family: 'sessions',
    summary: 'keep the logins in a background process, or use those kept there',
  },
  sessions: { long: 'sessions', family: 'sessions', summary: 'list the kept sessions' },
  close: { long: 'close', family: 'sessions', summary: 'end the session that -s names' },
  idle: {
    long: 'idle',
    value: 'SECS',
    family: 'sessions',
    summary: 'end the session when it has been unused for this long (8 hours)',
  },

  completion: {
    long: 'completion',
    value: 'SHELL',
    family: 'other',
    summary: 'print a completion script for bash, zsh or fish',
    completes: SHELLS,
  },
  version: { long: 'version', family: 'other', summary: 'print the version' },
  help: { short: 'h', long: 'help', family: 'other', summary: 'print help; with -v, every option explained' },
} as const satisfies Record<string, Option>;

export type OptionName = keyof typeof OPTIONS;

export const ALL_OPTIONS: readonly Option[] = Object.values(OPTIONS);

export function spellingsOf({ short, long }: Option): string[] {
  return [...(short ? [`-${short}`] : []), ...(long ? [`--${long}`] : [])];
}

export function flagOf(name: OptionName): string {
  return spellingsOf(OPTIONS[name]).at(-1) ?? name;
}

/** An option as the help shows it, such as `-i, --inventory FILE`. */
export function synopsisOf(option: Option, separator = ', '): string {
  return `${spellingsOf(option).join(separator)} ${option.value ?? ''}`.trimEnd();
}
