import { HostSet } from '../hosts/host-set.js';
import { compareFolds } from '../report/folds.js';
import { jsonLines } from '../report/json.js';
import { painter } from '../report/paint.js';
import { foldsReport, markdownOf } from '../report/report.js';
import type { ResultSet } from '../results/result-set.js';
import type { Output } from '../shell/outcome.js';
import { excerpt, plainText } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { replaceFile } from '../text/files.js';
import { parsePattern, testEach } from '../text/regex.js';
import { counted, parseCount } from '../text/units.js';
import { type Context, command, family } from './command.js';
import { localPath } from './local-path.js';
import { describeMatch } from './match.js';
import { SWITCH } from './parameters.js';
import { shownReport, showReport } from './reports.js';

export const RESULTS = family('The last result', [
  command({
    name: 'fold',
    summary: 'show each distinct answer once',
    run(context) {
      const results = context.lastResult();
      if (results) showReport(context, foldsReport(results, painter(context.frontend.colour)));
    },
  }),
  command({
    name: 'diff',
    summary: "show how the answers differ from the majority's",
    details: "A host's own name in its answer is no difference, and shows as ‹host›.",
    run: diff,
  }),
  command({
    name: 'grep',
    args: { pattern: { name: 'REGEX', kind: 'pattern' } },
    summary: 'show matching lines, and keep their hosts as @match',
    run: grep,
  }),
  command({
    name: 'save',
    args: { file: { name: 'FILE', kind: 'local-path' } },
    flags: { markdown: SWITCH },
    summary: 'write it to a file as JSON Lines, or as :copy would take it',
    run: save,
  }),
  command({
    name: 'copy',
    summary: 'put it on the clipboard as it is shown, with its command, hosts and time',
    details:
      'The text is Markdown. hive uses pbcopy, wl-copy, xclip or xsel, and otherwise asks the terminal (OSC 52). If pasting then gives nothing, use :save --markdown FILE.',
    run: copy,
  }),
  command({
    name: 'result',
    args: { seq: { name: 'N', optional: true, parse: parseCount } },
    summary: 'list the recent commands, or make number N the last result again',
    timing: (_, text) => (text.trim() === '' ? 'at-once' : undefined),
    wholeHive: true,
    run: recall,
  }),
]);

async function diff(context: Context): Promise<void> {
  const { frontend, signal } = context;
  const results = context.lastResult();
  if (!results) return;
  const { block, folds } = await compareFolds(results, painter(frontend.colour), signal, frontend.ui !== undefined);
  showReport(context, { results, form: 'differences', text: block.join(''), sets: folds.map(({ hosts }) => hosts) });
}

async function grep(context: Context, { pattern: text }: { pattern: string }): Promise<void> {
  const { session, frontend, notify, signal } = context;
  const pattern = parsePattern(text, ':grep');
  const paint = painter(frontend.colour);
  const searched = context.lastResult();
  const results = searched?.results ?? [];
  const linesOf = new Map<Output, string[]>();
  for (const { stdout } of results) {
    if (linesOf.has(stdout)) continue;
    const output = plainText(stdout.bytes.toString());
    const lines = output === '' ? [] : output.replace(/\n$/, '').split('\n');
    const verdicts = await testEach(pattern, lines, signal);
    linesOf.set(
      stdout,
      lines.filter((_, index) => verdicts[index]),
    );
  }
  const matched = results.filter(({ stdout }) => linesOf.get(stdout)?.length);
  session.groups.match = HostSet.from(matched.map(({ host }) => host));
  const report = matched.flatMap(({ host, stdout }) =>
    linesOf.get(stdout)?.map((line) => `${paint('cyan', host)}: ${line}\n`),
  );
  if (searched && matched.length > 0)
    showReport(context, { results: searched, form: 'matching lines', text: report.join('') });
  notify('info', describeMatch(session));
}

async function save(context: Context, { file, markdown }: { file: string; markdown: boolean }): Promise<void> {
  const { session, notify, signal } = context;
  const path = localPath(session, file, ':save');
  if (markdown) {
    const report = await shownReport(context);
    if (!report) return;
    await replaceFile(path, [markdownOf(report)], signal);
    notify('info', `saved the ${report.form} in ${path}`);
    return;
  }
  await replaceFile(path, jsonLines(context.lastResult()?.results ?? []), signal);
  notify('info', `saved in ${path}`);
}

async function copy(context: Context): Promise<void> {
  const { ui } = context.frontend;
  if (!ui) throw new UsageError(':copy needs the full-screen interface; :save --markdown writes a file');
  const report = await shownReport(context);
  if (report) await ui.copy(markdownOf(report), `the ${report.form}`);
}

function recall(context: Context, { seq: wanted }: { seq?: number }): void {
  const { session, frontend, notify } = context;
  const { results } = session;
  if (wanted !== undefined) {
    const result = results.recall(wanted);
    notify('info', `the last result is now ${result.run.seq}: ${excerpt(result.run.command, 60)}`);
    if (frontend.ui) showReport(context, foldsReport(result, painter(frontend.colour)));
    return;
  }
  if (results.all.length === 0) notify('info', 'there is no result yet');
  const line = (result: ResultSet): string => {
    const { seq, command, hosts } = result.run;
    const failed = result.hostsWhere(({ status }) => status !== 'ok').size;
    const facts = [
      counted(hosts.size, 'host'),
      counted(result.folds.length, 'answer'),
      failed > 0 && `${failed} not ok`,
    ];
    const sign = result === results.last ? '*' : ' ';
    return `${sign}${String(seq).padStart(3)}  ${excerpt(command, 48).padEnd(48)}  ${facts.filter(Boolean).join(', ')}\n`;
  };
  frontend.show(results.all.map(line).join(''));
}
