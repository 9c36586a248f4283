import { hostsByText } from '../hosts/host-set.js';
import { tryPassword } from '../pool/sudo-trial.js';
import { HiveError, UsageError } from '../text/errors.js';
import { unlessAborted } from '../time/waits.js';
import { type Context, command } from './command.js';
import { secretFromEnvironment } from './typing.js';

export const SUDO = command({
  name: 'sudo',
  args: { variable: { name: 'VAR|off', optional: true, kind: 'secret' } },
  summary: "give sudo's password once; hive then answers sudo's prompt, and no other",
  details:
    'The password is asked for unseen, or read from the environment variable VAR, and tried on the targets at once. It serves lines, transfers and jobs, and later callers of a kept session, until :sudo off.',
  wholeHive: true,
  run: setSudo,
});

async function setSudo(context: Context, { variable }: { variable?: string }): Promise<void> {
  const { session, hosts, signal, notify } = context;
  const { client } = session;
  if (variable === 'off') return session.sudo.answerWith(undefined);
  const password = variable === undefined ? await ask(context) : secretFromEnvironment(context, ':sudo', variable);
  if (!password) throw new UsageError(':sudo was given no password');
  client.pool.secrets.add(password);
  const shared = session.sudo.untried(password);

  // A mistyped password should show now, and not in the middle of a rollout.
  await context.takeShells(hosts);
  const faults = await unlessAborted(tryPassword(client.pool.workersOf(hosts), shared, signal), signal);
  if (shared.refusedBy !== undefined)
    throw new HiveError(`sudo refused the password on ${shared.refusedBy}, so it was tried nowhere else`);
  session.sudo.answerWith(shared);
  for (const [text, some] of hostsByText(faults)) notify('warning', `${some}: ${text}`);
  if (faults.length === 0 && context.frontend.ui) notify('info', "hive now answers sudo's prompt; :sudo off ends that");
}

async function ask({ frontend, session, signal }: Context): Promise<string | undefined> {
  // A script that was given a password file must not stop at a question because it happens to have a terminal.
  if (!frontend.ui && session.options.filePassword !== undefined) return session.options.filePassword;
  if (frontend.asker) return frontend.asker.ask({ prompt: 'Password for sudo:', secret: true }, signal);
  const given = await session.options.askSudo?.();
  if (given === undefined) throw new UsageError(':sudo has no terminal to ask on; use :sudo VAR, or --password-file');
  return given;
}
