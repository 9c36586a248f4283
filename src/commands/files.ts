import { homedir } from 'node:os';
import { HostSet } from '../hosts/host-set.js';
import { type Context, family } from './command.js';
import { localPath } from './lines.js';

const TRANSFER_FLAGS =
  "-r copies folders, -p keeps modes and times, -a resumes. Remote paths start at each shell's directory.";

export const FILES = family('Files', [
  {
    name: 'put',
    usage: '[-rpa] LOCAL… REMOTE',
    summary: 'copy files to the targets',
    details: TRANSFER_FLAGS,
    completes: 'local-paths',
    run: (context, text) => transfer(context, 'put', text),
  },
  {
    name: 'get',
    usage: '[-rpa] REMOTE… LOCAL',
    summary: 'copy files from the targets into LOCAL/<host>/',
    details: TRANSFER_FLAGS,
    completes: 'remote-paths',
    run: (context, text) => transfer(context, 'get', text),
  },
  {
    name: 'log',
    usage: 'DIR|off',
    summary: 'keep a log for each host',
    completes: 'local-paths',
    wholeHive: true,
    run: (context, text) => context.logTo(text.trim() === 'off' ? undefined : localPath(text, ':log')),
  },
  {
    name: 'source',
    usage: 'FILE',
    summary: 'run the lines of a local file',
    completes: 'local-paths',
    run: (context, text) => context.runFile(localPath(text, ':source')),
  },
]);

async function transfer(context: Context, direction: 'put' | 'get', text: string): Promise<void> {
  const { planTransfer } = await import('../transfer/plan.js');
  const plan = await planTransfer(direction, text, { cwd: process.cwd(), home: homedir() });
  context.signal.throwIfAborted();
  const nested = HostSet.from(
    context.workers.filter(({ shell }) => (shell?.info.depth ?? 0) > 1).map(({ name }) => name),
  );
  if (nested.size > 0)
    context.notify('warning', `${nested}: files are copied as the login user, not through the inner shell`);
  await context.await(context.session.transfer(`:${direction} ${text.trim()}`, context.hosts, plan));
}
