import { type ProgramArguments, readProgramArguments } from './options.js';

// Options are listed where they are known to leave the shell interactive. Any other one means "do not follow".
const SHELL_OPTIONS = `- i l s e f m p u v x P o= O= login interactive norc noprofile posix noediting no-rcs no-config
  private rcfile= init-file=`;
const SUDO_OPTIONS = `i s A E H P S k n u= g= p= r= t= D= R= login shell askpass preserve-env set-home preserve-groups
  stdin reset-timestamp non-interactive user= group= prompt= role= type= chdir= chroot=`;
const SU_OPTIONS = `- l m p f P s= g= G= w= login preserve-environment fast pty shell= group= supp-group=
  whitelist-environment=`;
const NSENTER_OPTIONS = 'a m u i n p C U T r w t= S= G= all mount uts ipc net pid cgroup user root wd target=';
const DOCKER_OPTIONS = 'H= c= host= context= connection=';
const DOCKER_EXEC_OPTIONS = 'i t u= w= e= interactive tty privileged user= workdir= env= env-file=';
const KUBECTL_OPTIONS = 'i t q n= c= stdin tty quiet namespace= container= context= cluster= kubeconfig= as=';

const SHELL = /^(?:(?:.*\/)?(?:sh|r?bash|dash|ash|zsh|ksh|ksh93|mksh|oksh|yash|fish|csh|tcsh)|\$(?:SHELL|BASH|0))$/;
const SHELL_VARIABLE = /^\$\{SHELL(?::?-[\w/]*sh)?\}$/;

type Rule = (words: readonly string[]) => boolean;

/** Whether these words, run on a terminal, give an interactive shell. */
export function isShellCall([program = '', ...words]: readonly string[]): boolean {
  if (isShell(program)) return readProgramArguments(words, SHELL_OPTIONS)?.operands.length === 0;
  return LAUNCHERS.get(program.slice(program.lastIndexOf('/') + 1))?.(words) ?? false;
}

export function isShell(program: string): boolean {
  return SHELL.test(program) || SHELL_VARIABLE.test(program);
}

function rule(known: string, judge: (given: ProgramArguments) => boolean, place?: 'anywhere'): Rule {
  return (words) => {
    const given = readProgramArguments(words, known, place);
    return given !== undefined && judge(given);
  };
}

function has({ options }: ProgramArguments, ...names: string[]): boolean {
  return names.some((name) => options.has(name));
}

function runsShell({ operands }: ProgramArguments): boolean {
  return isShellCall(operands);
}

function defaultsToShell(command: readonly string[]): boolean {
  return command.length === 0 || isShellCall(command);
}

function withoutAssignments(words: readonly string[]): readonly string[] {
  const start = words.findIndex((word) => !/^\w+=/.test(word));
  return start < 0 ? [] : words.slice(start);
}

function elevates(given: ProgramArguments): boolean {
  const command = withoutAssignments(given.operands);
  return has(given, 'i', 's', 'login', 'shell') ? defaultsToShell(command) : isShellCall(command);
}

function switchesUser(given: ProgramArguments): boolean {
  if (has(given, 'u', 'user')) return runsShell(given);
  return given.operands.length <= 1 && isShell(given.options.get('s') ?? given.options.get('shell') ?? 'sh');
}

function entersContainer(given: ProgramArguments, command: readonly string[]): boolean {
  return has(given, 'i', 'interactive', 'stdin') && has(given, 't', 'tty') && isShellCall(command);
}

const dockerExec = rule(DOCKER_EXEC_OPTIONS, (given) => entersContainer(given, given.operands.slice(1)));
const docker = rule(DOCKER_OPTIONS, ({ operands }) => {
  const [verb, ...words] = operands[0] === 'container' ? operands.slice(1) : operands;
  return verb === 'exec' && dockerExec(words);
});
const kubectl = rule(
  KUBECTL_OPTIONS,
  (given) => given.operands[0] === 'exec' && entersContainer(given, given.operands.slice(2)),
  'anywhere',
);

const LAUNCHERS: ReadonlyMap<string, Rule> = new Map([
  ['exec', rule('c l a=', runsShell)],
  ['command', rule('p', runsShell)],
  ['nice', rule('n= adjustment=', runsShell)],
  ['busybox', isShellCall],
  [
    'env',
    rule('- i u= C= ignore-environment unset= chdir=', (given) => isShellCall(withoutAssignments(given.operands))),
  ],
  ['sudo', rule(SUDO_OPTIONS, elevates)],
  ['doas', rule('s n u=', elevates)],
  ['su', rule(SU_OPTIONS, switchesUser, 'anywhere')],
  ['runuser', rule(`${SU_OPTIONS} u= user=`, switchesUser, 'anywhere')],
  ['newgrp', rule('-', ({ operands }) => operands.length <= 1)],
  ['chroot', rule('userspec= groups=', ({ operands }) => operands.length > 0 && defaultsToShell(operands.slice(1)))],
  ['nsenter', rule(NSENTER_OPTIONS, ({ operands }) => defaultsToShell(operands))],
  ['docker', docker],
  ['podman', docker],
  ['kubectl', kubectl],
]);
