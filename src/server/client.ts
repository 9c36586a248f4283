// The calling side of a kept session. It imports little, since each import slows every call's start.
import type { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { causeOf, codeOf, HiveError } from '../text/errors.js';
import type { Caller, CallerOutput, CallerTerminal } from './caller.js';
import { type ClientMessage, type Greeting, PROTOCOL, receive, type ServerMessage, send } from './protocol.js';

/** How a conversation with a session ended. With no greeting, the session has run nothing. */
interface Reply {
  readonly greeting?: Greeting;
  /** The exit status, which is missing if the connection ended before the call did. */
  readonly status?: number;
}

/** Sends a request, and passes on what the server says until it has given an exit status or gone. */
export function converse(
  socket: Socket,
  request: ClientMessage,
  handle: (message: ServerMessage, body: Buffer) => void = () => {},
): Promise<Reply> {
  return new Promise((resolve) => {
    let greeting: Greeting | undefined;
    socket.on('close', () => resolve({ greeting }));
    receive<ServerMessage>(socket, Number.POSITIVE_INFINITY, (message, body) => {
      if (message.type === 'greeting') greeting = message;
      else if (message.type === 'exit') resolve({ greeting, status: message.status });
      else handle(message, body);
    });
    send(socket, request);
  });
}

/** Lends the caller's streams, terminal and signals to one call in the session. */
export async function forwardCall(socket: Socket, caller: Caller): Promise<Reply> {
  const { args, cwd, env, pid, isOnTerminal, stdout, stderr, asker } = caller;
  const factsOf = ({ isTTY, columns }: CallerOutput): { isTTY?: boolean; columns?: number } => ({ isTTY, columns });
  const questions = new Map<number, AbortController>();
  let input: AsyncIterator<Buffer, undefined> | undefined;
  let terminal: CallerTerminal | undefined;
  let failure: unknown;
  const inBackground = (work: Promise<void>): void =>
    void work.catch((error) => {
      failure = error;
      socket.destroy();
    });

  const readOnce = async (stream: Readable): Promise<void> => {
    input ??= stream[Symbol.asyncIterator]();
    const { value } = await input.next().catch((error) => {
      throw new HiveError(`cannot read standard input: ${causeOf(error)}`);
    });
    send(socket, { type: 'stdin' }, value);
  };
  const ask = async ({ id, ...question }: Extract<ServerMessage, { type: 'ask' }>): Promise<void> => {
    const abort = new AbortController();
    questions.set(id, abort);
    const text = await asker?.ask(question, abort.signal);
    questions.delete(id);
    send(socket, { type: 'answer', id, text });
  };
  let editing: Promise<void> | undefined;
  const edit = async (path: string): Promise<void> => {
    try {
      await caller.editor()(path);
      send(socket, { type: 'edited' });
    } catch (error) {
      send(socket, { type: 'edited', failure: causeOf(error) });
    }
  };
  let isRaw = false;
  const lendTerminal = async (): Promise<void> => {
    const [device, { RESTORE }] = await Promise.all([
      caller.openTerminal(true),
      import('../tui/terminal/alternate-screen.js'),
    ]);
    terminal = device;
    // The server may be gone, or too late, when the screen has to be put back.
    device.on('release', () => {
      if (!isRaw) return;
      isRaw = false;
      device.write(RESTORE);
      device.setRawMode(false);
    });
    device.on('data', (chunk) => send(socket, { type: 'keys' }, chunk));
    device.on('resize', () => send(socket, { type: 'size', size: device.size }));
    for (const type of ['resume', 'hangup'] as const) device.on(type, () => send(socket, { type }));
    send(socket, { type: 'size', size: device.size });
  };

  const handle = (message: ServerMessage, body: Buffer): void => {
    if (message.type === 'write') {
      const { stream } = message;
      caller[stream].write(body, (error) =>
        send(socket, {
          type: 'written',
          stream,
          error: error ? { code: codeOf(error), message: causeOf(error) } : undefined,
        }),
      );
    } else if (message.type === 'read') inBackground(readOnce(caller.stdin()));
    else if (message.type === 'ask') inBackground(ask(message));
    else if (message.type === 'edit') editing = edit(message.path);
    else if (message.type === 'withdraw') questions.get(message.id)?.abort();
    else if (message.type === 'take-terminal') inBackground(lendTerminal());
    else if (message.type === 'draw') terminal?.write(body.toString());
    else if (message.type === 'suspend') terminal?.suspend();
    else if (message.type === 'raw') {
      isRaw = message.on;
      terminal?.setRawMode(isRaw);
    }
  };

  // Each write's own callback reports its error to the server.
  for (const stream of new Set([stdout, stderr])) stream.on('error', () => {});
  caller.onSignal((signal) => send(socket, { type: 'signal', signal }));
  const streams = { stdout: factsOf(stdout), stderr: stderr === stdout ? undefined : factsOf(stderr) };
  const request = { protocol: PROTOCOL, args, cwd, env, pid, isOnTerminal, canAsk: asker !== undefined, ...streams };
  const reply = await converse(socket, { type: 'call', umask: process.umask(), canEdit: true, ...request }, handle);
  for (const question of questions.values()) question.abort();
  terminal?.close();
  // The call may have ended while the editor is open, and the user's shell must not get the terminal back before that ends.
  await editing;
  if (failure) throw failure;
  return reply;
}
