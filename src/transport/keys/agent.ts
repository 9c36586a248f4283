import { rmSync, symlinkSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import { join, resolve } from 'node:path';
import pLimit from 'p-limit';
import { codeOf } from '../../text/errors.js';
import { USUAL_AGENT } from '../config/settings.js';
import { makeSshFolder, removeSshFolder } from '../config/ssh-command.js';
import { readFields, uint32, writeFields } from '../wire-format.js';

const LIST_KEYS = 11;
const KEYS = 12;
const SIGN = 13;
const SIGNATURE = 14;
const EXTENSION = 27;
const SIGN_FLAGS: Readonly<Record<string, number>> = { 'rsa-sha2-256': 2, 'rsa-sha2-512': 4 };
/** OpenSSH's limit for a message from an agent. */
const MAX_REPLY = 256 * 1024;
/** Agents answer one request at a time, and some have a very short queue for connections. */
const PARALLEL_REQUESTS = 4;
/** One burst of logins shares a listing; a later one sees keys that were added since. */
const LISTING_LIFE_MS = 2000;

export interface AgentKey {
  readonly blob: Buffer;
  readonly comment: string;
}

/** What proves to an agent which host a connection leads to. It comes from the connection's first key exchange. */
export interface SshSession {
  readonly id: Buffer;
  readonly hostKey: Buffer;
  readonly signature: Buffer;
}

/** The agent has answered, and its answer is no. */
export class AgentRefused extends Error {}

/** Sends one message, and resolves to the reply. */
function ask(socket: Socket, type: number, body: readonly Buffer[]): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    let received = Buffer.alloc(0);
    const hungUp = (): void => reject(new Error('it hung up'));
    const take = (chunk: Buffer): void => {
      received = Buffer.concat([received, chunk]);
      const [reply] = readFields(received);
      if (reply) {
        socket.off('data', take).off('close', hungUp);
        resolve(reply);
      } else if (received.length > MAX_REPLY) {
        socket.destroy(new Error('its reply is too long'));
      }
    };
    socket.on('data', take).on('close', hungUp).on('error', reject);
    socket.write(writeFields(Buffer.concat([Buffer.of(type), ...body])));
  });
}

/** Tells the agent where this socket's requests go or come from. An agent without restricted keys may refuse that. */
async function bind(
  socket: Socket,
  { hostKey, id, signature }: SshSession,
  use: 'login' | 'forwarding',
): Promise<void> {
  const fields = writeFields('session-bind@openssh.com', hostKey, id, signature);
  await ask(socket, EXTENSION, [fields, Buffer.of(use === 'forwarding' ? 1 : 0)]);
}

/** A connection to the agent for a host's own requests. Unless it is told so, the agent takes them for the user's. */
export async function connectForHost(path: string, session: SshSession): Promise<Socket> {
  const socket = connect(path);
  await bind(socket, session, 'forwarding');
  return socket;
}

/** A client for ssh-agent. ssh2's own hides the certificates and security keys, of which we must know. */
export class Agent {
  readonly #path: string;
  readonly #closing: AbortSignal;
  readonly #turn = pLimit(PARALLEL_REQUESTS);
  #listing: { readonly at: number; readonly keys: Promise<AgentKey[]> } | undefined;

  constructor(path: string, closing: AbortSignal) {
    this.#path = path;
    this.#closing = closing;
  }

  keys(): Promise<AgentKey[]> {
    if (!this.#listing || performance.now() - this.#listing.at > LISTING_LIFE_MS) {
      this.#listing = { at: performance.now(), keys: this.#list() };
    }
    return this.#listing.keys;
  }

  /** With `session`, the agent is first told which host the signature is for. */
  async sign(key: Buffer, algorithm: string, data: Buffer, session?: SshSession): Promise<Buffer> {
    const body = [writeFields(key, data), uint32(SIGN_FLAGS[algorithm] ?? 0)];
    const [signature] = readFields(await this.#request(SIGN, body, SIGNATURE, session));
    if (!signature) throw new Error('its reply makes no sense');
    return signature;
  }

  async #list(): Promise<AgentKey[]> {
    const fields = readFields((await this.#request(LIST_KEYS, [], KEYS)).subarray(4));
    return fields.flatMap((blob, at) => (at % 2 === 0 ? [{ blob, comment: String(fields[at + 1] ?? '') }] : []));
  }

  #request(type: number, body: Buffer[], replyType: number, session?: SshSession): Promise<Buffer> {
    return this.#turn(async () => {
      this.#closing.throwIfAborted();
      const socket = connect(this.#path);
      const hangUp = (): void => void socket.destroy();
      this.#closing.addEventListener('abort', hangUp);
      try {
        if (session) await bind(socket, session, 'login');
        const reply = await ask(socket, type, body);
        if (reply[0] !== replyType) throw new AgentRefused('it refused');
        return reply.subarray(1);
      } finally {
        this.#closing.removeEventListener('abort', hangUp);
        hangUp();
      }
    });
  }
}

function answers(path: string): Promise<boolean> {
  return new Promise((settle) => {
    const socket = connect(path, () => {
      socket.destroy();
      settle(true);
    });
    // Any other failure, such as a full queue, leaves the agent in its place.
    socket.on('error', (error) => settle(!/^(ENOENT|ENOTDIR|ECONNREFUSED|ENOTSOCK)$/.test(codeOf(error) ?? '')));
  });
}

/** The agent that SSH_AUTH_SOCK named at the start, or the one that has replaced it. */
export class UsualAgent {
  #path = process.env.SSH_AUTH_SOCK || undefined;
  #linkFolder: string | undefined;

  /** The socket that an agent setting stands for now. */
  pathOf(setting: string | undefined): string | undefined {
    return setting === USUAL_AGENT ? this.#path : setting;
  }

  /** A function that tells whether the setting stands for an agent at the time. */
  isThere(setting: string | undefined): () => boolean {
    return () => this.pathOf(setting) !== undefined;
  }

  /** For a program that will use the agent later. The link always leads to the present one. */
  link(): string {
    if (this.#linkFolder === undefined) {
      this.#linkFolder = makeSshFolder();
      this.#pointLink();
    }
    return join(this.#linkFolder, 'agent');
  }

  async replaceIfGone(path: string): Promise<void> {
    const old = this.#path;
    if (path === old || (old !== undefined && (await answers(old))) || !(await answers(path))) return;
    this.#path = path;
    this.#pointLink();
  }

  close(): void {
    if (this.#linkFolder !== undefined) removeSshFolder(this.#linkFolder);
    this.#linkFolder = undefined;
  }

  #pointLink(): void {
    if (this.#linkFolder === undefined || this.#path === undefined) return;
    const link = join(this.#linkFolder, 'agent');
    rmSync(link, { force: true });
    symlinkSync(resolve(this.#path), link);
  }
}
