// The inverse of ranges.ts: `r1n1,r1n2,r2n1,r2n2` to `r[1-2]n[1-2]`.
import { URL_SCHEME } from './address.js';
import { MAX_DIGITS } from './ranges.js';

/** Names that are every combination of their fields' numbers. */
interface Block {
  /** Text and numbers by turns, starting with text. A folded number is in brackets. */
  readonly pieces: string[];
  /** The place of its first name. */
  readonly rank: number;
}

/** `names` are distinct and in the order to print. */
export function foldNames(names: Iterable<string>): string {
  const families = new Map<string, Block[]>();
  let rank = 0;
  for (const name of names) {
    const pieces = piecesOf(name);
    let outline = '';
    for (let index = 0; index < pieces.length; index += 2) outline += `${pieces[index]}\0`;
    const family = families.get(outline);
    if (family) family.push({ pieces, rank: rank++ });
    else families.set(outline, [{ pieces, rank: rank++ }]);
  }
  return [...families.values()]
    .flatMap(foldFamily)
    .sort((a, b) => a.rank - b.rank)
    .map(({ pieces }) => pieces.join(''))
    .join(',');
}

// A number after a backslash is not folded, since the backslash would escape the bracket: `CORP\1234@web1`.
const NUMBER = new RegExp(`(?<![\\d\\\\])(\\d{1,${MAX_DIGITS}})(?!\\d)`);

/** The digits of an IPv6 address are hexadecimal, so it stays whole. */
function piecesOf(name: string): string[] {
  const colon = name.indexOf(':', name.startsWith(URL_SCHEME) ? URL_SCHEME.length : 0);
  return colon < 0 || colon === name.lastIndexOf(':') ? name.split(NUMBER) : [name];
}

function foldFamily(family: Block[]): Block[] {
  const sample = family[0]?.pieces ?? [];
  const varying = [...sample.keys()].filter(
    (field) => field % 2 === 1 && family.some(({ pieces }) => pieces[field] !== sample[field]),
  );
  return varying.reduceRight((blocks, field) => foldField(blocks, field, varying), family);
}

/** Joins the blocks that differ in this field alone. */
function foldField(blocks: readonly Block[], field: number, varying: readonly number[]): Block[] {
  const joined = new Map<string, { first: Block; numbers: string[] }>();
  for (const block of blocks) {
    let others = '';
    for (const other of varying) if (other !== field) others += `${block.pieces[other]} `;
    const number = block.pieces[field] ?? '';
    const entry = joined.get(others);
    if (entry) entry.numbers.push(number);
    else joined.set(others, { first: block, numbers: [number] });
  }
  return Array.from(joined.values(), ({ first, numbers }) =>
    numbers.length === 1 ? first : { rank: first.rank, pieces: first.pieces.with(field, `[${rangesOf(numbers)}]`) },
  );
}

function rangesOf(numbers: string[]): string {
  const runs: { first: string; last: string }[] = [];
  for (const number of numbers.sort((a, b) => a.length - b.length || Number(a) - Number(b))) {
    const run = runs.at(-1);
    if (run && continues(run.first, run.last, number)) run.last = number;
    else runs.push({ first: number, last: number });
  }
  return runs.map(({ first, last }) => (first === last ? first : `${first}-${last}`)).join(',');
}

/** A padded run keeps its width, and one that is not padded takes no padded number. */
function continues(first: string, last: string, number: string): boolean {
  if (Number(number) !== Number(last) + 1) return false;
  return first.length > 1 && first.startsWith('0') ? number.length === first.length : !number.startsWith('0');
}
