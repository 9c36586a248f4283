import { homedir } from 'node:os';
import { causeOf, LoginError } from '../../text/errors.js';
import { newToken } from '../../text/token.js';
import { homeDiffers, sshAccepts, sshArguments } from '../config/ssh-command.js';
import { type Pty, spawnPty } from '../local/pty.js';
import type { Login } from '../login/login.js';
import { promptIn, type SshPrompt } from './prompts.js';

/** Enough for ssh's longest warning, which is about a changed host key. */
const MAX_TEXT = 8192;
/** ssh writes a prompt in one piece, so a short silence shows that it is whole. */
const KNOWN_PROMPT_QUIET_MS = 15;
/** An unfinished line of no known form is a question only if it stays unfinished. */
const OTHER_PROMPT_QUIET_MS = 400;
const NO_FORK = 'ForkAfterAuthentication=no';
/** ssh gives some causes, such as having no cipher in common, at the level of banners. This lets just those through. */
const LAST_CAUSE = 'LogVerbose=packet.c:sshpkt_vfatal():*';
const LAST_CAUSE_TAG = /^packet\.c:sshpkt_vfatal\(\):\d+(?: \([^)]*\))?: /gm;

type MasterEvent = SshPrompt | { readonly kind: 'ready' } | { readonly kind: 'ended' };

function masterArguments(
  { host, settings }: Login,
  configFile: string | undefined,
  socket: string,
  mark: string,
): string[] {
  const { keepalive, hostKeys, identityFiles } = settings;
  const quoted = (path: string): string => `"${path.replace(/["\\]/g, '\\$&').replaceAll('%', '%%')}"`;
  const ownFiles = [
    `UserKnownHostsFile=${hostKeys.userFiles.map(quoted).join(' ') || 'none'}`,
    ...identityFiles.filter((path) => path.startsWith(homedir())).map((path) => `IdentityFile=${quoted(path)}`),
  ];
  // These come first, so they outrank the user's.
  const options = [
    'ControlPersist=no',
    ...(sshAccepts(NO_FORK) ? [NO_FORK] : []),
    // ssh runs this once it has logged in and listens on the socket.
    'PermitLocalCommand=yes',
    `LocalCommand=echo ${mark}`,
    // A server's banner could pass for a prompt.
    'LogLevel=ERROR',
    ...(sshAccepts(LAST_CAUSE) ? [LAST_CAUSE] : []),
    // hive decides which questions reach the user, and can answer none after the login.
    'BatchMode=no',
    'UpdateHostKeys=no',
    'FingerprintHash=sha256',
    `ServerAliveInterval=${Math.ceil(keepalive.intervalMs / 1000)}`,
    // With `no`, ssh would go on after a changed key.
    ...(hostKeys.unknown === 'accept' ? ['StrictHostKeyChecking=accept-new'] : []),
    ...(homeDiffers() ? ownFiles : []),
  ];
  return [
    '-M',
    '-N',
    '-T',
    '-S',
    socket,
    ...options.flatMap((option) => ['-o', option]),
    ...sshArguments(host, configFile),
  ];
}

/**
 * An ssh that logs in and then carries the connection. Its terminal is where it asks, and also what ends it, and any
 * proxy of its own, when hive dies.
 */
export class ControlMaster {
  /** What ssh has printed since the last answer. */
  text = '';
  readonly #pty: Pty;
  readonly #mark: string;
  #ended = false;
  /** The rest of the line that was answered may be the answer's echo, which must never be kept. */
  #inAnswer = false;
  #changed: (() => void) | undefined;

  static start(login: Login, configFile: string | undefined, socket: string): ControlMaster {
    const mark = newToken();
    const args = masterArguments(login, configFile, socket, mark);
    const env = { ...process.env, SSH_ASKPASS_REQUIRE: 'never' };
    try {
      return new ControlMaster(spawnPty('ssh', args, { size: { rows: 24, cols: 80 }, env }), mark);
    } catch (error) {
      throw new LoginError(`this host needs OpenSSH: ${causeOf(error)}`, { cause: error });
    }
  }

  constructor(pty: Pty, mark: string) {
    this.#pty = pty;
    this.#mark = mark;
    pty.stdout.setEncoding('utf8').on('data', (chunk: string) => {
      const fresh = this.#inAnswer ? chunk.replace(/^[^\n]*/, '') : chunk;
      this.#inAnswer &&= fresh === '';
      this.text = (this.text + fresh.replaceAll('\r', '')).replace(LAST_CAUSE_TAG, '').slice(-MAX_TEXT);
      this.#changed?.();
    });
    void pty.ended.then(() => {
      this.#ended = true;
      this.#changed?.();
    });
  }

  get ended(): Promise<unknown> {
    return this.#pty.ended;
  }

  /** Waits until ssh asks something, has logged in, or has ended. `notice` gets what it says that needs no answer. */
  next(notice: (line: string) => void): Promise<MasterEvent> {
    return new Promise((resolve) => {
      let timer: NodeJS.Timeout | undefined;
      const settle = (event: MasterEvent): void => {
        this.#changed = undefined;
        resolve(event);
      };
      this.#changed = () => {
        clearTimeout(timer);
        if (this.#ended) return settle({ kind: 'ended' });
        if (this.text.includes(this.#mark)) {
          this.text = '';
          return settle({ kind: 'ready' });
        }
        this.text = this.text.replace(/^(Confirm user presence for key .*)\n/m, (_, line: string) => {
          notice(line);
          return '';
        });
        const prompt = promptIn(this.text);
        const known = prompt?.kind !== 'question' || prompt.party;
        if (prompt) timer = setTimeout(settle, known ? KNOWN_PROMPT_QUIET_MS : OTHER_PROMPT_QUIET_MS, prompt);
      };
      this.#changed();
    });
  }

  answer(text: string): void {
    if (/[\r\n]/.test(text)) throw new LoginError('ssh cannot be given an answer of more than one line');
    this.text = '';
    this.#inAnswer = true;
    // Ctrl-V keeps the terminal from acting on a control character.
    this.#pty.stdin.write(`${text.replace(/[\x00-\x1f\x7f]/g, '\x16$&')}\n`);
  }

  async stop(): Promise<void> {
    this.#pty.close();
    await this.#pty.exited;
  }
}
