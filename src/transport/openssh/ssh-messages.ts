import { closeSync, openSync, readSync } from 'node:fs';
import type { Peer } from '../connection/ssh-connection.js';

/** Enough for ssh's longest warning, which is about a changed host key. */
const MAX_TEXT = 8192;
/**
 * Makes ssh log the server's greeting, its key, each refusal of a way to log in, and the address that was logged in to.
 * From 9.5, nothing else tells a server that sheds load from one that hangs up later.
 */
export const LOG_STEPS = `LogVerbose=${[
  'kex.c:kex_exchange_identification():*',
  'sshconnect.c:verify_host_key():*',
  'sshconnect2.c:input_userauth_failure():*',
  'sshconnect2.c:ssh_userauth2():*',
].join()}`;
const STEP = /^(debug\d: )?\w+\.c:(\w+)\(\):\d+(?: \([^)]*\))?: (.*\n)/;
const NOT_WORTH_SHOWING = /^(Warning: Permanently added|Permission denied, please try again|Authenticated (using|to))/;
/** WarnWeakCrypto's lines start so. */
const WARNING = '** ';

export function isOnlyWarning(text: string): boolean {
  return text.split('\n').every((line) => line === '' || line.startsWith(WARNING));
}

const buffer = Buffer.allocUnsafe(MAX_TEXT);

interface News {
  gotFurther: boolean;
  /** All that was said before any try to log in, if some of that is new. It is mostly a legal notice. */
  banner: string;
  /** What was said after one, such as where to approve the login. */
  reply: string;
}

/** What ssh and its proxy write to stderr, which is a file that can be read after its name is gone. */
export class SshMessages {
  /** The machine that ssh has reached, as far as it says. */
  peer: Peer = {};
  #fd: number | undefined;
  #stage: 'unknown' | 'connecting' | 'greeted' | 'trying';
  #text = '';

  constructor(path: string, logsSteps: boolean) {
    this.#fd = openSync(path, 'a+', 0o600);
    this.#stage = logsSteps ? 'connecting' : 'unknown';
  }

  /** Whether the server has sent its greeting. Undefined where this ssh does not say. */
  get wasGreeted(): boolean | undefined {
    return this.#stage === 'unknown' ? undefined : this.#stage !== 'connecting';
  }

  /** All since `forget`. */
  text(): string {
    this.read();
    return this.#text;
  }

  forget(): void {
    this.#text = '';
  }

  read(): News {
    const news = { gotFurther: false, banner: '', reply: '' };
    // A banner need not end its last line.
    const text = this.#readFile().replace(/(?<=[^\n])debug\d: \w+\.c:/g, '\n$&');
    for (const written of text.match(/[^\n]*\n|[^\n]+/g) ?? []) {
      const [, debug, source, message = written] = STEP.exec(written) ?? [];
      const stage = this.#stage;
      if (source === 'input_userauth_failure') this.#stage = 'trying';
      else if (source && message.startsWith('Remote protocol version')) this.#stage = 'greeted';
      this.#notePeer(source, message);
      news.gotFurther ||= stage !== this.#stage;
      if (debug || source === 'input_userauth_failure' || NOT_WORTH_SHOWING.test(message)) continue;
      this.#text = (this.#text + (source ? `${source}: ${message}` : message)).slice(-MAX_TEXT);
      if (this.#stage === 'trying' || message.startsWith(WARNING)) news.reply += message;
      else news.banner = this.#text;
    }
    // The server has not stopped at its banner.
    return this.#stage === 'trying' ? { ...news, banner: '' } : news;
  }

  close(): void {
    this.read();
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }

  #notePeer(source: string | undefined, message: string): void {
    if (source === 'verify_host_key') this.peer = { hostKey: /SHA256:[\w+/]+/.exec(message)?.[0] ?? this.peer.hostKey };
    const address = source === 'ssh_userauth2' && /^Authenticated to \S+ \(\[(.*?)\]/.exec(message)?.[1];
    if (address) this.peer = { ...this.peer, address };
  }

  #readFile(): string {
    let text = '';
    for (let length = MAX_TEXT; this.#fd !== undefined && length === MAX_TEXT; ) {
      length = readSync(this.#fd, buffer);
      text = text.slice(-4 * MAX_TEXT) + buffer.toString('utf8', 0, length);
    }
    return text.replaceAll('\r', '');
  }
}
