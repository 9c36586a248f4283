import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { causeOf, LoginError } from '../../text/errors.js';
import { sshAccepts, sshArguments } from '../config/ssh-command.js';
import { configWord } from '../config/syntax.js';
import { homeDiffers } from '../config/tokens.js';
import { checkProgram } from '../local/program.js';
import { type Pty, spawnPty } from '../local/pty.js';
import type { Login } from '../login/login.js';
import { promptIn, type SshPrompt } from './prompts.js';

/** Enough for ssh's longest warning, which is about a changed host key. */
const MAX_TEXT = 8192;
/** ssh's files and its socket are looked at this often. Watching a folder is slow on macOS, and limited on Linux. */
const POLL_MS = 15;
/** An unfinished line of no known form is a question only if it stays so, and a line of the log is no last word. */
const QUIET_MS = 400;
const NO_FORK = 'ForkAfterAuthentication=no';
/** From 9.5, nothing else tells a server that sheds load from one that hangs up later. */
const LOG_GREETING = 'LogVerbose=kex.c:kex_exchange_identification():*';
const GREETING_TAG = /^(debug\d: )?kex\.c:kex_exchange_identification\(\):\d+(?: \([^)]*\))?: (.*\n)/gm;
const NOT_WORTH_SHOWING = /^(Warning: Permanently added|Permission denied, please try again).*\n/gm;

type MasterEvent = SshPrompt | { readonly kind: 'ready' } | { readonly kind: 'ended' };

export interface MasterOptions {
  readonly configFile: string | undefined;
  /** A private folder for the socket and for what ssh says. It is needed only until the login has ended. */
  readonly folder: string;
  readonly agent: string | undefined;
}

function masterOptions({ settings }: Login): string[] {
  const { keepalive, hostKeys, identityFiles } = settings;
  const quoted = (path: string): string => configWord(path.replaceAll('%', '%%'));
  const ownFiles = [
    `UserKnownHostsFile=${hostKeys.userFiles.map(quoted).join(' ') || 'none'}`,
    ...identityFiles.filter((path) => path.startsWith(homedir())).map((path) => `IdentityFile=${quoted(path)}`),
  ];
  return [
    'ControlPersist=no',
    'PermitLocalCommand=no',
    'LogLevel=INFO',
    ...[NO_FORK, LOG_GREETING].filter(sshAccepts),
    // hive decides which questions reach the user, and can answer none after the login.
    'BatchMode=no',
    'UpdateHostKeys=no',
    'FingerprintHash=sha256',
    'VisualHostKey=no',
    `ServerAliveInterval=${Math.ceil(keepalive.intervalMs / 1000)}`,
    // With `no`, ssh would go on after a changed key.
    ...(hostKeys.unknown === 'accept' ? ['StrictHostKeyChecking=accept-new'] : []),
    ...(homeDiffers() ? ownFiles : []),
  ];
}

const readBuffer = Buffer.allocUnsafe(MAX_TEXT);

/** A file that ssh appends to. It can be read after its name is gone. */
class GrowingFile {
  #fd: number | undefined;

  constructor(path: string) {
    this.#fd = openSync(path, 'a+', 0o600);
  }

