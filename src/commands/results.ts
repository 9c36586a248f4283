import { writeFile } from 'node:fs/promises';
import { HostSet } from '../hosts/host-set.js';
import type { HostResult } from '../pool/events.js';
import { renderDiffs, renderFolds } from '../report/folds.js';
import { jsonLines } from '../report/json.js';
import { painter } from '../report/paint.js';
import { excerpt, plainText } from '../text/clean.js';
import { causeOf, UsageError } from '../text/errors.js';
import { parsePattern } from '../text/regex.js';
import { type Context, family } from './command.js';
import { localPath } from './lines.js';

export const RESULTS = family('The last result', [
  {
    name: 'fold',
    usage: '',
    summary: 'show each distinct answer once',
    run: (context) =>
      context.frontend.show(renderFolds(lastResult(context), painter(context.frontend.colour)).join('')),
  },
  {
    name: 'diff',
    usage: '',
    summary: "show how the answers differ from the majority's",
    run: async (context) =>
      context.frontend.show((await renderDiffs(lastResult(context), painter(context.frontend.colour))).join('')),
  },
  { name: 'grep', usage: 'REGEX', summary: 'show matching lines, and keep their hosts as @match', run: grep },
  { name: 'save', usage: 'FILE', summary: 'write it to a file as JSON Lines', completes: 'local-paths', run: save },
]);

function lastResult({ session, hosts, isNarrowed, notify }: Context): readonly HostResult[] {
  const outcomes = session.lastOutcomes.filter(({ host }) => !isNarrowed || hosts.has(host));
  if (outcomes.length === 0) notify('info', 'there is no result yet');
  return outcomes;
}

function grep(context: Context, text: string): void {
  const pattern = parsePattern(text.trim(), ':grep');
  const paint = painter(context.frontend.colour);
  const matched: string[] = [];
  const report: string[] = [];
  for (const { host, stdout } of lastResult(context)) {
    const output = plainText(stdout.bytes.toString());
    const lines =
      output === ''
        ? []
        : output
            .replace(/\n$/, '')
            .split('\n')
            .filter((line) => pattern.test(line));
    if (lines.length > 0) matched.push(host);
    report.push(lines.map((line) => `${paint('cyan', host)}: ${line}\n`).join(''));
  }
  context.session.scope.match = HostSet.from(matched);
  if (matched.length > 0) context.frontend.show(report.join(''));
  context.notify(
    'info',
    matched.length > 0 ? `@match is ${context.session.scope.match}` : 'no host matches; @match is empty',
  );
}

async function save(context: Context, text: string): Promise<void> {
  const path = localPath(text, ':save');
  const outcomes = lastResult(context);
  try {
    await writeFile(path, jsonLines(outcomes), { mode: 0o600 });
  } catch (error) {
    throw new UsageError(`cannot write ${excerpt(path)}: ${causeOf(error)}`);
  }
  context.notify('info', `saved in ${path}`);
}
