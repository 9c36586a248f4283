import { HostSet } from '../hosts/host-set.js';
import { painter } from '../report/paint.js';
import { summaryReport, tableReport } from '../report/report.js';
import { csvLines, renderTable, tableNotes } from '../report/table.js';
import type { ResultSet } from '../results/result-set.js';
import type { Table } from '../results/table/table.js';
import { replaceFile } from '../text/files.js';
import type { Word } from '../text/quote.js';
import { counted } from '../text/units.js';
import { CHANGES } from './changes.js';
import { type Context, command, family } from './command.js';
import { LOAD } from './load.js';
import { localPath } from './local-path.js';
import { describeMatch } from './match.js';
import { SWITCH } from './parameters.js';
import { notePrinted, showReport } from './reports.js';

export const SUMMARIES = family('The last result', [
  command({
    name: 'summary',
    summary: 'show what the answers share, and the hosts that stand out',
    details: 'Those hosts are @outliers. :fold shows the exact answers.',
    async run(context) {
      const results = context.lastResult();
      const { frontend, signal } = context;
      if (results)
        showReport(context, await summaryReport(results, painter(frontend.colour), signal, frontend.width?.()));
    },
  }),
  command({
    name: 'table',
    args: { fields: { name: 'FIELD…', optional: true, words: true, kind: 'fields' } },
    flags: { sort: { value: 'FIELD', kind: 'fields' }, reverse: SWITCH, csv: { value: 'FILE' } },
    summary: 'show the answers as one table, or write it as CSV',
    details: 'A field is a heading, a key, a JSON path or a number. Any letter case or a unique start will do.',
    run: showTable,
  }),
  command({
    name: 'where',
    args: { condition: { name: 'FIELD OP VALUE', kind: 'condition' } },
    summary: 'show the rows that match, and keep their hosts as @match',
    details:
      'OP is < <= = != >= >, or ~ or !~ for a regular expression. Join conditions with "and" or "or": :where Use% > 90 or Avail < 10G',
    run: where,
  }),
  CHANGES,
  LOAD,
]);

async function showTable(
  context: Context,
  input: { fields: readonly Word[]; sort?: string; reverse: boolean; csv?: string },
): Promise<void> {
  const { session, frontend, signal } = context;
  const fields = input.fields.map((word) => word.text);
  const { sort, reverse, csv: file } = input;
  const results = context.lastResult();
  if (!results) return;
  if (frontend.ui && file === undefined) return frontend.ui.table({ results, fields, sort, reverse });
  const whole = await results.table(signal);
  const table = whole.arranged({ sort, reverse }).select(fields);
  if (file === undefined) return print(context, results, table);
  // The flag's value has lost its quotes, and must stay one word.
  const path = localPath(session, file.replace(/["'\\\s]/g, '\\$&'), ':table --csv');
  await replaceFile(path, csvLines(table), signal);
  for (const note of tableNotes(table)) context.notify('warning', note);
  context.notify('info', `saved ${counted(table.rows.length, 'row')} in ${path}`);
}

async function where(context: Context, { condition: expression }: { condition: string }): Promise<void> {
  const { session, frontend, signal } = context;
  // After a mistake, an earlier match must not pass for this one.
  session.groups.match = HostSet.EMPTY;
  const results = context.lastResult();
  if (!results) return;
  const table = await (await results.table(signal)).where(expression, signal);
  session.groups.match = table.hosts;
  if (frontend.ui) await frontend.ui.table({ results, where: expression });
  else print(context, results, table, [`where ${expression}`]);
  context.notify('info', describeMatch(session));
}

function print(context: Context, results: ResultSet, table: Table, conditions: readonly string[] = []): void {
  const { frontend, notify } = context;
  notePrinted(context, () => tableReport(results, table, conditions));
  const lines = table.rows.length > 0 ? renderTable(table, { paint: painter(frontend.colour) }) : [];
  if (lines.length > 0) frontend.show(`${lines.join('\n')}\n`);
  for (const note of tableNotes(table)) notify('warning', note);
}
