// This file finds the commands that a program would run in its turn, as far as its arguments show. In doubt, it gives
// every reading.
import { isShell } from './programs.js';

export interface Wrapped {
  readonly commands: readonly (readonly string[])[];
  /** These are pieces of shell text that the program would give to a shell. */
  readonly scripts: readonly string[];
  /** The program's arguments name no command, so it may take commands from its input. */
  readonly readsInput: boolean;
}

/**
 * Programs that run the rest of their arguments: the letters of the options that take a value, then a pattern for each
 * operand that comes before the command.
 */
const WRAPPERS: ReadonlyMap<string, readonly string[]> = new Map(
  Object.entries({
    'sudo run0': 'CDRTUghprtu',
    doas: 'Cau',
    env: 'CPu',
    exec: 'a',
    'nice watch': 'n',
    ionice: 'cn',
    time: 'fo',
    stdbuf: 'eio',
    timeout: 'ks .',
    chrt: 'DPT \\d',
    flock: 'Ew .',
    'chroot taskset sg gosu su-exec setuidgid runcon repeat faketime': '- .',
    xargs: 'EILPadns',
    parallel: 'ISajnN',
    nsenter: 'GSt',
    unshare: 'GRSw',
    numactl: 'CNimp',
    runuser: 'Ggu',
    'strace ltrace': 'EIOPSXabeopsu',
    'systemd-run': 'EHMpu',
    sshpass: 'Pdfp',
    screen: 'STchpt',
    tmux: 'LScefnstxy ^(new|split|send|run)',
    ssh: 'BDEFIJLOPQRSWbceilmopw .',
    'docker podman nerdctl': 'Hcepuvw ^(exec|run)$ .',
    'kubectl oc lxc incus': 'cn ^exec$ .',
    ip: '- ^(netns|vrf)$ ^exec$ .',
    'nohup setsid command builtin busybox eval trap pkexec setpriv prlimit systemd-inhibit fakeroot unbuffer': '-',
    'chronic daemonize caffeinate noglob nocorrect coproc if while until ! {': '-',
  }).flatMap(([names, usage]) => names.split(' ').map((name) => [name, usage.split(' ')] as const)),
);
/** These join their arguments and give them to a shell. */
const JOINING = new Set(['eval', 'ssh', 'watch', 'parallel']);
/** Besides the shells, these take shell text after `-c`. */
const TAKING_SCRIPT = new Set(['su', 'runuser', 'script', 'rbash']);
const READING_INPUT = new Set(['at', 'batch', 'source', '.']);
const SCRIPT_OPTION = /^(?:-[a-zA-Z]*?c|--(?:session-)?command=?)/;
const FIND_ACTION = /^-(?:exec|ok)(?:dir)?$/;

export function wrappedBy(program: string, args: readonly string[]): Wrapped {
  if (program === 'find') return { commands: findActions(args), scripts: [], readsInput: false };
  const usage = WRAPPERS.get(program);
  const onlyLooks = program === 'command' && /^-p?[vV]/.test(args[0] ?? '');
  const commands = usage && !onlyLooks ? commandStarts(args, usage).map((start) => args.slice(start)) : [];
  // A first word with blanks in it is shell text, as after `flock -c` or `env -S`.
  const scripts = commands.filter(([first = '']) => JOINING.has(program) || /[\s;&|]/.test(first));
  const shell = isShell(program) || TAKING_SCRIPT.has(program) ? shellScripts(program, args) : undefined;
  return {
    commands,
    scripts: [...scripts.map((words) => words.join(' ')), ...(shell?.scripts ?? [])],
    readsInput: shell?.readsInput ?? (READING_INPUT.has(program) || commands.some(({ length }) => length === 0)),
  };
}

/** A long option may or may not take the next word, so there can be several. */
function commandStarts(args: readonly string[], [valued = '', ...operands]: readonly string[]): number[] {
  const starts: number[] = [];
  const readings = [{ at: 0, passed: 0 }];
  for (const { at, passed } of readings) {
    const word = args[at];
    const operand = operands[passed];
    if (word?.startsWith('-')) {
      const isLong = word.startsWith('--');
      const valueAt = [...word].findIndex((letter, index) => index > 0 && valued.includes(letter));
      readings.push({ at: at + (!isLong && valueAt === word.length - 1 ? 2 : 1), passed });
      if (/^--[^=]+$/.test(word) && /^[^-]/.test(args[at + 1] ?? '')) readings.push({ at: at + 2, passed });
    } else if (operand === undefined) {
      starts.push(at);
    } else if (word !== undefined && new RegExp(operand).test(word)) {
      readings.push({ at: at + 1, passed: passed + 1 });
    }
  }
  return starts;
}

function shellScripts(program: string, args: readonly string[]): Omit<Wrapped, 'commands'> {
  const at = args.findIndex((word) => SCRIPT_OPTION.test(word));
  if (at < 0) {
    const runsFile = isShell(program) && /^[\w./~]/.test(args[0] ?? '') && args[0] !== '/dev/stdin';
    return { scripts: [], readsInput: !runsFile };
  }
  const [script = '', ...rest] = args.slice(at + 1).filter((word) => !/^[-+][-\w]*$/.test(word));
  // The script may run its own arguments, as `sh -c '"$@"' sh reboot` does.
  const passedOn = /\$[0-9@*]/.test(script) ? [rest.join(' '), rest.slice(1).join(' ')] : [];
  return { scripts: [args[at]?.replace(SCRIPT_OPTION, '') ?? '', script, ...passedOn], readsInput: false };
}

function findActions(args: readonly string[]): string[][] {
  return args.flatMap((word, at) => {
    if (!FIND_ACTION.test(word)) return [];
    const end = args.findIndex((other, index) => index > at && (other === ';' || other === '+'));
    return [args.slice(at + 1, end < 0 ? undefined : end)];
  });
}
