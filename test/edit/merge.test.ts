import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Edit, mostTypical } from '../../src/edit/merge.js';
import { previewOf } from '../../src/edit/preview.js';
import { HostSet } from '../../src/hosts/host-set.js';
import { painter } from '../../src/report/paint.js';
import '../support/seed.js';

const bytes = (text: string) => Buffer.from(text, 'latin1');
/** In these tests a bar stands for a newline. */
const file = (text: string) => bytes(text.replaceAll('|', '\n'));

function merge(base: string, edited: string, copy: string): string {
  const merged = new Edit(file(base), file(edited)).applyTo(file(copy));
  if (merged.kind === 'changed') return merged.content.toString('latin1').replaceAll('\n', '|');
  return merged.kind === 'same' ? 'same' : merged.obstacle;
}

const server = (name: string, port = 80) => `server {|  name ${name};|  listen ${port};|}|`;

describe('a change applies', () => {
  it.each([
    ['between lines that differ', 'n=1|w=4|t=1|', 'n=1|w=6|t=1|', 'n=2|w=4|t=2|', 'n=2|w=6|t=2|'],
    ['to a line that has moved', 'a|w=4|b|', 'a|w=6|b|', 'w=4|b|a|', 'w=6|b|a|'],
    ['to neighbours that stand apart', 'a=1|b=1|', 'a=2|b=2|', 'b=1|x|a=1|', 'b=2|x|a=2|'],
    ['to such neighbours and a new line', 'a=1|b=1|', 'a=2|new|b=2|', 'a=1|x|b=1|', 'a=2|new|x|b=2|'],
    ['to such neighbours and a new comment', 'a=1|b=1|', 'a=2|# why|b=2|', 'a=1|x|b=1|', 'a=2|x|# why|b=2|'],
    ['to one such neighbour, and removes the other', 'a=1|b=1|', 'a=2|', 'b=1|x|a=1|', 'x|a=2|'],
    ['to such neighbours with new first words', '1.1 a|1.2 b|', '2.1 a|2.2 b|', '1.1 a|x|1.2 b|', '2.1 a|x|2.2 b|'],
    ['in the place of the first of the old lines', 'a|b|', 'c|d|e|', 'a|x|b|', 'c|d|e|x|'],
    ['as a removal around a blank line', 'a=1||b=1|z|', 'z|', 'a=1|x||b=1|z|', 'x|z|'],
    ['where its new value is there already', 'w=4|z|', 'w=8|new|z|', 'x|w=8|z|', 'x|w=8|new|z|'],
    ['without doubling a line that is there', 'w=4|z|', 'w=8|new|z|', 'w=4|new|z|', 'w=8|new|z|'],
    ['without doubling one of two new lines', 'n=1|a|', 'n=1|a|x=1|y=1|', 'n=2|a|x=1|', 'n=2|a|x=1|y=1|'],
    ['as a section with a line of the one before', '[a]|', '[a]|[b]|p|', '[a]|p|', '[a]|p|[b]|p|'],
    ['after a neighbour with another value', 'a|w=4|t=1|z|', 'a|w=4|new|t=1|z|', 'a|w=8|z|', 'a|w=8|new|z|'],
    ["below a script's first line", 'a|', 'new|a|', '#!/bin/sh|a|', '#!/bin/sh|new|a|'],
    ['outside a continued line', 'a|', 'a|new|', 'a|b \\|', 'a|new|b \\|'],
    ['as a removal', 'n=1|a=1|b=1|', 'n=1|', 'a=1|n=2|b=1|', 'n=2|'],
    ['in the right section', '[a]|p=1|[b]|p=1|', '[a]|p=1|[b]|p=2|', '[b]|x|p=1|[a]|p=1|', '[b]|x|p=2|[a]|p=1|'],
    ['beside a section of the copy', '[a]|p=1|', '[a]|p=2|', '[a]|p=1|[b]|p=1|', '[a]|p=2|[b]|p=1|'],
    ['in a section named after the host', '[h1]|p=1|', '[h1]|p=2|', '[h2]|p=1|', '[h2]|p=2|'],
    ['under a heading of the copy', 'a|p=1|', 'a|p=2|', '[main]|a|p=1|', '[main]|a|p=2|'],
    ['outside a Match block', 'P no|', 'P yes|', 'P no|Match User x|P no|', 'P yes|Match User x|P no|'],
    ['where its neighbours tell', 'a|X|b|X|c|', 'a|X|b|Y|c|', 'h|a|X|b|own|X|c|', 'h|a|X|b|own|Y|c|'],
    [
      'in the right block',
      server('a') + server('b'),
      server('a') + server('b', 81),
      `#|${server('c')}${server('a')}${server('b')}`,
      `#|${server('c')}${server('a')}${server('b', 81)}`,
    ],
    ['after its neighbour', 'a|b|', 'a|new|b|', 'x|a|y|', 'x|a|new|y|'],
    ['before its neighbour', 'n=1|b|', 'n=1|new|b|', 'x|n=2|b|', 'x|n=2|new|b|'],
    ['between lines that both differ', 'a|n=1|m=1|b|', 'a|n=1|new|m=1|b|', 'a|n=2|m=2|b|', 'a|n=2|new|m=2|b|'],
    ['at the end', 'a|n=1|', 'a|n=1|new|', 'a|n=2|more|', 'a|n=2|more|new|'],
    ['at the end of its section', '[a]|p|', '[a]|p|new|', '[a]|p|[b]|q|', '[a]|p|new|[b]|q|'],
    ['as a section that takes no lines', '[a]|p|[c]|', '[a]|p|[b]|q|[c]|', '[a]|p|o|[c]|', '[a]|p|o|[b]|q|[c]|'],
    ['to an empty file', '', 'a|', '', 'a|'],
    ["with the copy's line ends", 'a|b|', 'a|c|d|', 'a\r|b\r|', 'a\r|c\r|d\r|'],
    ['though the editor changed line ends', 'a\r|b\r|', 'a|c|', 'a\r|b\r|', 'a\r|c\r|'],
    ['and adds no last newline', 'a|b', 'c|b|d|', 'a|b', 'c|b|d'],
    ['and removes no last newline', 'a|b', 'a|c', 'a|b|', 'a|c|'],
    ['beside bytes that are not UTF-8', '\xff|a|', '\xff|\xe9|', '\xfe|a|', '\xfe|\xe9|'],
    ['behind a byte order mark', 'a|', 'b|', '\xef\xbb\xbfa|', '\xef\xbb\xbfb|'],
  ])('%s', (_, base, edited, copy, expected) => expect(merge(base, edited, copy)).toBe(expected));
});

