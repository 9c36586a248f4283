import { spawn } from 'node:child_process';

type Environment = Readonly<Record<string, string | undefined>>;

interface ClipboardProgram {
  readonly argv: readonly [string, ...string[]];
  readonly env?: Environment;
  /** Whether it reaches the user's own clipboard when hive itself runs over SSH. */
  isForwarded(env: Environment): boolean;
}

/** ssh sets a display such as `localhost:10.0`. One such as `:0` is this machine's own. */
const hasForwardedDisplay = ({ DISPLAY = '' }: Environment): boolean => /^[^:/]+:/.test(DISPLAY);

const PROGRAMS: readonly ClipboardProgram[] = [
  // pbcopy reads its input in the locale's encoding.
  { argv: ['pbcopy'], env: { LC_ALL: 'en_US.UTF-8' }, isForwarded: () => false },
  { argv: ['wl-copy', '--type', 'text/plain;charset=utf-8'], isForwarded: () => false },
  { argv: ['xclip', '-selection', 'clipboard'], isForwarded: hasForwardedDisplay },
  { argv: ['xsel', '--clipboard', '--input'], isForwarded: hasForwardedDisplay },
  { argv: ['termux-clipboard-set'], isForwarded: () => false },
];
// These programs end at once, unless their display does not answer.
const TIME_LIMIT_MS = 3000;

/** Gives the text to the first clipboard program that takes it. False if there is none, or if all of them fail. */
export async function copyWithProgram(text: string, env: Environment): Promise<boolean> {
  const isOverSsh = Boolean(env.SSH_CONNECTION || env.SSH_TTY);
  for (const program of PROGRAMS) {
    if ((!isOverSsh || program.isForwarded(env)) && (await takes(program, text, env))) return true;
  }
  return false;
}

function takes(
  { argv: [name, ...args], env: own }: ClipboardProgram,
  text: string,
  env: Environment,
): Promise<boolean> {
  return new Promise((resolve) => {
    // xclip and wl-copy leave a process behind that holds the text. It must outlive hive, and hold none of its pipes.
    const child = spawn(name, args, {
      env: { ...env, ...own },
      cwd: '/',
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
      signal: AbortSignal.timeout(TIME_LIMIT_MS),
      killSignal: 'SIGKILL',
    });
    child.on('error', () => resolve(false)).on('exit', (code) => resolve(code === 0));
    // With no file descriptors left, the child has no input and reports its own error.
    child.stdin?.on('error', () => resolve(false)).end(text);
  });
}
