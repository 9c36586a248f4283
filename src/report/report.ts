// A result in the form that the user sees, and that form as Markdown for a ticket.
import type { HostSet } from '../hosts/host-set.js';
import type { ResultSet } from '../results/result-set.js';
import type { Table } from '../results/table/table.js';
import type { Output } from '../shell/outcome.js';
import { visibleText } from '../shell/persistent/last-line.js';
import { withoutScreens } from '../text/screens.js';
import { counted } from '../text/units.js';
import { renderFold } from './folds.js';
import { type Paint, painter } from './paint.js';
import { renderSummary } from './summary.js';
import { renderTable, tableNotes } from './table.js';

export interface Report {
  readonly results: ResultSet;
  /** What it is, as in "copied the summary". */
  readonly form: string;
  /** Whole lines. They may hold colours, and hosts' text that has not been cleaned. */
  readonly text: string;
  /** The sets that its lines name after `==` or `≠`, for the cursor to point at. */
  readonly sets?: readonly HostSet[];
}

// cmark, which GitHub uses, counts a fence only up to 255 backticks. A line that is indented by four closes no fence.
const LONG_FENCE = /^(?= {0,3}`{100})/gm;

export function foldsReport(results: ResultSet, paint: Paint): Report {
  const asLines = (output: Output): Output => ({ ...output, bytes: Buffer.concat(withoutScreens(output.bytes)) });
  const blocks = results.folds.flatMap(({ hosts, result }) =>
    renderFold({ hosts, result: { ...result, stdout: asLines(result.stdout) } }, paint),
  );
  return { results, form: 'answers', text: blocks.join(''), sets: results.folds.map(({ hosts }) => hosts) };
}

export async function summaryReport(
  results: ResultSet,
  paint: Paint,
  signal?: AbortSignal,
  width?: number,
): Promise<Report> {
  const summary = await results.summary(signal);
  const sets = [...summary.groups, ...summary.reasons].map(({ hosts }) => hosts);
  return { results, form: 'summary', text: `${renderSummary(summary, { paint, width }).join('\n')}\n`, sets };
}

/** `conditions` say how its rows were chosen. They and the table's notes follow the rows. */
export function tableReport(results: ResultSet, table: Table, conditions: readonly string[]): Report {
  const notes = [...conditions, ...tableNotes(table)].map((note) => `(${note})`);
  return {
    results,
    form: 'table',
    text: `${[...renderTable(table, { paint: painter(false) }), ...notes].join('\n')}\n`,
  };
}

/** All text that is not hive's own stands in one code block, whose fence is longer than any in that text. */
export function markdownOf({ results, form, text }: Report): string {
  const { command, hosts } = results.run;
  const waiting = hosts.filter((host) => !results.get(host));
  const head = [
    `$ ${command.trim().replaceAll('\n', '\n> ')}`,
    `hosts: ${hosts}`,
    ...(waiting.size > 0 ? [`no result yet: ${waiting}`] : []),
  ];
  const lines = [...head, '', ...text.replace(/\n$/, '').split('\n')];
  const body = lines.map(visibleText).join('\n').replace(LONG_FENCE, '    ');
  const longest = (body.match(/`{3,100}/g) ?? []).reduce((most, run) => Math.max(most, run.length), 2);
  const fence = '`'.repeat(longest + 1);
  const time = `${new Date(results.startedAt).toISOString().slice(0, 19).replace('T', ' ')} UTC`;
  return `**The ${form} from ${counted(hosts.size, 'host')}**, ${time}\n\n${fence}text\n${body}\n${fence}\n`;
}
