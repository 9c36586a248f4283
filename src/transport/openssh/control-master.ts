import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { homeOf } from '../../hosts/files.js';
import { causeOf, LoginError } from '../../text/errors.js';
import { sshAccepts, sshArguments } from '../config/ssh-command.js';
import { configWord } from '../config/syntax.js';
import { homeDiffers } from '../config/tokens.js';
import { checkProgram } from '../local/program.js';
import type { Login } from '../login/login.js';
import { startWithAskpass } from './askpass-console.js';
import type { SshConsole } from './console.js';
import { promptIn, type SshPrompt } from './prompts.js';
import { isOnlyWarning, LOG_STEPS, SshMessages } from './ssh-messages.js';
import { MAX_QUESTION, startOnTerminal } from './terminal-console.js';

/** ssh's messages and its socket are looked at this often. Watching a folder is slow on macOS, and limited on Linux. */
const POLL_MS = 15;
/** An unfinished line of no known form is a question only if it stays so, and a message is no last word. */
const QUIET_MS = 400;
const NO_FORK = 'ForkAfterAuthentication=no';
type MasterEvent = SshPrompt | { readonly kind: 'ready' } | { readonly kind: 'ended' };

interface MasterOptions {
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
    ...identityFiles
      .filter((path) => path.startsWith(homeOf(process.env)))
      .map((path) => `IdentityFile=${quoted(path)}`),
  ];
  return [
    'ControlPersist=no',
    'PermitLocalCommand=no',
    'LogLevel=INFO',
    ...[NO_FORK, LOG_STEPS].filter(sshAccepts),
    // hive decides which questions reach the user, and can answer none after the login.
    'BatchMode=no',
    'UpdateHostKeys=no',
    'FingerprintHash=sha256',
    'VisualHostKey=no',
    `ServerAliveInterval=${Math.ceil(keepalive.intervalMs / 1000)}`,
    // ssh cannot know when work runs, so hive pings the host itself, and is the one to give up on an idle host.
    `ServerAliveCountMax=${keepalive.countAtWork}`,
    // With `no`, ssh would go on after a changed key.
    ...(hostKeys.unknown === 'accept' ? ['StrictHostKeyChecking=accept-new'] : []),
    ...(homeDiffers() ? ownFiles : []),
  ];
}

/**
 * An ssh that logs in and then carries the connection. It asks on a console. All else that it says goes to a file, so
 * that no banner can pass for a question.
 */
export class ControlMaster {
  readonly socket: string;
  readonly messages: SshMessages;
  readonly #console: SshConsole;
  #asked = '';
  #changedAt = 0;
  #ended = false;

  constructor(login: Login, { configFile, folder, agent }: MasterOptions) {
    const stderr = join(folder, 'stderr');
    this.socket = join(folder, 'ssh');
    // These options come first, so they outrank the user's.
    const options = masterOptions(login).flatMap((option) => ['-o', option]);
    const args = ['-M', '-N', '-T', '-S', this.socket, ...options, ...sshArguments(login.host, configFile)];
    const env = { ...process.env, SSH_AUTH_SOCK: agent, SSH_ASKPASS_REQUIRE: 'never' };
    this.messages = new SshMessages(stderr, sshAccepts(LOG_STEPS));
    try {
      checkProgram('ssh', args, { env });
      const start = { args, env, folder, stderr };
      this.#console = startOnTerminal(start) ?? startWithAskpass(start);
    } catch (error) {
      this.messages.close();
      throw new LoginError(`this host needs OpenSSH: ${causeOf(error)}`, { cause: error });
    }
    void this.#console.ended.then(() => {
      this.#ended = true;
    });
  }

  get ended(): Promise<unknown> {
    return this.#console.ended;
  }

  /** Waits until ssh asks something, has logged in, or has ended. What it says meanwhile goes to the login. */
  async next(login: Login): Promise<MasterEvent> {
    let reply = '';
    for (;;) {
      await new Promise((later) => setTimeout(later, POLL_MS));
      if (this.#ended) return { kind: 'ended' };
      // In this order, all that ssh said before the event has been read.
      const event = this.#event();
      const news = this.messages.read();
      if (news.gotFurther) login.advance('ssh was logging in');
      if (news.banner) login.showIfStalled(news.banner);
      if (news.reply) this.#changedAt = performance.now();
      reply = (reply + news.reply).slice(-MAX_QUESTION);
      if (event?.kind === 'question')
        return { ...event, prompt: { ...event.prompt, preamble: reply + event.prompt.preamble } };
      if (!event && (reply === '' || performance.now() - this.#changedAt < QUIET_MS)) continue;
      login.show(reply);
      if (event?.kind === 'ready') this.messages.forget();
      if (event) return event;
      if (!isOnlyWarning(reply)) login.allowForApproval();
      reply = '';
    }
  }

  answer(text: string): void {
    if (/[\r\n]/.test(text)) throw new LoginError('ssh cannot be given an answer of more than one line');
    this.#asked = '';
    this.messages.forget();
    this.#console.answer(text);
  }

  async stop(): Promise<void> {
    this.messages.close();
    await this.#console.stop();
  }

  #event(): MasterEvent | undefined {
    // ssh listens only once it has logged in.
    if (existsSync(this.socket)) return { kind: 'ready' };
    const fresh = this.#console.read();
    if (fresh !== '') this.#changedAt = performance.now();
    this.#asked = (this.#asked + fresh.replaceAll('\r', '')).slice(-MAX_QUESTION);
    const prompt = promptIn(this.#asked);
    // ssh writes a prompt in one piece, so a short silence shows that it is whole.
    const quietMs = prompt?.kind !== 'question' || prompt.party ? POLL_MS : QUIET_MS;
    return performance.now() - this.#changedAt >= quietMs ? prompt : undefined;
  }
}