  /** The end of what was added since the last call. */
  readNew(): string {
    let text = '';
    for (let length = MAX_TEXT; this.#fd !== undefined && length === MAX_TEXT; ) {
      length = readSync(this.#fd, readBuffer);
      text = (text + readBuffer.toString('utf8', 0, length)).slice(-MAX_TEXT);
    }
    return text.replaceAll('\r', '');
  }

  close(): void {
    if (this.#fd !== undefined) closeSync(this.#fd);
    this.#fd = undefined;
  }
}

/**
 * An ssh that logs in and then carries the connection. Its terminal is where it asks, and also what ends it, and any
 * proxy of its own, when hive dies. All else that it says goes to files, so that no banner can pass for a question.
 */
export class ControlMaster {
  readonly socket: string;
  /** Whether the server has sent its greeting. Undefined where this ssh cannot tell. */
  wasGreeted: boolean | undefined = sshAccepts(LOG_GREETING) ? false : undefined;
  readonly #pty: Pty;
  /** ssh's own messages, and a server's instructions for keyboard-interactive. */
  readonly #log: GrowingFile;
  /** Banners, and what a proxy says. */
  readonly #stderr: GrowingFile;
  #said = '';
  #notShown = '';
  #onTerminal = '';
  #changedAt = 0;
  #ended = false;
  /** The rest of the line that was answered may be the answer's echo, which must never be kept. */
  #inAnswer = false;

  constructor(login: Login, { configFile, folder, agent }: MasterOptions) {
    const [log, stderr] = [join(folder, 'log'), join(folder, 'stderr')];
    this.socket = join(folder, 'ssh');
    // These options come first, so they outrank the user's.
    const options = masterOptions(login).flatMap((option) => ['-o', option]);
    const args = ['-M', '-N', '-T', '-S', this.socket, '-E', log, ...options, ...sshArguments(login.host, configFile)];
    const env = { ...process.env, SSH_AUTH_SOCK: agent, SSH_ASKPASS_REQUIRE: 'never' };
    const opened: GrowingFile[] = [];
    try {
      checkProgram('ssh', args, { env });
      this.#log = new GrowingFile(log);
      opened.push(this.#log);
      this.#stderr = new GrowingFile(stderr);
      opened.push(this.#stderr);
      const size = { rows: 24, cols: 80 };
      this.#pty = spawnPty('/bin/sh', ['-c', 'exec ssh "$@" 2>>"$0"', stderr, ...args], { size, env });
    } catch (error) {
      for (const file of opened) file.close();
      throw new LoginError(`this host needs OpenSSH: ${causeOf(error)}`, { cause: error });
    }
    this.#pty.stdout.setEncoding('utf8').on('data', (chunk: string) => {
      const fresh = this.#inAnswer ? chunk.replace(/^[^\n]*/, '') : chunk;
      this.#inAnswer &&= fresh === '';
      this.#onTerminal = (this.#onTerminal + fresh.replaceAll('\r', '')).slice(-MAX_TEXT);
      this.#changedAt = performance.now();
    });
    void this.#pty.ended.then(() => {
      this.#ended = true;
    });
  }

  get ended(): Promise<unknown> {
    return this.#pty.ended;
  }

  /** What ssh has said since the last answer or the login, other than its questions. */
  said(): string {
    this.#read();
    return this.#said;
  }

  /** Waits until ssh asks something, has logged in, or has ended. What it says meanwhile goes to the login. */
  async next(login: Login): Promise<MasterEvent> {
    for (;;) {
      await new Promise((later) => setTimeout(later, POLL_MS));
      if (this.#ended) return { kind: 'ended' };
      const wasGreeted = this.wasGreeted;
      const banner = this.#read();
      if (this.wasGreeted && !wasGreeted) login.advance('ssh was logging in');
      if (banner) login.showIfStalled(this.#said);
      const event = this.#event();
      if (this.#notShown && (event || performance.now() - this.#changedAt > QUIET_MS)) {
        if (event?.kind === 'question') event.prompt.preamble = this.#notShown + event.prompt.preamble;
        else login.show(this.#notShown);
        if (!event && this.wasGreeted) login.allowForApproval();
        this.#notShown = '';
      }
      if (event?.kind === 'ready') {
        this.#said = '';
        this.#stderr.close();
      }
      if (event) return event;
    }
  }

  answer(text: string): void {
    if (/[\r\n]/.test(text)) throw new LoginError('ssh cannot be given an answer of more than one line');
    this.#onTerminal = '';
    this.#said = '';
    this.#inAnswer = true;
    // Ctrl-V keeps the terminal from acting on a control character.
    this.#pty.stdin.write(`${text.replace(/[\x00-\x1f\x7f]/g, '\x16$&')}\n`);
  }

  async stop(): Promise<void> {
    this.#read();
    this.#log.close();
    this.#stderr.close();
    this.#pty.close();
    await this.#pty.exited;
  }

  #event(): MasterEvent | undefined {
    // ssh listens only once it has logged in.
    if (existsSync(this.socket)) return { kind: 'ready' };
    const prompt = promptIn(this.#onTerminal);
    // ssh writes a prompt in one piece, so a short silence shows that it is whole.
    const quietMs = prompt?.kind !== 'question' || prompt.party ? POLL_MS : QUIET_MS;
    return performance.now() - this.#changedAt >= quietMs ? prompt : undefined;
  }

  /** Takes in what is new in the files, and returns what came on stderr. */
  #read(): string {
    const stderr = this.#stderr.readNew();
    const log = this.#log.readNew().replace(GREETING_TAG, (_, debug: string | undefined, line: string) => {
      if (line.startsWith('Remote protocol version')) this.wasGreeted = true;
      return debug || /^(Local version string|Remote protocol version|banner line)/.test(line)
        ? ''
        : `kex_exchange_identification: ${line}`;
    });
    if (log) this.#changedAt = performance.now();
    this.#notShown = (this.#notShown + log.replace(NOT_WORTH_SHOWING, '')).slice(-MAX_TEXT);
    this.#said = (this.#said + stderr + log.replace(NOT_WORTH_SHOWING, '')).slice(-MAX_TEXT);
    return stderr;
  }
}
