import { homeOf } from '../hosts/files.js';
import type { Step } from '../rollout/step.js';
import { checkCommand } from '../session/runner.js';
import { UsageError } from '../text/errors.js';
import type { TransferInput } from '../transfer/arguments.js';
import { type Context, command, family } from './command.js';
import { localPath } from './local-path.js';
import { SWITCH } from './parameters.js';
import { Transfers } from './transfers.js';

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
const CHECK = { value: 'LINE', parse: parseCheck } as const;
const CHECK_FLAG = '--check runs LINE on each host once the file is in place, and puts the old one back if that fails.';

export const FILES = family('Files', [
  command({
    name: 'put',
    args: { paths: { name: 'LOCAL… REMOTE', kind: 'local-files', words: true } },
    flags: { ...COPY_FLAGS, preview: { letter: 'n' }, sync: SWITCH, delete: SWITCH, check: CHECK },
    channel: 'own',
    summary: 'copy files to the targets',
    details: `${TRANSFER_FLAGS} ${PUT_FLAGS} ${CHECK_FLAG}`,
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
    name: 'edit',
    args: { file: { name: 'FILE', kind: 'remote-files', words: true } },
    flags: { sudo: SWITCH, check: CHECK },
    channel: 'own',
    summary: "edit one copy of a file, and make that change in each target's own",
    details: `It opens the most typical copy in $VISUAL or $EDITOR. On a terminal it then shows what each host would get, and asks. A host where the change does not apply is left alone. ${CHECK_FLAG}`,
    run: async (context, input) => (await import('./edit.js')).edit(context, input),
  }),
  command({
    name: 'undo',
    args: { file: { name: 'FILE', kind: 'remote-files', words: true, optional: true } },
    flags: { sudo: SWITCH },
    channel: 'own',
    summary: 'put back what the last :edit or :put --check replaced',
    details:
      'With FILE, it takes back the last change of that file. A file that has changed since is left alone. A change that was made with --sudo needs --sudo.',
    run: async (context, input) => (await import('./edit.js')).undo(context, input),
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

function parseCheck(line: string, flag: string): string {
  if (line.trim() === '') throw new UsageError(`${flag} needs a line to run`);
  checkCommand(line);
  return line;
}

async function transfer(
  context: Context,
  direction: 'put' | 'get',
  { check, ...input }: TransferInput & { readonly check?: string },
): Promise<Step> {
  const { session, hosts } = context;
  const local = { cwd: session.cwd, home: homeOf(session.env), umask: session.options.umask, hosts };
  const isChecked = check !== undefined && !input.preview;
  const plan = isChecked
    ? await (await import('../edit/checked-put.js')).planCheckedPut(input, local, check)
    : await (await import('../transfer/plan.js')).planTransfer(direction, input, local);
  context.signal.throwIfAborted();
  const transfers = new Transfers(context, input.sudo);
  return {
    ...transfers.stepOf(plan),
    get task() {
      return transfers.stepOf(plan).task;
    },
    shellText: isChecked ? check : undefined,
    kind: input.delete && !input.preview ? 'delete' : undefined,
    changesFiles: direction === 'put',
  };
}
