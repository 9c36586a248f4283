import { randomBytes } from 'node:crypto';
import type { EventEmitter } from 'node:events';
import { Writable } from 'node:stream';
import type { HiveEvents, Run } from '../pool/events.js';
import { startClock } from '../pool/one-shot-task.js';
import type { Limits } from '../pool/shell-task.js';
import type { SharedSudoPassword } from '../pool/sudo-password.js';
import type { TaskHost } from '../pool/task.js';
import { SudoDialogue, type SudoPassword } from '../shell/exec/sudo.js';
import type { Outcome } from '../shell/outcome.js';
import type { Shell } from '../shell/persistent/shell.js';
import { nameOfShell } from '../shell/persistent/shell-name.js';
import { causeOf, HiveError } from '../text/errors.js';
import { fileNameOf } from './job.js';
import { failure, JobTask } from './job-task.js';
import { killsAtLogout } from './logind.js';
import { placeOf, Script } from './script.js';
import LOGIND from './scripts/logind.sh';
import START from './scripts/start.sh';
import STOP from './scripts/stop.sh';
import SUDO from './scripts/sudo.sh';

export interface StartSettings extends Limits {
  readonly name: string;
  readonly line: string;
  /** Given for a job that is to run as root. */
  readonly sudo: SharedSudoPassword | undefined;
}

/** Nobody sees what sudo prints, so it must not be able to wait for ever. The user's time at a question does not count. */
const SUDO_LIMIT_MS = 60_000;
/** Tells start.sh which kind of shell this is, so that the line means what it would mean if it were typed. */
const SHELL_KIND = '"${BASH_VERSION:+${BASH-bash}}${ZSH_VERSION:+zsh}${KSH_VERSION:+ksh$KSH_VERSION}"';
const LOGIND_WARNING =
  'logind will kill this job when you log out (KillUserProcesses); add the user to KillExcludeUsers in logind.conf';
const PASSWORD_WITHHELD =
  "sudo wants a password, and hive gives none in a shell that may be another user's or machine's";

/** Whether logind kills this login's processes. Each login is asked once. */
const killedAtLogout = new WeakMap<Shell, boolean>();

/** Starts a job from the persistent shell. It is never tried twice. */
export class JobStart extends JobTask {
  protected readonly ifCutShort = 'the job may have started; :jobs tells whether it did';
  readonly #settings: StartSettings;

  constructor(events: EventEmitter<HiveEvents>, worker: TaskHost, run: Run, settings: StartSettings) {
    super(events, worker, run, settings.maxOutput);
    this.#settings = settings;
  }

  protected async work(): Promise<Outcome> {
    const { worker } = this;
    const shared = worker.shell?.info.isRoot ? undefined : this.#settings.sudo;
    const timeoutMs = this.#settings.timeoutMs ?? (shared && SUDO_LIMIT_MS);
    const clock = startClock({ timeoutMs }, shared, worker.name, this.stop);
    return this.#start(clock.sudo?.()).finally(clock.end);
  }

  async #start(password: SudoPassword | undefined): Promise<Outcome> {
    const { name, line } = this.#settings;
    const place = placeOf(this.worker);
    const { shell } = place;
    const asksLogind = !killedAtLogout.has(shell);
    const logind: string[] = [];
    const heard = new Set<string>();
    const script: Script = new Script(place, {
      scripts: [START, ...(password ? [SUDO] : []), ...(password || place.login ? [STOP] : []), LOGIND],
      call: asksLogind ? '(start); report_logind' : 'start',
      variables: { name: fileNameOf(name), id: newId(), shell: SHELL_KIND, sudo: password ? '1' : '' },
      input: line,
      onText: (chunk) => sudo?.absorb(chunk),
      onMessage: ([word = '', ...rest]) => {
        if (word === 'logind') logind.push(rest.join(' '));
        heard.add(word);
        sudo?.hear(word);
      },
    });
    const sudo = password && new SudoAtTerminal(shell, script.token, password);
    this.worker.input.dropPending();
    await script.runInShell(this.signal).finally(() => sudo?.close());

    if (asksLogind) killedAtLogout.set(shell, killsAtLogout(logind, shell.channel.shells[0]?.user));
    if (heard.has('started')) {
      const elsewhere = `only ${nameOfShell(shell.info.startedBy)}, or one like it, will find this job`;
      const warnings = [
        ...(killedAtLogout.get(shell) ? [LOGIND_WARNING] : []),
        ...(script.usesLoginFolder ? [] : [elsewhere]),
      ];
      return this.succeed([`started ${name}`, ...warnings.map((text) => `warning: ${text}`)].join('\n'));
    }
    if (heard.has('taken')) return failure(`not started: a job "${name}" is still running here`);
    // The host's words start with a path, which would keep equal hosts from folding.
    const cause = script.lastWords.replace(/^.*: /, '');
    if (heard.has('unwritable')) return failure(`not started: cannot write the job's files in ${place.root}: ${cause}`);
    return failure(`not started: ${sudo?.failure ?? script.lastWords}`);
  }
}

/** It starts with the time, which is how `:jobs` knows when the job started. */
function newId(): string {
  return `${Date.now()}-${randomBytes(4).toString('hex')}`;
}

/** Answers the job's sudo by typing at `feed_sudo` in sudo.sh, and then tells that to go on or to stop. */
class SudoAtTerminal {
  failure: string | undefined;
  readonly #dialogue: SudoDialogue;

  constructor(shell: Shell, token: string, password: SudoPassword) {
    const type = (keys: string | Buffer): void => shell.execution?.type(keys);
    const input = new Writable({
      write(chunk: Buffer, _, written) {
        type(chunk);
        written();
      },
    });
    const withheld = { ...password, password: () => Promise.reject(new HiveError(PASSWORD_WITHHELD)) };
    this.#dialogue = new SudoDialogue(shell.takesSudoPassword ? password : withheld, input, {
      started: () => type(`${token} go\n`),
      failed: (error) => {
        this.failure = causeOf(error);
        type(`${token} stop\n`);
      },
    });
    // There is no login shell to wait for here.
    this.#dialogue.take({ kind: 'pid', pid: 0, shell: 'posix' });
  }

  absorb(chunk: Buffer): void {
    this.#dialogue.absorb(chunk);
  }

  hear(word: string): void {
    if (word === 'asks') this.#dialogue.take({ kind: 'sudo-asks' });
    else if (word === 'ready') this.#dialogue.take({ kind: 'sudo-ready' });
    else if (word === 'ended' && !this.#dialogue.isOver) this.#dialogue.giveUp();
  }

  /** A password that the user gives after this must not be typed at the next command. */
  close(): void {
    this.#dialogue.abandon();
  }
}
