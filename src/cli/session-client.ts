// This is what `-s NAME` and `--sessions` do in the calling process.
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { type Caller, EXIT, print } from '../server/caller.js';
import { converse, forwardCall } from '../server/client.js';
import { PROTOCOL } from '../server/protocol.js';
import { checkFolder, connectTo, makeFolder, sessionFolder, sessionNames, socketPath } from '../server/sockets.js';
import { plainText } from '../text/clean.js';
import { descriptorsToLend } from '../text/descriptors.js';
import { HiveError, UsageError } from '../text/errors.js';
import { settlesWithin } from '../time/waits.js';
import { type Arguments, refuseAllBut } from './arguments.js';

/** The first argument of a session's own process. It is no option for users. */
export const SERVE = '--serve-session';
/** A session that is just ending may refuse a call, which then starts a new one. */
const ATTEMPTS = 3;
const STATUS_MS = 3000;
const CLOSE_MS = 20_000;

/**
 * A call starts a session only if it says which hosts it means. After a typo in the name, or once the session has idled
 * out, `-a` with a command would otherwise mean the whole inventory.
 */
export function checkCanStart(name: string, { values, hosts, command }: Arguments, { isOnTerminal }: Caller): void {
  const named =
    hosts.length > 0 ||
    (['sets', 'groups', 'hostfiles', 'inventories', 'demo'] as const).some((option) => values.has(option));
  if (values.has('list') || !(named || (!command && (values.has('all') || isOnTerminal))))
    throw new UsageError(`there is no session "${name}"; start it with: hive -s ${name} HOSTS`);
}

export function isSessionCall({ values }: Arguments): boolean {
  const wantsText = values.has('help') || values.has('version') || values.has('completion');
  return !wantsText && (values.has('session') || values.has('sessions'));
}

export async function callSession(caller: Caller, parsed: Arguments): Promise<number> {
  if (parsed.values.has('sessions')) return listSessions(caller, parsed);
  const name = parsed.values.get('session')?.at(-1) ?? '';
  const folder = sessionFolder(caller);
  const path = socketPath(folder, name);
  const connect = async (): Promise<Socket | undefined> => (checkFolder(folder) ? connectTo(path) : undefined);
  if (parsed.values.has('close')) return close(parsed, name, await connect());
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    let socket = await connect();
    if (!socket) {
      checkCanStart(name, parsed, caller);
      makeFolder(folder);
      await startServer(path);
      socket = await connect();
    }
    const { greeting, status } = socket ? await forwardWithDescriptors(socket, caller, parsed) : {};
    if (!greeting) continue;
    if (greeting.protocol !== PROTOCOL) {
      throw new UsageError(
        `the session "${name}" runs hive ${plainText(greeting.version)}, which this one can only list and close: hive -s ${name} --close`,
      );
    }
    if (status !== undefined) return status;
    const lost = `hive: the session "${name}" has died. What it was running may or may not have ended, and is not sent again\n`;
    await print(caller.stderr, lost);
    return EXIT.unreachable;
  }
  throw new HiveError(`the session "${name}" ended before it took the call; nothing was run`);
}

async function forwardWithDescriptors(
  socket: Socket,
  caller: Caller,
  { values, hosts, command = [] }: Arguments,
): ReturnType<typeof forwardCall> {
  // A shell command's paths are on the hosts.
  const localWords = command[0]?.startsWith(':') ? command.flatMap((word) => word.split(' ')) : [];
  const descriptors = descriptorsToLend([...[...values.values()].flat(), ...hosts, ...localWords]);
  if (descriptors.length === 0) return forwardCall(socket, caller);
  const { lendDescriptors } = await import('../server/lent-descriptors.js');
  return lendDescriptors(descriptors, () => forwardCall(socket, caller));
}

async function listSessions(caller: Caller, parsed: Arguments): Promise<number> {
  refuseAllBut(parsed, 'sessions', ['json', 'colour']);
  const folder = sessionFolder(caller);
  const describe = async (name: string): Promise<string> => {
    const socket = await connectTo(socketPath(folder, name));
    const reply = socket && converse(socket, { type: 'status' });
    if (reply && !(await settlesWithin(reply, STATUS_MS))) {
      await print(caller.stderr, `hive: the session "${name}" does not answer\n`);
      return '';
    }
    const { hosts, pid } = (await reply)?.greeting ?? {};
    if (pid === undefined) return '';
    return `${parsed.values.has('json') ? JSON.stringify({ name, hosts, pid }) : plainText(`${name}  ${hosts}  (pid ${pid})`)}\n`;
  };
  await print(caller.stdout, (await Promise.all(sessionNames(folder).map(describe))).join(''));
  return EXIT.ok;
}

async function close(parsed: Arguments, name: string, socket: Socket | undefined): Promise<number> {
  refuseAllBut(parsed, 'close', ['session', 'json', 'colour']);
  if (!socket) throw new UsageError(`there is no session "${name}"`);
  if (await settlesWithin(converse(socket, { type: 'close' }), CLOSE_MS)) return EXIT.ok;
  throw new HiveError(`the session "${name}" does not answer; its process may be stopped`);
}

/** Resolves once some server listens at `path`. The new one closes descriptor 3 then, or first writes there why it cannot. */
async function startServer(path: string): Promise<void> {
  const [{ spawn }, { text }] = await Promise.all([import('node:child_process'), import('node:stream/consumers')]);
  const server = spawn(process.execPath, [...process.execArgv, process.argv[1] ?? '', SERVE, path], {
    detached: true,
    stdio: ['ignore', 'ignore', 'ignore', 'pipe'],
  });
  await once(server, 'spawn');
  const complaint = await text(server.stdio[3] as Socket);
  if (complaint !== '') throw new UsageError(`cannot start the session: ${complaint}`);
}
