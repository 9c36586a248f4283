// The two commands that wait for a host to be well again. Both work by themselves and as steps of a rollout.
import { rebootTask } from '../pool/reboot-task.js';
import type { SudoSettings } from '../pool/shell-task.js';
import { untilTask } from '../pool/until-task.js';
import type { Step } from '../rollout/step.js';
import { checkCommand } from '../session/runner.js';
import { excerpt } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { newToken } from '../text/token.js';
import { isColonCommand } from './colon.js';
import { type Context, command } from './command.js';
import { SECONDS } from './parameters.js';

const UNTIL_MS = 60_000;
/** A server with much memory to test takes minutes before it even starts its system. */
const REBOOT_MS = 600_000;

export const UNTIL = command({
  name: 'until',
  args: { line: { name: 'LINE', kind: 'shell' } },
  flags: { within: SECONDS, for: SECONDS },
  summary: 'run a line about once a second, until it succeeds',
  details:
    'It must begin to succeed within 60 s, or the time given. With --for it must then go on succeeding for that long, and a failure starts that time again.',
  step({ session, line: typed }, { line, within: withinMs = UNTIL_MS, for: forMs = 0 }) {
    checkShellText(':until', line);
    return {
      command: typed,
      channel: 'shell',
      kind: 'check',
      shellText: line,
      get task() {
        return untilTask(session.client.pool, session.runner.limits, { line, withinMs, forMs });
      },
    };
  },
});

export const REBOOT = command({
  name: 'reboot',
  args: { line: { name: 'COMMAND', optional: true, kind: 'shell' } },
  flags: { within: SECONDS },
  summary: 'reboot, and wait until a new login shows a new boot id',
  details:
    "It runs COMMAND as typed, or else reboot, under sudo unless the shell is root's. It waits up to 600 s, or the time given. The new shell starts in the old one's directory.",
  step: rebootStep,
});

function rebootStep({ session, hosts, line: typed }: Context, input: { line?: string; within?: number }): Step {
  const { line, within: withinMs = REBOOT_MS } = input;
  const { client, runner, options } = session;
  if (line !== undefined) checkShellText(':reboot', line);
  const local = hosts.filter((host) => {
    const settings = client.settingsOf(host);
    return settings?.transport === 'local' || settings?.exec !== undefined;
  });
  if (local.size > 0)
    throw new UsageError(
      `:reboot is only for hosts reached by SSH, or it could hit this machine: ${excerpt(String(local))}`,
    );
  // hive's own sudo asks the user once for all hosts, as it does under --sudo, even while :sudo is off.
  const token = newToken();
  const sudo =
    line === undefined ? (): SudoSettings => ({ password: session.sudo.password, token }) : runner.limits.sudo;
  session.sudo.password.renew();
  const task = rebootTask(
    client.pool,
    { ...runner.limits, sudo },
    { command: line, withinMs, isActedOut: options.isDemo === true },
  );
  return { command: typed, channel: 'shell', kind: 'reboot', shellText: line, task };
}

export function checkShellText(name: string, line: string): void {
  if (isColonCommand(line)) throw new UsageError(`${name} takes a line for the hosts' shells, not a colon-command`);
  checkCommand(line);
}
