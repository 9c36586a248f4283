// `:edit` and `:undo`. This file is loaded only when one of them runs.
import { resolve } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { Copies, type Copy } from '../edit/copies.js';
import { Draft } from '../edit/draft.js';
import { applyChange, type Change, newChange, planOf } from '../edit/host-changes.js';
import { Edit, mostTypical } from '../edit/merge.js';
import { type MergedCopy, previewOf, whyRefused } from '../edit/preview.js';
import { Undo } from '../edit/undo.js';
import { HostSet } from '../hosts/host-set.js';
import type { ActiveRun } from '../pool/run.js';
import { painter } from '../report/paint.js';
import { Declined } from '../session/line-queue.js';
import type { Outcome } from '../shell/outcome.js';
import { excerpt } from '../text/clean.js';
import { HiveError, UsageError } from '../text/errors.js';
import type { Word } from '../text/quote.js';
import { counted } from '../text/units.js';
import { unlessAborted } from '../time/waits.js';
import { shown } from '../transfer/paths.js';
import type { TransferPlan } from '../transfer/plan.js';
import type { Context } from './command.js';
import type { EditFile } from './frontend.js';
import { Transfers } from './transfers.js';

interface EditInput {
  readonly file: readonly Word[];
  readonly sudo: boolean;
  readonly check: string | undefined;
}

type Choice = 'apply' | 'edit' | 'leave';

const ANSWERS: readonly (readonly [RegExp, Choice])[] = [
  [/^(?:y|yes|a|apply)$/i, 'apply'],
  [/^(?:e|edit)$/i, 'edit'],
  [/^(?:n|no|l|leave|q|quit)$/i, 'leave'],
];

function onePath(words: readonly Word[], command: string): string {
  const [{ text } = { text: '' }, more] = words;
  if (more) throw new UsageError(`${command} takes one file; quote a path that has spaces`);
  if (text === '' || text.includes('\0'))
    throw new UsageError(`${command} was given a path that is empty or holds a NUL`);
  return text;
}

function editorOf({ frontend }: Context): EditFile {
  if (!frontend.editor) throw new UsageError('no editor can be opened here');
  return frontend.editor();
}

export async function edit(context: Context, { file: words, sudo, check }: EditInput): Promise<void> {
  const { session, hosts, signal, line } = context;
  const file = onePath(words, ':edit');
  // Whatever can refuse the command does so before the user has put work into it.
  editorOf(context);
  session.values.check([], hosts);
  if (check !== undefined) await session.guard.confirmSteps(line, [{ command: line, shellText: check }], hosts, signal);

  const transfers = new Transfers(context, sudo);
  const copies = new Copies(file);
  const unread = await transfers.survey(planOf((host) => copies.fetch(host).then(() => '')));
  const found = copies.among(hosts.filter((host) => !unread.has(host)));
  const base = mostTypical(found);
  const install = (merged: readonly MergedCopy[], onInstalled = () => {}): Promise<ActiveRun> =>
    context.perform(transfers.stepAfter(unread, installPlan(copies, merged, newChange(hosts, check), onInstalled)));
  // With no copy to open, each host's result says why it gave none.
  if (!base) return void (await install([]));

  const draft = new Draft(resolve(session.cwd, session.env.TMPDIR || '/tmp'), file, base.content);
  // The draft is removed as soon as one host has the edit. It is kept if the command ends in any other way.
  let isSettled = false;
  const settle = (isNeeded: boolean): void => {
    if (isSettled) return;
    isSettled = true;
    signal.removeEventListener('abort', keep);
    if (isNeeded && draft.isChanged) context.notify('warning', `your edit of ${shown(file)} is kept in ${draft.path}`);
    else draft.remove();
  };
  // A one-shot may end right after an abort, before this function has gone on.
  const keep = (): void => settle(true);
  signal.addEventListener('abort', keep);
  try {
    const { merged, choice } = await editAndReview(context, draft, base, found, unread);
    if (choice === 'leave') {
      settle(!merged.some((copy) => copy.merged.kind === 'changed'));
      const words = `the edit of ${shown(file)} was not applied`;
      // The interface says nothing of a `Declined`, while a script ends with its words.
      if (context.frontend.ui) context.notify('info', words);
      throw new Declined(words);
    }
    if (merged.length === 0) settle(false);
    const { done } = await install(merged, () => settle(false));
    void done.then(keep);
  } catch (error) {
    settle(true);
    throw error;
  }
}

