import { HostSet, hostsByText } from '../hosts/host-set.js';
import type { HostWorker } from '../pool/host-worker.js';
import { catchUp, untilAsking } from '../pool/watching.js';
import { CTRL_D, controlCharacter } from '../text/control-key.js';
import { HiveError, UsageError } from '../text/errors.js';
import { parsePattern } from '../text/regex.js';
import { type Context, family } from './command.js';

const EXPECT_MS = 30_000;
/** Time for a program that was just started to show its prompt. */
const PROMPT_MS = 10_000;
/** Time for the slower hosts to ask what the quick ones have asked. */
const QUESTION_MS = 2000;

export const TYPING = family('Talking to running commands', [
  {
    name: 'answer',
    usage: '[TEXT]',
    summary: 'type TEXT and Enter, only where a command is running',
    timing: 'while-running',
    async run({ session, hosts, workers, notify }, text) {
      await catchUp(workers);
      if (session.answer(hosts, text, { secret: false }).size === 0)
        notify('warning', 'no command is running, so nothing was typed');
    },
  },
  {
    name: 'secret',
    usage: '[VAR]',
    summary: 'give a password, only where a command is asking for something',
    details:
      'It is asked for unseen, or read from the environment variable VAR. It never reaches the screen, a log or history.',
    timing: 'while-running',
    run: giveSecret,
  },
  {
    name: 'send',
    usage: 'TEXT',
    summary: 'type TEXT with no newline',
    details: 'At an idle shell the text waits for :control j, which runs it. The next ordinary line discards it.',
    timing: 'while-running',
    run: type,
  },
  {
    name: 'control',
    aliases: ['ctrl'],
    usage: 'X',
    summary: 'press Ctrl-X: a letter, or one of @ [ \\ ] ^ _ ?',
    timing: 'while-running',
    run: (context, text) => type(context, controlCharacter(text.trim())),
  },
  { name: 'esc', usage: '', summary: 'press Escape', timing: 'while-running', run: (context) => type(context, '\x1b') },
  {
    name: 'expect',
    usage: 'REGEX',
    summary: 'wait until each target prints a match',
    details:
      'It looks from the start of the last command, or from the last match, for up to 30 s. If no host matches, a script ends.',
    timing: 'while-running',
    run: expect,
  },
  {
    name: 'prompt',
    usage: '[REGEX]',
    summary: 'set up the shell that is running now, or sync on another prompt',
    details:
      "With REGEX, lines go to that program (python, psql, a router), with no exit codes, until the shell's own prompt is back.",
    timing: 'while-running',
    run: setPrompt,
  },
]);

async function type({ workers, confirm }: Context, keys: string): Promise<void> {
  await catchUp(workers);
  if (keys === '\r' || keys === '\n') {
    const lines = workers.flatMap(({ name, keyboard: { pendingLine } }) =>
      pendingLine ? [[name, pendingLine] as const] : [],
    );
    for (const [line, hosts] of hostsByText(lines)) await confirm(line, hosts);
  }
  // The end of one host's input must not log out another, whose command happened to end sooner.
  const busy = keys === CTRL_D ? workers.filter(({ isBusy }) => isBusy) : [];
  for (const { keyboard } of busy.length > 0 ? busy : workers) keyboard.type(keys);
}

async function giveSecret(context: Context, text: string): Promise<void> {
  const { session, workers, frontend, signal, notify } = context;
  const variable = text.trim();
  const fromEnvironment = variable === '' ? undefined : process.env[variable];
  // The name is not repeated: it may be the password itself, typed by mistake.
  if (variable !== '' && fromEnvironment === undefined) {
    const named = /^[A-Z][A-Z_]*$/.test(variable) ? `$${variable}` : 'the one given';
    throw new UsageError(`:secret takes the name of an environment variable, and ${named} is not set`);
  }
  if (variable === '' && !frontend.asker) throw new UsageError(':secret has no terminal to ask on; use :secret VAR');
  await catchUp(workers);
  await untilAsking(workers, QUESTION_MS);
  const asking = await hostsWhere(workers, ({ keyboard }) => keyboard.question !== undefined);
  const question = { prompt: 'Secret:', hosts: asking, secret: true };
  const secret = asking.size === 0 ? '' : (fromEnvironment ?? (await frontend.asker?.ask(question, signal)));
  if (secret === undefined) return;
  const line = secret.replace(/\r?\n$/, '');
  if (/[\r\n]/.test(line)) throw new UsageError('a secret cannot hold a line break');
  if (session.answer(asking, line, { secret: true }).size === 0)
    notify('warning', 'no host is asking anything, so the secret was not sent');
}

async function expect({ workers, signal, notify }: Context, text: string): Promise<void> {
  const pattern = parsePattern(text.trim(), ':expect');
  await catchUp(workers);
  const missed = await hostsWhere(
    workers,
    async (worker) => !(await worker.keyboard.expect(pattern, EXPECT_MS, signal)),
  );
  if (missed.size === 0) return;
  const report = `${missed}: no match for /${pattern.source}/`;
  if (missed.size === workers.length) throw new HiveError(report);
  notify('warning', report);
}

async function setPrompt({ workers, notify }: Context, text: string): Promise<void> {
  const pattern = text.trim() === '' ? undefined : parsePattern(text.trim(), ':prompt');
  await catchUp(workers);
  const silent = await hostsWhere(
    workers,
    async ({ keyboard }) => !(await (pattern ? keyboard.syncOn(pattern, PROMPT_MS) : keyboard.setPrompt(PROMPT_MS))),
  );
  const missing = pattern ? `no prompt like /${pattern.source}/ yet` : 'no shell has answered';
  if (silent.size > 0) notify('warning', `${silent}: ${missing}; the command is still running`);
}

async function hostsWhere(
  workers: readonly HostWorker[],
  holds: (worker: HostWorker) => boolean | Promise<boolean>,
): Promise<HostSet> {
  const verdicts = await Promise.all(workers.map(holds));
  return HostSet.from(workers.filter((_, index) => verdicts[index]).map(({ name }) => name));
}
