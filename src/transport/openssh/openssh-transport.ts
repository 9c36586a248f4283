import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { excerpt } from '../../text/clean.js';
import { LoginError } from '../../text/errors.js';
import { type LoggedInClient, SshConnection } from '../connection/ssh-connection.js';
import type { KnownHosts } from '../known-hosts/known-hosts.js';
import { type HostKeyReview, refusalOfUnknownKey } from '../known-hosts/review.js';
import { asksForPassword, type Dialogue } from '../login/dialogue.js';
import type { Account } from '../login/keyring.js';
import type { Login } from '../login/login.js';
import { ReconnectNeeded } from '../login/login-errors.js';
import { withRetries } from '../login/retry.js';
import { attachToMaster } from './control-client.js';
import { ControlMaster } from './control-master.js';
import { diagnose, lastWords } from './diagnosis.js';
import type { Party, SshPrompt } from './prompts.js';

/** A socket's path has 104 bytes on macOS, of which ssh and we add 35. ssh also expands `%` in it. */
const USABLE_FOLDER = /^[\w./-]{1,60}$/;

interface OpensshLogin {
  readonly login: Login;
  readonly dialogue: Dialogue;
  readonly review: HostKeyReview;
  readonly knownHosts: KnownHosts;
  readonly configFile: string | undefined;
}

/** Whose password ssh wants. A jump host is never given the one that came with the host behind it. */
function accountOf({ login, dialogue }: OpensshLogin, party: Party | undefined): Account {
  const { hostname, hostKeys, path } = login.settings;
  if (path.kind === 'direct' || party?.host === hostname || party?.host === hostKeys.name) return dialogue.account;
  const label = excerpt(party?.host ?? 'the proxy');
  return { user: party?.user ?? '', server: label, label };
}

function answerHostKey(job: OpensshLogin, host: string, fingerprint: string, accepted: Set<string>): string {
  const { login, review } = job;
  if (accepted.has(`${host} ${fingerprint}`)) return 'yes';
  const hop =
    host === login.settings.hostKeys.name || login.settings.path.kind === 'direct' ? undefined : excerpt(host);
  const refusal = refusalOfUnknownKey(login, excerpt(fingerprint), hop);
  if (refusal) throw refusal;
  throw new ReconnectNeeded('host key is not known', async () => {
    await review.submit(login, excerpt(fingerprint), hop);
    accepted.add(`${host} ${fingerprint}`);
  });
}

async function answerTo(job: OpensshLogin, asked: SshPrompt, accepted: Set<string>): Promise<string | undefined> {
  const { dialogue, login } = job;
  if (asked.kind === 'host-key') return answerHostKey(job, asked.host, asked.fingerprint, accepted);
  // An empty passphrase makes ssh go on to the next key.
  if (asked.kind === 'passphrase') return (await dialogue.passphrase(asked.file)) ?? '';
  // Before version 8.6 ssh does not say who asks, and behind a proxy that could be either.
  const askerKnown = asked.party !== undefined || login.settings.path.kind === 'direct';
  if (asked.kind === 'question' && !(askerKnown && asksForPassword(asked.prompt))) return dialogue.code(asked.prompt);
  return dialogue.password(accountOf(job, asked.party));
}

async function converse(job: OpensshLogin, master: ControlMaster, accepted: Set<string>): Promise<void> {
  const { login, dialogue } = job;
  for (;;) {
    const event = await master.next((line) => login.warn(excerpt(line)));
    if (event.kind === 'ready') return dialogue.concluded('accepted');
    if (event.kind === 'ended') {
      if (/Permission denied|Too many authentication failures/.test(master.text)) dialogue.concluded('refused');
      throw diagnose(master.text, login, dialogue.notes);
    }
    login.advance('ssh was logging in');
    const ended = master.ended.then(() => null);
    const answer = await Promise.race([answerTo(job, event, accepted), ended]);
    if (answer === null) throw diagnose(master.text, login, dialogue.notes);
    if (answer === undefined) {
      const failed = `permission denied: authentication as ${login.settings.user} failed`;
      throw new LoginError([failed, ...dialogue.notes].join('; '));
    }
    master.answer(answer);
  }
}

function carrierOf(master: ControlMaster, ends: Pick<LoggedInClient, 'client' | 'link'>): LoggedInClient {
  return {
    ...ends,
    whyClosed: () => lastWords(master.text) || 'the host closed it, or stopped answering',
    release() {
      ends.link.destroy();
      return master.stop();
    },
  };
}

async function connectOnce(job: OpensshLogin, accepted: Set<string>): Promise<SshConnection> {
  const { login, dialogue, configFile } = job;
  const folder = mkdtempSync(join(USABLE_FOLDER.test(tmpdir()) ? tmpdir() : '/tmp', 'hive-'));
  const socket = join(folder, 'ssh');
  let master: ControlMaster | undefined;
  try {
    const { hostKeys } = login.settings;
    if (hostKeys.unknown === 'accept' || accepted.size > 0) job.knownHosts.prepareForSsh(hostKeys);
    login.setStage('ssh was connecting');
    const started = ControlMaster.start(login, configFile, socket);
    master = started;
    dialogue.begin(() => void started.stop());
    await login.during(converse(job, started, accepted));
    const carrier = carrierOf(started, await login.during(attachToMaster(socket)));
    // ssh sends the keepalives.
    const settings = { ...login.settings, keepalive: { intervalMs: 0, count: 0 } };
    return new SshConnection(carrier, settings, login.timeoutMs);
  } catch (error) {
    void master?.stop();
    throw error;
  } finally {
    // Once we are attached the socket needs no name, so no other program can use it and none is left behind.
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** Logs in with the system's ssh. */
export function logInWithOpenssh(job: OpensshLogin): Promise<SshConnection> {
  const acceptedKeys = new Set<string>();
  return withRetries(job.login, job.dialogue, () => connectOnce(job, acceptedKeys));
}
