import type { Readable, Writable } from 'node:stream';
import type { ServerChannel, Session } from 'ssh2';
import { causeOf } from '../text/errors.js';
import { type Piped, spawnPiped } from '../transport/local/piped.js';
import { type Pty, spawnPty } from '../transport/local/pty.js';
import type { Ending, TerminalSize } from '../transport/transport.js';

/** What a demo host's programs start with. */
export interface Account {
  readonly shell: string;
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
}

/** The signals that the SSH protocol has names for. */
const SSH_SIGNALS = [
  'ABRT',
  'ALRM',
  'FPE',
  'HUP',
  'ILL',
  'INT',
  'KILL',
  'PIPE',
  'QUIT',
  'SEGV',
  'TERM',
  'USR1',
  'USR2',
] as const;
/** As ssh exits when it has nothing better to say. */
const NO_EXIT_CODE = 255;
/** A client that does not know its size sends zeros. */
const FALLBACK_SIZE: TerminalSize = { rows: 24, cols: 80 };
const MAX_DIMENSION = 0xffff;

/** Serves one shell or command. With no listener for them, SFTP and forwarding are refused. */
export function serveSession(session: Session, account: Account, running: Set<Pty | Piped>): void {
  let size: TerminalSize | undefined;
  let started: Promise<Pty | Piped | undefined> | undefined;
  const withProgram = (act: (program: Pty | Piped) => void): void => {
    void started?.then((program) => program && act(program));
  };
  const hangUp = (): void => withProgram((program) => program.close());
  const start = (channel: ServerChannel, args: readonly string[]): void => {
    channel.on('error', hangUp).once('close', hangUp);
    channel.stderr.on('error', hangUp);
    const { shell, ...options } = account;
    const spawn = async (): Promise<Pty | Piped> =>
      size ? spawnPty(shell, args, { ...options, size }) : spawnPiped(shell, args, { ...options, reopenable: true });
    started = spawn().then(
      (program) => {
        running.add(program);
        void program.ended.then(() => running.delete(program));
        void relay(program, channel);
        return program;
      },
      (error: unknown) => {
        (size ? channel : channel.stderr).write(`${causeOf(error)}\n`, () =>
          finish(channel, { kind: 'exit', code: NO_EXIT_CODE }),
        );
        return undefined;
      },
    );
  };

  // A channel's own `close` waits until its input has been read.
  session.once('close', hangUp);
  // `accept` is missing where the client wants no reply.
  session.on('pty', (accept, _reject, asked) => {
    size = sizeFrom(asked);
    accept?.();
  });
  session.on('window-change', (accept, _reject, asked) => {
    withProgram((program) => 'resize' in program && program.resize(sizeFrom(asked)));
    accept?.();
  });
  session.on('signal', (accept, _reject, { name }) => {
    const signal = SSH_SIGNALS.find((known) => known === name);
    if (signal) withProgram((program) => program.kill(`SIG${signal}`));
    accept?.();
  });
  session.once('shell', (accept) => start(accept(), ['-l']));
  session.once('exec', (accept, _reject, { command }) => start(accept(), ['-c', command]));
}

async function relay(program: Pty | Piped, channel: ServerChannel): Promise<void> {
  channel.pipe(program.stdin, { end: 'stderr' in program });
  // ssh2 wakes only one of a channel's two streams when the window opens, so they take turns.
  let turn = Promise.resolve();
  const pump = async (from: Readable, to: Writable): Promise<void> => {
    for await (const chunk of from) {
      turn = turn.then(() => new Promise((written) => to.write(chunk, () => written())));
      await turn;
    }
  };
  await Promise.all([pump(program.stdout, channel), 'stderr' in program && pump(program.stderr, channel.stderr)]);
  finish(channel, await program.ended);
}

function finish(channel: ServerChannel, ending: Ending): void {
  if (ending.kind === 'exit') channel.exit(ending.code);
  else if (ending.kind === 'signal' && SSH_SIGNALS.some((known) => known === ending.signal))
    channel.exit(ending.signal);
  else channel.exit(NO_EXIT_CODE);
  channel.end();
}

function sizeFrom({ rows, cols }: TerminalSize): TerminalSize {
  return {
    rows: Math.min(rows || FALLBACK_SIZE.rows, MAX_DIMENSION),
    cols: Math.min(cols || FALLBACK_SIZE.cols, MAX_DIMENSION),
  };
}
