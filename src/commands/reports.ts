// Keeps track of the form in which the last result is shown, for :copy and :save --markdown.
import { painter } from '../report/paint.js';
import { foldsReport, type Report } from '../report/report.js';
import type { ResultSet } from '../results/result-set.js';
import type { Context } from './command.js';

/** Outside the interface, this holds the report that was last printed of each result. */
const printed = new WeakMap<ResultSet, () => Report>();

/** Shows a report, which is then what `:copy` and `:save --markdown` take. */
export function showReport(context: Context, report: Report): void {
  context.frontend.show(report.text, report);
  notePrinted(context, () => report);
}

/** A command that has printed a report in its own way calls this, so that `:copy` and `:save --markdown` take it. */
export function notePrinted({ session, frontend }: Context, report: () => Report): void {
  if (session.lastResult && !frontend.ui) printed.set(session.lastResult, report);
}

/** The last result as the user sees it. Where there is none, it says so. */
export async function shownReport(context: Context): Promise<Report | undefined> {
  const { frontend, isNarrowed, signal } = context;
  const results = context.lastResult();
  if (!results) return undefined;
  // What is shown is about more hosts than an enclosing :to asks for.
  const shown = isNarrowed
    ? undefined
    : frontend.ui
      ? await frontend.ui.shown(results, signal)
      : printed.get(results)?.();
  return shown ?? foldsReport(results, painter(false));
}
