import { homeOf } from '../hosts/files.js';
import { localPath } from './arguments.js';
import { type Context, family } from './command.js';

const TRANSFER_FLAGS =
  "-r copies folders, -p keeps modes and times, -a resumes, --sudo acts as root. Remote paths start at each shell's directory.";

export const FILES = family('Files', [
  {
    name: 'put',
    args: [{ name: '[-rpa] [--sudo] LOCAL… REMOTE', kind: 'local-files' }],
    ownChannel: true,
    summary: 'copy files to the targets',
    details: TRANSFER_FLAGS,
    run: (context, [text]) => transfer(context, 'put', text),
  },
  {
    name: 'get',
    args: [{ name: '[-rpa] [--sudo] REMOTE… LOCAL', kind: 'remote-files' }],
    ownChannel: true,
    summary: 'copy files from the targets into LOCAL/<host>/',
    details: TRANSFER_FLAGS,
    run: (context, [text]) => transfer(context, 'get', text),
  },
  {
    name: 'log',
    args: [{ name: 'DIR|off', kind: 'local-path' }],
    summary: 'keep a log for each host',
    wholeHive: true,
    run: (context, [text]) => context.logTo(text === 'off' ? undefined : localPath(context.session, text, ':log')),
  },
  {
    name: 'source',
    args: [{ name: 'FILE', kind: 'local-path' }],
    summary: 'run the lines of a local file',
    run: (context, [text]) => context.runFile(localPath(context.session, text, ':source')),
  },
]);

async function transfer(context: Context, direction: 'put' | 'get', text: string): Promise<void> {
  const {
    session,
    hosts,
    frontend: { isOneShot = false, usesSudo = false },
  } = context;
  const { planTransfer } = await import('../transfer/plan.js');
  const local = { cwd: session.cwd, home: homeOf(session.env), umask: session.options.umask };
  const plan = await planTransfer(direction, text, local);
  context.signal.throwIfAborted();
  const nested = hosts.filter((host) => !isOneShot && (session.shellOf(host)?.depth ?? 0) > 1);
  if (nested.size > 0)
    context.notify(
      'warning',
      `${nested}: files are copied on the login host as ${plan.sudo ? 'root' : 'the login user'}, not through the inner shell`,
    );
  await context.await(session.transfer(`:${direction} ${text}`, hosts, plan, isOneShot, usesSudo || plan.sudo));
}
