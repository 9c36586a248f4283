import type { Socket } from 'node:net';
import { excerpt } from '../../text/clean.js';
import { USUAL_AGENT } from '../config/settings.js';
import { configForSsh, makeSshFolder, removeSshFolder } from '../config/ssh-command.js';
import type { LoggedInClient, SshConnection } from '../connection/ssh-connection.js';
import type { UsualAgent } from '../keys/agent.js';
import type { Identities } from '../keys/identities.js';
import type { KnownHosts } from '../known-hosts/known-hosts.js';
import { type HostKeyReview, refusalOfUnknownKey } from '../known-hosts/review.js';
import { asksForPassword, type Dialogue } from '../login/dialogue.js';
import type { Account } from '../login/keyring.js';
import { type Login, lastWords } from '../login/login.js';
import { ConnectAgain, UserRefused } from '../login/login-errors.js';
import { withRetries } from '../login/retry.js';
import { attachToMaster, connectionOver } from './control-client.js';
import { ControlMaster } from './control-master.js';
import { diagnose, onlyHungUp } from './diagnosis.js';
import type { Party, SshPrompt } from './prompts.js';

/** An answer that took longer than this came from the user, and the server may have given up meanwhile. */
const SLOW_ANSWER_MS = 1000;

interface OpensshContext {
  readonly review: HostKeyReview;
  readonly knownHosts: KnownHosts;
  readonly identities: Identities;
  readonly agent: UsualAgent;
}

/** What stays for as long as the connection lasts. It must not hold on to the login. */
function ownMaster(
  master: ControlMaster,
  socket: Socket,
  forwardsAgent: () => boolean,
): Omit<LoggedInClient, 'client' | 'stream'> {
  return {
    forwardsAgent,
    peer: master.messages.peer,
    whyClosed: () => lastWords(master.messages.text()) || 'the host closed it, or stopped answering',
    release() {
      socket.destroy();
      return master.stop();
    },
  };
}

/** One login with the system's ssh. */
export class OpensshLogin {
  readonly #login: Login;
  readonly #dialogue: Dialogue;
  readonly #context: OpensshContext;
  /** Each as `host fingerprint`. They are kept in case the connection has to be made again. */
  readonly #acceptedKeys = new Set<string>();

  constructor(login: Login, dialogue: Dialogue, context: OpensshContext) {
    this.#login = login;
    this.#dialogue = dialogue;
    this.#context = context;
  }

