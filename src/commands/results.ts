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
import { localPath } from './arguments.js';
import type { Values } from './command.js';
import { type Context, family } from './command.js';

export const RESULTS = family('The last result', [
  {
    name: 'fold',
    summary: 'show each distinct answer once',
    run({ frontend, lastResult }) {
      const result = lastResult();
      if (result) frontend.show(renderFolds(result, painter(frontend.colour)).join(''));
    },
  },
  {
    name: 'diff',
    summary: "show how the answers differ from the majority's",
    async run({ frontend, lastResult, signal }) {
      const result = lastResult();
      if (result)
        frontend.show(
          (await renderDiffs(result, painter(frontend.colour), signal, frontend.ui !== undefined)).join(''),
        );
    },
  },
  {
    name: 'grep',
    args: [{ name: 'REGEX' }],
    summary: 'show matching lines, and keep their hosts as @match',
    run: grep,
  },
  {
    name: 'save',
    args: [{ name: 'FILE', kind: 'local-path' }],
    summary: 'write it to a file as JSON Lines',
    run: save,
  },
  { name: 'copy', summary: 'put it on the clipboard', details: 'The terminal must allow this (OSC 52).', run: copy },
  {
    name: 'result',
    args: [{ name: 'N', optional: true }],
    summary: 'list the recent commands, or make number N the last result again',
    timing: (_, text) => (text.trim() === '' ? 'at-once' : undefined),
    wholeHive: true,
    run: recall,
  },
]);

async function grep({ session, frontend, notify, signal, lastResult }: Context, [text]: Values): Promise<void> {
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

async function save({ session, notify, signal, lastResult }: Context, [file]: Values): Promise<void> {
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

function recall({ session, frontend, notify }: Context, [number]: Values): void {
  const { results } = session;
  if (number !== '') {
    const result = results.recall(parseCount(number, ':result'));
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
