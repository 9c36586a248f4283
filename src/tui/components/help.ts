import { COMMANDS } from '../../commands/table.js';
import { pad, widthOf, wrapWords } from '../draw/cells.js';
import { bold, dim, honey } from '../draw/style.js';
import { KEYS } from '../input/keys.js';
import { CONDITIONS } from '../views/host-status.js';

export interface Welcome {
  readonly notice: string;
  readonly suggestions: readonly { readonly line: string; readonly why: string }[];
}

type Section = readonly [title: string, entries: readonly (readonly [term: string, meaning: string])[]];

// From this width the keys stand beside the commands.
const TWO_COLUMNS = 116;
const GAP = 3;
// The few terms that are longer get a row of their own.
const TERM_WIDTH = 18;

export function helpLines(width: number): string[] {
  const families = [...new Set(COMMANDS.map(({ family }) => family))];
  const commands = families.map(
    (family): Section => [
      family,
      COMMANDS.filter((command) => command.family === family).map(({ name, usage, summary }) => [
        `:${name} ${usage}`.trim(),
        summary,
      ]),
    ],
  );
  const keys = Object.entries(KEYS).map(
    ([group, bindings]): Section => [
      `Keys: ${group.toLowerCase()}`,
      bindings.map(({ keys, does }) => [keys.join(' '), does]),
    ],
  );
  const signs = Object.entries(CONDITIONS).map(([condition, { sign }]) => `${sign}\u00a0${condition}`);
  const intro = 'A line runs on every target. :help COMMAND says more about one command.';
  const head = [...wrapWords(intro, width), ...wrapWords(signs.join('  '), width).map(dim), ''];
  if (width < TWO_COLUMNS) return [...head, ...sectionLines([...commands, ...keys], width)];

  const half = Math.floor((width - GAP) / 2);
  const [left, right] = [sectionLines(commands, half), sectionLines(keys, half)];
  const rows = Array.from(
    { length: Math.max(left.length, right.length) },
    (_, y) => pad(left[y] ?? '', half + GAP) + (right[y] ?? ''),
  );
  return [...head, ...rows];
}

export function welcomeLines({ notice, suggestions }: Welcome, tried: number, width: number): string[] {
  const column = Math.max(0, ...suggestions.map(({ line }) => widthOf(line)));
  const tries = suggestions.slice(tried).map(({ line, why }) => {
    const gap = Math.max(0, Math.min(column, width - widthOf(why) - 4) - widthOf(line));
    return `${honey('❯')} ${bold(line)}${' '.repeat(gap)}  ${dim(why)}`;
  });
  return tried === 0 ? [...wrapWords(notice, width), ...tries] : tries;
}

function sectionLines(sections: readonly Section[], width: number): string[] {
  const column = Math.min(TERM_WIDTH, Math.floor(width / 2));
  return sections.flatMap(([title, entries]) => [
    honey(bold(title)),
    ...entries.flatMap(([term, meaning]) => {
      const rows = wrapWords(meaning, width - column).map((row) => ' '.repeat(column) + row);
      if (term.length >= column) return [...wrapWords(term, width).map(bold), ...rows];
      return [bold(term) + (rows[0] ?? '').slice(term.length), ...rows.slice(1)];
    }),
    '',
  ]);
}