/** Opens the editor until the user has decided. `merged` is empty if no line was changed. */
async function editAndReview(
  context: Context,
  draft: Draft,
  base: Copy,
  copies: readonly Copy[],
  unread: ReadonlyMap<string, Outcome>,
): Promise<{ merged: MergedCopy[]; choice: Exclude<Choice, 'edit'> }> {
  const { signal, frontend } = context;
  for (;;) {
    await unlessAborted(editorOf(context)(draft.path), signal);
    const change = new Edit(base.content, draft.read());
    if (change.isEmpty) {
      if (draft.isChanged) context.notify('warning', 'only line ends were changed, and :edit leaves those as they are');
      return { merged: [], choice: 'apply' };
    }
    const merged: MergedCopy[] = [];
    for (const copy of copies) {
      merged.push({ ...copy, merged: change.applyTo(copy.content) });
      await setImmediate(undefined, { signal });
    }
    const choice = frontend.asker ? await review(context, merged, unread) : 'apply';
    if (choice !== 'edit') return { merged, choice };
  }
}

/** The preview is part of the question, so it reaches the user's terminal, and no output, log or recording. */
async function review(
  { frontend, signal, hosts }: Context,
  merged: readonly MergedCopy[],
  unread: ReadonlyMap<string, Outcome>,
): Promise<Choice> {
  const causes = [...unread].map(([host, { status, error }]) => [host, error ?? status] as const);
  const changing = HostSet.from(merged.flatMap((copy) => (copy.merged.kind === 'changed' ? [...copy.hosts] : [])));
  const where = `${changing.size} of ${counted(hosts.size, 'host')} (${excerpt(String(changing), 60)})`;
  const prompt = `Apply to ${where}? y: yes, e: edit again, n: no [y/e/n]`;
  const preview = previewOf(merged, causes, painter(frontend.colour));
  for (let details = preview; ; details = frontend.ui ? preview : []) {
    const answer = await frontend.asker?.ask({ details, prompt, secret: false }, signal);
    signal.throwIfAborted();
    // Only a clear no gives the edit up.
    if (answer === undefined) throw new HiveError('the edit was not applied, since the question got no answer');
    const [, choice] = ANSWERS.find(([pattern]) => pattern.test(answer.trim())) ?? [];
    if (choice) return choice;
  }
}

/** The plan's messages say nothing of the file's content, which may be secret. */
function installPlan(
  copies: Copies,
  merged: readonly MergedCopy[],
  change: Change,
  onInstalled: () => void,
): TransferPlan {
  const byHost = new Map(merged.flatMap((copy) => Array.from(copy.hosts, (host) => [host, copy] as const)));
  const name = shown(copies.file);
  return {
    async run(target, options) {
      const copy = byHost.get(target.name);
      const path = copies.pathOn(target.name);
      if (!copy || path === undefined) return `${name} is unchanged`;
      const { merged: result, content: base } = copy;
      if (result.kind === 'refused') throw new HiveError(`${name} was left alone, since ${whyRefused(result)}`);
      if (result.kind === 'same') return `${name} has this change already`;
      const { content } = result;
      const entry = { path, label: copies.file, base, size: content.length, mode: 0o600, content: () => [content] };
      return planOf(async (host) => {
        const count = await applyChange(host, change, [{ kind: 'file', replaces: 'content', ...entry }]);
        if (count > 0) onInstalled();
        const done = count > 0 ? `changed ${name}` : `${name} has this change already`;
        return change.check === undefined ? done : `${done}; the check passed`;
      }).run(target, options);
    },
  };
}

export async function undo(context: Context, { file, sudo }: Omit<EditInput, 'check'>): Promise<void> {
  const kept = new Undo(file.length > 0 ? onePath(file, ':undo') : undefined, context.session.hosts);
  const transfers = new Transfers(context, sudo);
  const failed = await transfers.survey(planOf((host) => kept.survey(host).then(() => '')));
  const plan: TransferPlan = {
    async run(target, options) {
      const work = kept.workOn(target.name);
      return work
        ? planOf(work).run(target, options)
        : "nothing to undo: the targets' last change is not in place on this host";
    },
  };
  await context.perform(transfers.stepAfter(failed, plan));
}
