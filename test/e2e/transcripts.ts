// Follows a transcript from the manual on a real terminal, as its reader would.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { quote } from '../../src/text/quote.js';
import { sessionsEnvironment } from '../support/cli.js';
import { scratch } from '../support/scratch.js';
import { HIVE, Screen } from '../support/screen.js';

/** The reader's part in the guide's `:edit`. */
const VISUAL = "sed -i.old 's/workers = 4/workers = 6/'";
/** Clock times, durations and process numbers differ from run to run, and a job may end before it is listed. */
const UNSTEADY = /\d\d:\d\d:\d\d(–[\d:]+)?|\b[\d.]+ s\b|pid \d+|(?<=^nightly )(running|ended with exit 0)/g;
/** One wait can span a whole rollout, on a machine that runs all the transcripts at once. */
const WAIT = { timeout: 90_000, interval: 100 };

/** A row without its spacing, a dialog's frame, a fold's number, and what differs from run to run. */
function steady(row: string): string {
  return row
    .replace(/^│(.*)│$/, '$1')
    .replace(/ {2}@\d+ *$/, '')
    .replace(/\s+/g, ' ')
    .trim()
    .replace(UNSTEADY, '#');
}

/** Matches these whole rows in this order, with any others between them. A row that ends in `…` may go on. */
function patternOf(rows: readonly string[]): RegExp {
  const sources = rows
    .map(steady)
    .filter((row) => row !== '…')
    .map((row) => row.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replace(/…$/, '.*'));
  return new RegExp(sources.map((source) => `^${source}$`).join('[^]*?'), 'gm');
}

/**
 * Types the `$` and `❯` lines of the text's `console` blocks, and waits for the rows that follow each. A block with
 * `file=NAME` is saved under that name. The home is empty and has no inventory, so `-a` can mean only the demo's hosts.
 */
export async function follow(text: string): Promise<void> {
  const [home, bin] = [scratch(), scratch()];
  writeFileSync(join(bin, 'hive'), `#!/bin/sh\nexec ${HIVE.map(quote).join(' ')} "$@"\n`, { mode: 0o755 });
  for (const [, name, content] of text.matchAll(/^```\w+ file=(\S+)\n(.*?)^```/gms))
    writeFileSync(join(home, name), content);
  const env = { ...sessionsEnvironment(), PATH: `${bin}:${process.env.PATH}`, PS1: '[$?] $ ', VISUAL };
  const screen = new Screen(['bash', '--norc'], { home, env, rows: 100 });
  const until = (holds: () => boolean, what: string): Promise<void> =>
    vi.waitFor(() => expect(holds(), `${what}\non this screen:\n${screen.text.trimEnd()}\n`).toBe(true), WAIT);
  const prompts = (): string[] => screen.text.match(/^\[\d+\] \$/gm) ?? [];
  await until(() => prompts().length > 0, 'no prompt');

  const transcript = [...text.matchAll(/^```console\n(.*?)^```/gms)].map(([, block]) => block).join('');
  for (const entry of transcript.split(/^(?=[$❯] )/m)) {
    const [typed, ...shown] = entry.trimEnd().split('\n');
    const pattern = patternOf(shown);
    const count = (): number => screen.rows.map(steady).join('\n').match(pattern)?.length ?? 0;
    const [countBefore, promptsBefore] = [count(), prompts().length];
    screen.enter(typed.slice(2));
    if (typed === '$ hive --demo') {
      await until(() => /^(?!.*Ctrl-C interrupt).*F1 help/s.test(screen.text), 'the demo did not open');
    } else if (typed.startsWith('$')) {
      await until(() => prompts().length > promptsBefore, `${typed} did not end`);
      expect(prompts().at(-1), `${typed} failed:\n${screen.text.trimEnd()}\n`).toBe('[0] $');
    }
    // An earlier line may have printed the same rows, so they must appear once more.
    if (shown.length > 0) await until(() => count() > countBefore, `this did not appear:\n${entry}`);
  }
}
