import { spawn } from 'node:child_process';
import { connect, type Socket } from 'node:net';
import { Duplex, type Readable, type Writable } from 'node:stream';
import { excerpt } from '../../text/clean.js';
import { causeOf, codeOf, HiveError, LoginError } from '../../text/errors.js';
import { setDeadline } from '../../time/waits.js';
import { LONGEST_SILENCE_MS } from '../config/settings.js';
import type { SshConnection } from '../connection/ssh-connection.js';
import type { Login } from '../login/login.js';
import { ConnectFailed, DroppedBeforeGreeting } from '../login/login-errors.js';
import { familyOf, type Resolver } from './resolver.js';

/** Enough of a ProxyCommand's complaints for an error message. */
const MAX_COMPLAINT = 2000;

/** A byte stream to an SSH server. */
export interface ServerStream {
  readonly stream: Duplex;
  /** The server's IP address, where no proxy stands between. */
  readonly address?: string;
  /** Why it has closed, where that was not the server's doing. */
  whyClosed(): string | undefined;
}

function connectFailure(error: unknown, port: number): LoginError {
  const code = codeOf(error);
  if (code === 'ECONNRESET') return new DroppedBeforeGreeting('the server reset the connection');
  if (code === 'EMFILE') return new LoginError('cannot connect: too many open files on this machine', { cause: error });
  if (code === 'ENFILE')
    return new LoginError(
      'cannot connect: the system is out of descriptors; raise the sysctl fs.file-max or kern.maxfiles',
    );
  const hint = code === 'ECONNREFUSED' ? '; is sshd running there?' : '';
  return new ConnectFailed(`cannot connect to port ${port}: ${causeOf(error)}${hint}`);
}

function dial(
  login: Login,
  address: string,
  localAddress: string | undefined,
  limitMs: number | undefined,
): Promise<Socket> {
  const { port, tcpKeepalive } = login.settings;
  return new Promise((resolve, reject) => {
    const socket = connect({
      host: address,
      port,
      localAddress,
      noDelay: true,
      keepAlive: tcpKeepalive,
      // Node has the kernel give up 10 s after its probes start, which must not cut a wait for a silent host short.
      keepAliveInitialDelay: LONGEST_SILENCE_MS,
    });
    const fail = (error: LoginError): void => {
      cancel?.();
      socket.destroy();
      reject(error);
    };
    const timedOut = (): void => fail(new ConnectFailed(`cannot connect to port ${port}: timed out`));
    const onError = (error: Error): void => fail(connectFailure(error, port));
    const cancel = limitMs === undefined ? undefined : setDeadline(limitMs, timedOut);
    const forget = login.onEnd(fail);
    socket.on('error', onError).once('connect', () => {
      cancel?.();
      forget();
      resolve(socket.off('error', onError));
    });
  });
}

export async function connectDirectly(login: Login, resolver: Resolver): Promise<ServerStream> {
  const { hostname, port, family, fixedAddress, bindAddress, connectTimeoutMs } = login.settings;
  login.setStage('looking up the host name');
  const addresses = fixedAddress ? [fixedAddress] : await login.during(resolver.addressesOf(hostname, family));
  const sources =
    bindAddress === undefined
      ? undefined
      : await login.during(
          resolver.addressesOf(bindAddress, family).catch((error: Error) => {
            throw new LoginError(`BindAddress ${excerpt(bindAddress)}: ${error.message}`);
          }),
        );
  // A dead first address must leave time for the others.
  const limitMs = connectTimeoutMs ?? (addresses.length > 1 ? login.timeoutMs / (addresses.length + 1) : undefined);
  let failure: unknown;
  for (const address of addresses) {
    login.explain(`the address is ${address}`);
    login.setStage(`connecting to port ${port}`);
    const source = sources?.find((source) => familyOf(source) === familyOf(address)) ?? sources?.[0];
    try {
      return { stream: await dial(login, address, source, limitMs), address, whyClosed: () => undefined };
    } catch (error) {
      if (!(error instanceof ConnectFailed)) throw error;
      failure ??= error;
    }
  }
  throw failure;
}

/** Joins two streams into one that closes at once when destroyed, however stuck they are. */
function joined(input: Readable, output: Writable, destroyed: () => void): Duplex {
  const stream = new Duplex({
    read: () => input.resume(),
    write: (chunk, _encoding, done) => output.write(chunk, () => done()),
    destroy(error, done) {
      destroyed();
      done(error);
    },
  });
  input.on('data', (chunk) => stream.destroyed || stream.push(chunk) || input.pause());
  return stream;
}

export function connectByCommand(login: Login, command: string, agent: string | undefined): Promise<ServerStream> {
  login.setStage('waiting for the ProxyCommand');
  return new Promise((resolve, reject) => {
    // A Ctrl-C at the terminal is meant for the remote command, and must not cut the line to it.
    const script = `trap '' INT; exec "$0" -c "exec $1"`;
    const child = spawn('/bin/sh', ['-c', script, process.env.SHELL || '/bin/sh', command], {
      env: { ...process.env, SSH_AUTH_SOCK: agent },
    });
    child.on('error', (error) =>
      reject(new LoginError(`cannot start the ProxyCommand: ${causeOf(error)}`, { cause: error })),
    );
    child.once('spawn', () => {
      let complaint = '';
      let why: string | undefined;
      const stream = joined(child.stdout, child.stdin, () => {
        for (const pipe of [child.stdin, child.stdout, child.stderr]) pipe.destroy();
        child.kill('SIGHUP');
        child.unref();
      });
      const complain = (text: string): void => {
        complaint = (complaint + text).slice(-MAX_COMPLAINT);
      };
      // It may say where to approve the login.
      const show = (): void => login.showIfStalled(complaint);
      child.stderr.setEncoding('utf8').on('data', complain).on('data', show);
      login.onEnd(() => child.stderr.off('data', show));
      child.stdin.on('error', (error) => codeOf(error) === 'EPIPE' || complain(causeOf(error)));
      child.on('close', (code, signal) => {
        if (code !== 0) why = `the ProxyCommand failed: ${excerpt(complaint) || (signal ?? `exit ${code}`)}`;
        stream.push(null);
      });
      resolve({ stream, whyClosed: () => why });
    });
  });
}

export async function connectThrough(login: Login, hop: SshConnection, hopName: string): Promise<ServerStream> {
  const { hostname, port } = login.settings;
  login.setStage(`connecting through ${hopName}`);
  const opening = hop.openTunnel(hostname, port);
  const tunnel = await login.during(opening).catch((error: unknown) => {
    void opening.then(
      (late) => late.destroy(),
      () => undefined,
    );
    if (error instanceof LoginError || !(error instanceof HiveError)) throw error;
    throw new ConnectFailed(
      `jump host ${hopName}: ${error.message.replace(/^.* port \d+/, `cannot reach port ${port}`)}`,
    );
  });
  // The connection inside the tunnel knows whether work runs, and closes the tunnel when it gives up.
  const release = hop.holdOpen();
  const stream = joined(tunnel, tunnel, () => {
    release();
    forget();
    tunnel.destroy();
    tunnel.resume();
  });
  const forget = hop.onLoss(() => stream.destroy());
  tunnel.on('end', () => stream.push(null)).on('error', (error) => stream.destroy(error));
  const whyClosed = (): string | undefined => {
    const why = hop.closedBecause ?? (hop.isSilent ? 'the host has not answered for some time' : undefined);
    return why && `jump host ${hopName}: ${why}`;
  };
  return { stream, whyClosed };
}
