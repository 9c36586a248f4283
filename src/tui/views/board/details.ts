// What lies one key behind the board: the output of each failed step, and how other answers differ from the canary's.
import { hostsByText } from '../../../hosts/host-set.js';
import type { HostResult } from '../../../pool/events.js';
import { describeStanding } from '../../../report/rollout.js';
import { foldBy } from '../../../results/result-set.js';
import { excerpt } from '../../../text/clean.js';
import { displayLines } from '../../draw/cells.js';
import { green, magenta, red } from '../../draw/style.js';
import { bodyRows, titleRows } from '../fold/run-rows.js';
import { signed } from '../host-status.js';
import { oneLine } from '../labels.js';
import { lastLines, outputSections } from '../output-sections.js';
import { hostSection, type Section } from '../pager.js';
import type { Board, HostPlace } from './board.js';

const BLANK: Section = { rows: () => [''] };
const TITLE_LENGTH = 40;
const LINE_LENGTH = 1000;
/** Outputs are told apart by so many of their last bytes, where only their ends are shown. */
const TAIL_BYTES = 4096;

/** With `tail`, only so many lines of each failed step's output. */
export function failureSections(board: Board, places: readonly HostPlace[], tail?: number): Section[] {
  const { progress } = board.rollout;
  const results = places.flatMap(({ host, standing }) =>
    standing.kind === 'failed' ? (progress.resultOf(host, standing.step) ?? []) : [],
  );
  const ids = new Map<unknown, number>();
  // A step's equal outputs are stored once.
  const idOf = (output: unknown): number => ids.get(output) ?? ids.set(output, ids.size).size - 1;
  const keyOf = ({ run, stdout, stderr }: HostResult): number[] => [run, stdout, stderr].map(idOf);
  const body = (lines: readonly string[], width: number): string[] => bodyRows(lines, red, width);
  return foldBy(results, keyOf).flatMap(({ hosts, result }) => {
    const ending = red(describeStanding(progress, result.host));
    const outputs = [result.stdout, result.stderr].flatMap((output): Section[] => {
      if (tail === undefined) return outputSections(output, body);
      const end = lastLines(output.bytes.subarray(-TAIL_BYTES), tail);
      return [{ rows: (width) => body(displayLines(end.toString()), width) }];
    });
    return [BLANK, hostSection((width) => titleRows(signed('failed', ''), hosts, [ending], '', width)), ...outputs];
  });
}

export function differenceSections(board: Board, places: readonly HostPlace[]): Section[] {
  return board.answers.flatMap((answers, step) => {
    const texts = places.flatMap(({ host, marks }) => {
      if (!marks.has(step)) return [];
      const lines = answers
        .differencesOf(host)
        .flatMap(({ found, expected }) => [
          ...(expected === undefined ? [] : [red(`- ${excerpt(expected, LINE_LENGTH)}`)]),
          ...(found === undefined ? [] : [green(`+ ${excerpt(found, LINE_LENGTH)}`)]),
        ]);
      return [[host, lines.join('\n') || (marks.get(step) ?? '')] as const];
    });
    const command = oneLine(board.rollout.progress.steps[step]?.command ?? '', TITLE_LENGTH);
    const notes = [magenta(`differs from ${answers.first?.host} at step ${step + 1} (${command})`)];
    return hostsByText(texts).flatMap(([text, hosts]) => [
      BLANK,
      hostSection((width) => [
        ...titleRows(magenta('≠'), hosts, notes, '', width),
        ...bodyRows(text.split('\n'), magenta, width),
      ]),
    ]);
  });
}