  run(configFile: string | undefined): Promise<SshConnection> {
    // ssh asks for the touch only where its stderr is a terminal.
    const key = this.#context.identities.securityKeyOf(this.#login);
    if (key) {
      this.#login.show(`touch the security key of ${key} whenever it blinks`);
      this.#login.userNeededFor = 'a touch of the security key';
    }
    return withRetries(this.#login, this.#dialogue, () => this.#connect(configFile));
  }

  async #connect(configFile: string | undefined): Promise<SshConnection> {
    const login = this.#login;
    const { hostKeys, forwardedAgent } = login.settings;
    const { agent, knownHosts } = this.#context;
    const folder = makeSshFolder();
    let started: ControlMaster | undefined;
    try {
      if (hostKeys.unknown === 'accept') knownHosts.prepareForSsh(hostKeys);
      login.setStage('ssh was connecting');
      const master = new ControlMaster(login, {
        configFile: configForSsh(configFile, () => folder),
        folder,
        agent: forwardedAgent === USUAL_AGENT ? agent.link() : agent.pathOf(USUAL_AGENT),
      });
      started = master;
      this.#dialogue.begin(master.stop.bind(master));
      await login.during(this.#converse(master));
      const socket = await attachToMaster(login, master.socket);
      return connectionOver(socket, master.socket, login, ownMaster(master, socket, agent.isThere(forwardedAgent)));
    } catch (error) {
      void started?.stop();
      throw error;
    } finally {
      // Once hive is attached the socket needs no name, so no other program can use it and none is left behind.
      removeSshFolder(folder);
    }
  }

  async #converse(master: ControlMaster): Promise<void> {
    const [login, dialogue] = [this.#login, this.#dialogue];
    const ended = master.ended.then(() => null);
    let lastAnswer: 'none' | 'quick' | 'slow' = 'none';
    for (;;) {
      const event = await master.next(login);
      if (event.kind === 'ready') return dialogue.concluded('accepted');
      if (event.kind !== 'ended') login.advance('ssh was logging in');
      const askedAt = performance.now();
      const answer = event.kind === 'ended' ? null : await Promise.race([this.#answerTo(event, master), ended]);
      if (answer === null) {
        const said = master.messages.text();
        // While ssh waits for an answer, it does not notice that the server has hung up.
        if (lastAnswer === 'slow' && onlyHungUp(said)) {
          dialogue.takeBack();
          throw new ConnectAgain('the server hung up while a question was open');
        }
        if (/Permission denied|Too many authentication failures/.test(said)) dialogue.concluded('refused');
        throw diagnose(said, lastAnswer !== 'none' || master.messages.wasGreeted, login, dialogue.notes);
      }
      lastAnswer = performance.now() - askedAt > SLOW_ANSWER_MS ? 'slow' : 'quick';
      if (answer === undefined) {
        const failed = `permission denied: authentication as ${login.settings.user} failed`;
        throw new UserRefused([failed, ...dialogue.notes].join('; '));
      }
      master.answer(answer);
    }
  }

  async #answerTo(asked: SshPrompt, { messages }: ControlMaster): Promise<string | undefined> {
    const dialogue = this.#dialogue;
    if (asked.kind === 'host-key') {
      // ssh takes a host with a bad certificate for a new one, and the user must not.
      const flaw = /Certificate invalid: (.*\S)/.exec(messages.text())?.[1];
      return this.#answerHostKey(asked.host, asked.fingerprint + (flaw ? ` (certificate invalid: ${flaw})` : ''));
    }
    // An empty passphrase makes ssh go on to the next key.
    if (asked.kind === 'passphrase') return (await this.#context.identities.passphraseOf(asked.file, dialogue)) ?? '';
    if (asked.kind === 'question') {
      // Before version 8.6 ssh does not say who asks, and behind a proxy that could be either.
      const askerKnown = asked.party !== undefined || this.#login.settings.path.kind === 'direct';
      if (!askerKnown) return dialogue.code(asked.prompt, 'the host or its jump host');
      if (!asksForPassword(asked.prompt)) {
        const { user, server, label } = this.#accountOf(asked.party);
        return dialogue.code(
          asked.prompt,
          server === dialogue.account.server ? undefined : `${excerpt(user)}@${label}`,
        );
      }
      this.#login.show(asked.prompt.preamble);
    }
    return dialogue.password(this.#accountOf(asked.party));
  }

  async #answerHostKey(host: string, fingerprint: string): Promise<string> {
    const login = this.#login;
    const { hostKeys, path } = login.settings;
    // ssh has got past the jump host, if it was given a password for one.
    this.#dialogue.concluded('accepted');
    const hop = host === hostKeys.name || path.kind === 'direct' ? undefined : excerpt(host);
    if (!this.#acceptedKeys.has(`${host} ${fingerprint}`)) {
      const refusal = refusalOfUnknownKey(login, excerpt(fingerprint), hop);
      if (refusal) throw refusal;
      await this.#dialogue.wait(async () => {
        await this.#context.review.submit(login, excerpt(fingerprint), hop);
        this.#acceptedKeys.add(`${host} ${fingerprint}`);
      });
    }
    this.#context.knownHosts.prepareForSsh(hostKeys);
    return 'yes';
  }

  /** Whose password ssh wants. A jump host is never given the one that came with the host behind it. */
  #accountOf(party: Party | undefined): Account {
    const { hostname, hostKeys, path } = this.#login.settings;
    if (path.kind === 'direct' || party?.host === hostname || party?.host === hostKeys.name)
      return this.#dialogue.account;
    const label = excerpt(party?.host ?? 'the proxy');
    return { user: party?.user ?? '', server: label, label };
  }
}
