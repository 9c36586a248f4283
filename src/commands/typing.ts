import { hostsByText } from '../hosts/host-set.js';
import { controlCharacter } from '../text/control-key.js';
import { HiveError, UsageError } from '../text/errors.js';
import { parsePattern } from '../text/regex.js';
import { type Context, command, family } from './command.js';

const EXPECT_MS = 30_000;
/** A program that was just started gets this long to show its prompt. */
const PROMPT_MS = 10_000;
/** The slower hosts get this long to ask what the quick ones have asked. */
const QUESTION_MS = 2000;

export const TYPING = family('Talking to running commands', [
  command({
    name: 'answer',
    args: { text: { name: 'TEXT', optional: true, kind: 'keys' } },
    summary: 'type TEXT and Enter, only where a command is running',
    timing: 'while-running',
    async run({ session, hosts, notify }, { text = '' }) {
      await session.input.catchUp(hosts);
      if (session.input.answer(hosts, text, { secret: false }).size === 0)
        notify('warning', 'no command is running, so nothing was typed');
    },
  }),
  command({
    name: 'secret',
    args: { variable: { name: 'VAR', optional: true, kind: 'secret' } },
    summary: 'give a password, only where a command asks for one',
    details:
      'It is asked for unseen, or read from the environment variable VAR. It never reaches the screen, a log or history.',
    timing: 'while-running',
    run: giveSecret,
  }),
  command({
    name: 'send',
    args: { text: { name: 'TEXT', kind: 'keys' } },
    summary: 'type TEXT with no newline',
    details: 'At an idle shell the text waits for :control j, which runs it. The next ordinary line discards it.',
    timing: 'while-running',
    run: (context, { text }) => type(context, text),
  }),
  command({
    name: 'control',
    aliases: ['ctrl'],
    args: { key: { name: 'X', parse: controlCharacter } },
    summary: 'press Ctrl-X: a letter, or one of @ [ \\ ] ^ _ ?',
    timing: 'while-running',
    run: (context, { key }) => type(context, key),
  }),
  command({ name: 'esc', summary: 'press Escape', timing: 'while-running', run: (context) => type(context, '\x1b') }),
  command({
    name: 'expect',
    args: { pattern: { name: 'REGEX', kind: 'pattern' } },
    summary: 'wait until each target prints a match',
    details:
      'It looks from the start of the last command, or from the last match, for up to 30 s. If no host matches, a script ends.',
    timing: 'while-running',
    run: expect,
  }),
  command({
    name: 'prompt',
    args: { pattern: { name: 'REGEX', optional: true, kind: 'pattern' } },
    flags: { error: { value: 'REGEX', kind: 'pattern' } },
    summary: 'set up the shell that is running now, or sync on another prompt',
    details:
      "With REGEX, lines go to that program (python, psql, a router), with no exit codes, until the shell's own prompt is back. A reply that matches --error has failed; put that pattern in quotes if it holds a space.",
    timing: 'while-running',
    run: setPrompt,
  }),
]);

async function type({ session, hosts, signal }: Context, keys: string): Promise<void> {
  await session.input.catchUp(hosts);
  if (keys === '\r' || keys === '\n') {
    const lines = Array.from(hosts, (host) => [host, session.input.pendingLineOf(host) ?? ''] as const);
    for (const [line, some] of hostsByText(lines)) if (line !== '') await session.guard.confirm(line, some, signal);
  }
  session.input.type(hosts, keys);
}

export function secretFromEnvironment(
  { session }: Pick<Context, 'session'>,
  command: string,
  variable: string,
): string {
  const secret = session.env[variable];
  if (secret !== undefined) return secret.replace(/\r?\n$/, '');
  // The name is not repeated: it may be the password itself, typed by mistake.
  const named = /^[A-Z][A-Z_]*$/.test(variable) ? `$${variable}` : 'the one given';
  throw new UsageError(`${command} takes the name of an environment variable, and ${named} is not set`);
}

async function giveSecret(
  { session, hosts, frontend, signal, notify }: Context,
  { variable = '' }: { variable?: string },
): Promise<void> {
  const fromEnvironment = variable === '' ? undefined : secretFromEnvironment({ session }, ':secret', variable);
  if (variable === '' && !frontend.asker) throw new UsageError(':secret has no terminal to ask on; use :secret VAR');
  await session.input.catchUp(hosts);
  await session.input.untilAsking(hosts, QUESTION_MS);
  const questions = new Map(Array.from(hosts, (host) => [host, session.input.questionOf(host)]));
  const plainly = hosts.filter((host) => questions.get(host)?.kind === 'password');
  const asking = plainly.size > 0 ? plainly : hosts.filter((host) => questions.get(host)?.kind === 'other');
  const question = { prompt: 'Secret:', hosts: asking, secret: true };
  const secret = asking.size === 0 ? '' : (fromEnvironment ?? (await frontend.asker?.ask(question, signal)));
  if (secret === undefined) return;
  const line = secret.replace(/\r?\n$/, '');
  if (/[\r\n]/.test(line)) throw new UsageError('a secret cannot hold a line break');
  // While the user typed it, a host may have gone on to another question.
  const stillAsking = asking.filter((host) => session.input.questionOf(host)?.text === questions.get(host)?.text);
  const answered = session.input.answer(stillAsking, line, { secret: true });
  const passedOver = hosts.filter((host) => questions.get(host) !== undefined).minus(answered);
  if (answered.size === 0) notify('warning', 'no host is asking for a password, so the secret was not sent');
  else if (passedOver.size > 0)
    notify('info', `${passedOver}: asking something else, so the secret was not sent there`);
}

async function expect(
  { session, hosts, signal, notify }: Context,
  { pattern: text }: { pattern: string },
): Promise<void> {
  const pattern = parsePattern(text, ':expect', (slow) => notify('warning', slow));
  await session.input.catchUp(hosts);
  const missed = await session.input.expect(hosts, pattern, EXPECT_MS, signal);
  if (missed.size === 0) return;
  const report = `${missed}: no match for /${pattern.source}/`;
  if (missed.size === hosts.size) throw new HiveError(report);
  notify('warning', report);
}

async function setPrompt(
  { session, hosts, notify }: Context,
  input: { pattern: string | undefined; error: string | undefined },
): Promise<void> {
  const parse = (text: string | undefined, what: string): RegExp | undefined =>
    text === undefined ? undefined : parsePattern(text, what, (slow) => notify('warning', slow));
  const pattern = parse(input.pattern, ':prompt');
  const error = parse(input.error, ':prompt --error');
  await session.input.catchUp(hosts);
  if (error && !pattern) {
    const atShell = session.input.setErrorPattern(hosts, error);
    if (atShell.size > 0) throw new UsageError(`${atShell}: not at another prompt; give :prompt --error REGEX PROMPT`);
    return;
  }
  const silent = await session.input.setPrompt(hosts, pattern && { prompt: pattern, error }, PROMPT_MS);
  const missing = pattern ? `no prompt like /${pattern.source}/ yet` : 'no shell has answered';
  if (silent.size > 0) notify('warning', `${silent}: ${missing}; the command is still running`);
}
