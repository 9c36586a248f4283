import { HostSet } from '../hosts/host-set.js';
import { renderDiffs, renderFolds } from '../report/folds.js';
import { jsonLines } from '../report/json.js';
import { painter } from '../report/paint.js';
import type { ResultSet } from '../results/result-set.js';
import type { Output } from '../shell/outcome.js';
import { excerpt, plainText } from '../text/clean.js';
import { UsageError } from '../text/errors.js';
import { replaceFile } from '../text/files.js';
import { parsePattern, testEach } from '../text/regex.js';
import { counted, parseCount } from '../text/units.js';
import { type Context, command, family } from './command.js';
import { localPath } from './local-path.js';

export const RESULTS = family('The last result', [
  command({
    name: 'fold',
    summary: 'show each distinct answer once',
    run({ frontend, lastResult }) {
      const result = lastResult();
      if (result) frontend.show(renderFolds(result, painter(frontend.colour)).join(''));
    },
  }),
  command({
    name: 'diff',
    summary: "show how the answers differ from the majority's",
    async run({ frontend, lastResult, signal }) {
      const result = lastResult();
      if (result)
        frontend.show(
          (await renderDiffs(result, painter(frontend.colour), signal, frontend.ui !== undefined)).join(''),
        );
    },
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
    summary: 'write it to a file as JSON Lines',
    run: save,
  }),
  command({
    name: 'copy',
    summary: 'put it on the clipboard',
    details: 'The terminal must allow this (OSC 52).',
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

async function grep(
  { session, frontend, notify, signal, lastResult }: Context,
  { pattern: text }: { pattern: string },
): Promise<void> {
  const pattern = parsePattern(text, ':grep');
  const paint = painter(frontend.colour);
  const results = lastResult()?.results ?? [];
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
  if (matched.length > 0) frontend.show(report.join(''));
  notify('info', matched.length > 0 ? `@match is ${session.groups.match}` : 'no host matches; @match is empty');
}

async function save({ session, notify, signal, lastResult }: Context, { file }: { file: string }): Promise<void> {
  const path = localPath(session, file, ':save');
  await replaceFile(path, jsonLines(lastResult()?.results ?? []), signal);
  notify('info', `saved in ${path}`);
}

/** One answer is copied bare, to be pasted as it is. Several come under their hosts. */
function copy({ frontend, lastResult }: Context): void {
  if (!frontend.ui) throw new UsageError(':copy needs the full-screen interface; :save writes a file');
  const result = lastResult();
  if (!result) return;
  const [only, other] = result.folds;
  const text = other ? renderFolds(result, painter(false)).join('') : String(only?.result.stdout.bytes);
  frontend.ui.copy(plainText(text));
}

function recall({ session, frontend, notify }: Context, { seq: wanted }: { seq?: number }): void {
  const { results } = session;
  if (wanted !== undefined) {
    const result = results.recall(wanted);
    notify('info', `the last result is now ${result.run.seq}: ${excerpt(result.run.command, 60)}`);
    if (frontend.ui) frontend.show(renderFolds(result, painter(frontend.colour)).join(''));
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