describe('a copy is left alone', () => {
  it.each([
    ['that lacks the line', 'w=4|', 'w=6|', 'w=8|', 'missing'],
    ['that lacks one of two', 'a=1|x|b=1|', 'a=2|x|b=2|', 'a=1|x|b=3|', 'missing'],
    ['that has it in another section', '[a]|p=1|[b]|p=1|', '[a]|p=1|[b]|p=2|', '[a]|p=1|[b]|p=3|', 'missing'],
    ['that has it only in a Match block', 'a|P yes|', 'a|P no|', 'a|Match User x|P yes|', 'missing'],
    ['that lacks its section', '[a]|p=1|[b]|p=1|', '[a]|p=1|[b]|p=2|', '[a]|p=1|', 'missing'],
    ['that has only the other occurrence', 'a|X|b|X|c|', 'a|X|b|Y|c|', 'a|X|b|Z|c|', 'ambiguous'],
    ['that has only another block', server('a') + server('b'), server('a') + server('b', 81), server('a'), 'ambiguous'],
    ['that has it only in a block of its own', server('a'), server('a', 81), server('a', 99) + server('b'), 'missing'],
    ['with the line twice in a row', 'a|X|b|', 'a|Y|b|', 'a|X|X|b|', 'ambiguous'],
    ['with it twice among strangers', 'h|n=1|X|', 'h|n=1|Y|', 'h|p|X|q|X|r|', 'ambiguous'],
    ['with its surroundings twice', 'a|X|b|', 'a|Y|b|', 'a|X|b|a|X|b|', 'ambiguous'],
    ['with no place for new lines', 'a|b|', 'a|new|b|', 'x|y|z|', 'ambiguous'],
    ['without the section of new lines', '[a]|p|[b]|q|', '[a]|p|[b]|q|new|', '[a]|p|', 'ambiguous'],
    ['with more lines in a removed section', '[a]|[b]|q|', '[a]|', '[a]|[b]|own|q|', 'missing'],
    ['that lacks one of two neighbours', 'a=1|b=1|', 'a=2|new|b=2|', 'a=1|x|b=3|', 'missing'],
    ['with a line amid a block that is rewritten', 's {|  a;|}|', 'b|', 's {|  a;|  x;|}|', 'missing'],
    ['that has the new value', 'n=1|w=4|', 'n=1|w=8|', 'n=2|w=8|', 'same'],
    ['that has the new line', 'n=1|a|', 'n=1|a|new|', 'n=2|new|a|', 'same'],
  ])('%s', (_, base, edited, copy, expected) => expect(merge(base, edited, copy)).toBe(expected));
});

