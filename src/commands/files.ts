import { homeOf } from '../hosts/files.js';
import { transferTask } from '../pool/transfer-task.js';
import type { Step } from '../rollout/step.js';
import type { TransferInput } from '../transfer/arguments.js';
import { type Context, command, family } from './command.js';
import { localPath } from './local-path.js';
import { SWITCH } from './parameters.js';

const COPY_FLAGS = {
  recursive: { letter: 'r' },
  preserve: { letter: 'p' },
  resume: { letter: 'a' },
  sudo: SWITCH,
} as const;
const TRANSFER_FLAGS =
  "-r copies folders, -p keeps modes and times, -a resumes, --sudo acts as root. Remote paths start at each shell's directory.";
const PUT_FLAGS =
  "-n only shows what would change. --sync sends only what differs, as rsync -rlpc does, and with --delete removes what the source lacks. In a local path, {host} is each host's name.";

export const FILES = family('Files', [
  command({
    name: 'put',
    args: { paths: { name: 'LOCAL… REMOTE', kind: 'local-files', words: true } },
    flags: { ...COPY_FLAGS, preview: { letter: 'n' }, sync: SWITCH, delete: SWITCH },
    channel: 'own',
    summary: 'copy files to the targets',
    details: `${TRANSFER_FLAGS} ${PUT_FLAGS}`,
    step: (context, input) => transfer(context, 'put', input),
  }),
  command({
    name: 'get',
    args: { paths: { name: 'REMOTE… LOCAL', kind: 'remote-files', words: true } },
    flags: COPY_FLAGS,
    channel: 'own',
    summary: 'copy files from the targets into LOCAL/<host>/',
    details: TRANSFER_FLAGS,
    step: (context, input) => transfer(context, 'get', input),
  }),
  command({
    name: 'log',
    args: { folder: { name: 'DIR|off', kind: 'local-path' } },
    summary: 'keep a log for each host',
    wholeHive: true,
    run: (context, { folder }) =>
      context.logTo(folder === 'off' ? undefined : localPath(context.session, folder, ':log')),
  }),
  command({
    name: 'source',
    args: { file: { name: 'FILE', kind: 'local-path' } },
    summary: 'run the lines of a local file',
    run: (context, { file }) => context.runFile(localPath(context.session, file, ':source')),
  }),
]);

async function transfer(context: Context, direction: 'put' | 'get', input: TransferInput): Promise<Step> {
  const {
    session,
    hosts,
    frontend: { isOneShot = false, usesSudo = false },
  } = context;
  const { planTransfer } = await import('../transfer/plan.js');
  const local = { cwd: session.cwd, home: homeOf(session.env), umask: session.options.umask, hosts };
  const plan = await planTransfer(direction, input, local);
  context.signal.throwIfAborted();
  const nested = hosts.filter((host) => !isOneShot && (session.shellOf(host)?.depth ?? 0) > 1);
  if (nested.size > 0)
    context.notify(
      'warning',
      `${nested}: files are copied on the login host as ${input.sudo ? 'root' : 'the login user'}, not through the inner shell`,
    );
  const password = usesSudo || input.sudo ? session.sudo.password.renew() : undefined;
  return {
    command: context.line,
    // A one-shot does not wait for the shells, so its remote paths start at the home folder.
    channel: isOneShot ? 'own' : 'shell',
    task: transferTask(session.client.pool, plan, session.timeoutMs, password),
    concurrency: session.options.concurrency,
    kind: input.delete && !input.preview ? 'delete' : undefined,
    changesFiles: direction === 'put',
  };
}
