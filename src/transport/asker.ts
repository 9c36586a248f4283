import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import type { HostSet } from '../hosts/host-set.js';
import { causeOf, HiveError } from '../text/errors.js';

export interface Question {
  /** Lines to show first, such as the fingerprints under review. Already harmless for a terminal. */
  readonly details?: readonly string[];
  /** One line, such as `Password for ops:`. Already harmless for a terminal. */
  readonly prompt: string;
  /** The prompt in ssh's words, which askpass programs look for. */
  readonly sshPrompt?: string;
  /** The hosts that wait for the answer, where the prompt and the details do not name them. */
  readonly hosts?: HostSet;
  /** The answer must not be shown or kept. */
  readonly secret: boolean;
}

/** How anything below a front end asks the user. The front end shows questions one at a time, in order. */
export interface Asker {
  /** Resolves to undefined when the user declines, or when `signal` withdraws the question. */
  ask(question: Question, signal?: AbortSignal): Promise<string | undefined>;
}

const USUAL_ASKPASS = '/usr/bin/ssh-askpass';

/** Who answers the questions of logins: `terminal`, or the program in SSH_ASKPASS where ssh would use that. */
export function withAskpass(terminal: Asker | undefined, env: NodeJS.ProcessEnv): Asker | undefined {
  const wish = env.SSH_ASKPASS_REQUIRE?.toLowerCase();
  const hasDisplay = Boolean(env.DISPLAY || env.WAYLAND_DISPLAY);
  const isUsed = wish === 'force' || (hasDisplay && wish !== 'never' && (wish === 'prefer' || !terminal));
  const program = isUsed && (env.SSH_ASKPASS || (existsSync(USUAL_ASKPASS) && USUAL_ASKPASS));
  return program ? { ask: (question, signal) => runAskpass(program, env, question, signal) } : terminal;
}

function runAskpass(
  program: string,
  env: NodeJS.ProcessEnv,
  { details = [], prompt, sshPrompt, hosts }: Question,
  signal: AbortSignal | undefined,
): Promise<string | undefined> {
  const text = [...details, sshPrompt ?? `${hosts ? `(${hosts}) ` : ''}${prompt} `].join('\n');
  return new Promise((resolve, reject) => {
    // The text may be a server's, and must not pass for an option.
    execFile(program, [text.replace(/^-/, ' -')], { env, signal }, (error, stdout) => {
      if (error && 'errno' in error) reject(new HiveError(`cannot run SSH_ASKPASS ${program}: ${causeOf(error)}`));
      else resolve(error ? undefined : stdout.replace(/[\r\n].*/s, ''));
    }).stdin?.end();
  });
}