describe('for any file', () => {
  const line = fc.constantFrom('a', 'b = 1', '  c', '[s]', '[t]', '', '}', '# \xff', 'Host x');
  const lines = fc.array(line, { maxLength: 12 });
  const joined = (texts: string[], end = '\n') => texts.map((text) => `${text}${end}`).join('');

  it('the copy that was opened becomes what was saved, with its own line ends', () => {
    fc.assert(
      fc.property(lines, lines, fc.constantFrom('\n', '\r\n'), (base, edited, end) => {
        fc.pre(base.length > 0 && joined(base) !== joined(edited));
        const result = merge(joined(base), joined(edited), joined(base, end));
        expect(result.replaceAll('|', '\n')).toBe(joined(edited, end));
      }),
      { numRuns: 1000 },
    );
  });

  it('a line that both files have once is changed, and every other byte stays', () => {
    const junk = fc.uint8Array({ maxLength: 40 }).map((each) => Buffer.from(each).toString('latin1'));
    fc.assert(
      fc.property(junk, junk, (above, below) => {
        const copy = (value: number) => bytes(`${above}\nkey = ${value}\n${below}`);
        const merged = new Edit(file('x|key = 1|y|'), file('x|key = 2|y|')).applyTo(copy(1));
        expect(merged).toMatchObject({ kind: 'changed', content: copy(2) });
      }),
      { numRuns: 1000 },
    );
  });

  it("an edit of settings applies among a copy's own lines, which all stay", () => {
    const step = fc.record({ does: fc.constantFrom('keep', 'change', 'remove', 'add'), hasOwnLine: fc.boolean() });
    fc.assert(
      fc.property(fc.array(step, { minLength: 1, maxLength: 8 }), (steps) => {
        const base = steps.map((_, index) => `k${index} = old`);
        const edited = steps.flatMap(
          ({ does }, index) =>
            ({ keep: [base[index]], change: [`k${index} = new`], remove: [], add: [base[index], `n${index} on`] })[
              does
            ],
        );
        fc.pre(joined(base) !== joined(edited));
        const own = steps.flatMap(({ hasOwnLine }, index) => (hasOwnLine ? `own${index}` : []));
        const copy = steps.flatMap(({ hasOwnLine }, index) => [base[index], ...(hasOwnLine ? [`own${index}`] : [])]);
        const result = merge(joined(base), joined(edited), joined(copy)).split('|').slice(0, -1);
        expect(result.filter((text) => own.includes(text))).toEqual(own);
        expect(result.filter((text) => !own.includes(text))).toEqual(edited);
      }),
      { numRuns: 1000 },
    );
  });

  it('of several blocks with the same line, only the one that was meant is ever changed', () => {
    const names = fc.shuffledSubarray(['a', 'b', 'c', 'd', 'e'], { minLength: 1 });
    const block = fc.constantFrom(
      (name: string, port: number) => `[${name}]|port = ${port}||`,
      (name: string, port: number) => `Host ${name}|  User x|  Port ${port}|`,
      server,
    );
    let applied = 0;
    fc.assert(
      fc.property(names, names, fc.nat(), fc.boolean(), block, (inBase, inCopy, pick, hasDrifted, write) => {
        const meant = inBase[pick % inBase.length];
        // A block under another name may be the same block, named after its host.
        fc.pre(inCopy.includes(meant) || inCopy.every((name) => inBase.includes(name)));
        const text = (all: string[], port: number) =>
          all.map((name) => write(name, name === meant ? port : 80)).join('');
        const result = merge(text(inBase, 80), text(inBase, 81), text(inCopy, hasDrifted ? 99 : 80));
        if (result === 'missing' || result === 'ambiguous') return;
        applied++;
        expect([hasDrifted, result]).toEqual([false, text(inCopy, 81)]);
      }),
      { numRuns: 3000 },
    );
    expect(applied).toBeGreaterThan(500);
  });
});

it('a rewrite of thousands of lines is one change', () => {
  const numbered = (word: string) => Array.from({ length: 1600 }, (_, index) => `${word}${index}|`).join('');
  expect(merge(`n=1|${numbered('a')}`, `n=1|${numbered('b')}`, `n=2|${numbered('a')}`)).toBe(`n=2|${numbered('b')}`);
});

const copiesOf = (texts: Record<string, string>) =>
  Object.entries(texts).map(([hosts, text]) => ({ hosts: HostSet.parse(hosts), content: file(text) }));

it('the most typical copy is found also where no two are equal', () => {
  expect(String(mostTypical(copiesOf({ a: 'n=a|w=8|', b: 'n=b|w=4|', c: 'n=c|w=4|x|', d: 'n=d|w=4|' }))?.hosts)).toBe(
    'b',
  );
  expect(String(mostTypical(copiesOf({ a: 'x|y|z|', 'b[1-2]': 'x|' }))?.hosts)).toBe('b[1-2]');
});

it('the preview folds hosts by their change, and spells out control characters', () => {
  const edit = new Edit(file('n=1|w=4|t|'), file('n=1|w=\x1b[2J|t|'));
  const copies = copiesOf({ n1: 'n=1|w=4|t|', n2: 'n=2|w=4|t|', n3: 'w=8|' }).map((copy) => ({
    ...copy,
    merged: edit.applyTo(copy.content),
  }));
  expect(previewOf(copies, [['n4', 'no route']], painter(false))).toEqual([
    '== n[1-2] (2)',
    '-w=4',
    '+w=\\x1b[2J',
    ' t',
    'left alone: n4 (1): no route',
    expect.stringMatching(/^left alone: n3 \(1\): the change at line 2 does not apply: this copy lacks/),
  ]);
});
