import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { CommandReader } from '../../../src/shell/syntax/complete.js';
import { lacks } from '../../support/needs.js';

function verdicts(text: string) {
  const reader = new CommandReader();
  return text.split('\n').map((line) => reader.push(line));
}

/** The numbers of the lines at which a command ends, counted back from the last. */
function ends(text: string) {
  return verdicts(text).flatMap((complete, index, all) => (complete ? [all.length - 1 - index] : []));
}

describe('one command, which ends at its last line', () => {
  test.each([
    '',
    "# it's a comment \\",
    'echo if for case { do "#" a#b $# ${#x} $$',
    "echo a #'",
    "echo 'a\\\nb'",
    'echo "a\\"\n$(echo ")\n")"',
    "echo $'a\\'\nb'",
    `echo "$'"`,
    "echo $$'\\'",
    'echo a\\\\',
    'echo a \\\n',
    'i\\\nf a; then b\nfi',
    'echo `a\n\\`b\\``',
    'echo ${x:-a\n"}"}',
    `echo "\${x:-it's}"`,
    `echo "\${x#'"'}"`,
    'echo $((1 << 2\n)) $[1<<2]',
    '((x <<= (2)\n))',
    'a[1<<2]=x',
    '((cd /; ls) |\nwc)',
    'echo $((cd /; ls) |\nwc)',
    '[[ a < b &&\nif =~ ^(a|;)#$ ]]',
    "a=(if # it's )\n[2]=b#c\n)",
    'declare -a a+=(\n)',
    'diff <(a\n) >(b\n)',
    'ls !(a|#b) @(if|\nb)',
    '!(if a; then b; fi\n)',
    'ls (a|b)* *(.)',
    "cat <<A <<-'B' 3<<\\C\nB\n A\nA\n\tx\\\n\tB\nC",
    'cat <<E"N"D\nEND',
    "cat <<''\nx\n",
    'cat <<E\na\\\nE\nb\\\\\nE',
    'cat <<E |\n)\nE\nwc',
    'cat <<E "a\nE\n"\nE',
    'cat <<E $(a\nE\n)\nE',
    "x=$(cat <<E\nit's )\nE\n)",
    'x=$(cat <<E\na\nE)',
    'cat <<< E',
    'if a\nthen echo fi\nelif b; then "fi"\nelse c\nfi',
    'if (a) then { b; } fi',
    'case esac\nin\nif|for) a;;\n(esac) b;&\nc) case x in esac\nesac',
    'echo $(case a in\na) b;;\nesac\n)',
    'for do in do done\ndo a\ndone',
    'for x do\na; done',
    'for ((i = 1 << 2; ; )) do\na; done',
    'for x in a; {\nb; }',
    'for x (a b) {\nc; }',
    'if [[ a ]] {\nb; } else {\nc; }',
    '{ a; } always {\nb; }',
    'select x in a\ndo until b\ndo c; done done',
    '{ echo hi }',
    'f() { a; { b } } && f',
    '{ echo "a }" \\}\necho }\n}',
    'f()\n\n{\na\n}',
    'function f\n{ a; }',
    'function f ()\n(\na)',
    'time -p while a; do\nb; done',
    'coproc name {\na; }',
    'A=b if',
    '>f for',
    'a &&\n\n# c\nb ||\nc |&\nd &',
  ])('%j', (text) => expect(ends(text)).toEqual([0]));
});

describe('a syntax error', () => {
  test.each([
    'echo )',
    'echo (',
    'f(',
    'fi',
    'done',
    'then',
    'do',
    '}',
    ';;',
    '&&',
    'a | |',
    'a >',
    'cat <<',
    'if then fi',
  ])('is complete at top level: %j', (text) => expect(ends(text)).toEqual([0]));

  test.each([
    'for x in a; do\necho )\nfi\nrm x\ndone',
    'for x in a\nrm x\ndone',
    'for x in a; do\nif b; then\nrm x\ndone',
    'fro x in a; do\nrm x\ndone',
    'while a; do\nwhiel b\ndo c\ndone\nrm x\ndone',
    'if[ -f x ]; then\nrm x\nfi',
    'if [[ -f x ]; then\nrm x\nfi',
    'f(x) {\nrm x\n}',
    '(case a in\na) b\nc) rm x\nesac\n)',
    'echo ); cat <<E\nrm x\nE',
  ])('does not split %j', (text) => expect(ends(text)).toEqual([0]));
});

test.each([
  ['echo "a', 'a closing quote'],
  ['echo $(a', 'a closing )'],
  ['while a; do', 'done'],
  ['cat <<END', 'the line END'],
  ['a &&', 'the next command'],
  ['a \\', 'the line after the backslash'],
  ['f()', 'the body of the function'],
  ['a', undefined],
])('after %j it waits for %s', (line, expected) => {
  const reader = new CommandReader();
  reader.push(line);
  expect(reader.waitingFor).toBe(expected);
});

test('takes large and deep commands', () => {
  const many = 50_000;
  expect(ends(`cat <<E\n${"it's twenty bytes (\\\n".repeat(many)}\nE`)).toEqual([0]);
  expect(ends(`${'echo "$(\n'.repeat(many)}${')"'.repeat(many)}`)).toEqual([0]);
  expect(ends(`${'{\n'.repeat(many)}${'fi; '.repeat(many)}${'} '.repeat(many)}`)).toEqual([0]);
  expect(ends(`echo ${'a@(b)"c"'.repeat(many)} ${'a[;'.repeat(many)}`)).toEqual([0]);
});

test('takes any text, and waits exactly when it says what for', () => {
  const piece = fc.constantFrom(...'\'"`\\$(){}[]<>|&;#=!\n\t a1', '<<', 'if ', 'case ', 'for ', 'do ', '[[ ', '$((');
  fc.assert(
    fc.property(fc.array(fc.string({ unit: piece, maxLength: 30 })), (lines) => {
      const reader = new CommandReader();
      for (const line of lines) expect(reader.push(line)).toBe(reader.waitingFor === undefined);
    }),
    { numRuns: 1000 },
  );
});

const { list } = fc.letrec<{ word: string; command: string; list: string }>((tie) => {
  const shapes = (part: fc.Arbitrary<string>, ...templates: string[]) =>
    fc
      .tuple(fc.constantFrom(...templates), part, part)
      .map(([shape, a, b]) => shape.replace(/[AB]/g, (hole) => (hole === 'A' ? a : b)));
  return {
    word: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom(
        'a',
        'fi',
        'done',
        '{',
        "'\n)'",
        '"\n\'"',
        '\\"',
        'a\\\nb',
        '$((1<<2))',
        '${x:-"}\n"}',
        '`a\nb`',
        'a#',
      ),
      shapes(tie('list'), '$( A\n)', '"$( A\n)"'),
    ),
    command: fc.oneof(
      { maxDepth: 2 },
      shapes(tie('word'), 'echo A B', 'x=A', 'echo A >B'),
      shapes(
        tie('list'),
        'if A\nthen B\nfi',
        'while A\ndo B\ndone',
        'for x in do\ndo A\ndone',
        'case x in\nif) A\n;; (b|c) B\nesac',
        '{ A\n}',
        '( A\n)',
        'f()\n{ A\n}',
        '{ cat <<E <<-"F"\n"\nE\n\t)\n\tF\nA\n}',
      ),
    ),
    list: shapes(tie('command'), 'A', "A # it's", 'A; B', 'A &&\nB', 'A |\nB', 'A\nB'),
  };
});

describe.each(['bash', 'dash'])('beside %s -n', (shell) => {
  test.skipIf(lacks(shell))('agrees at every line of generated scripts', () => {
    fc.assert(
      fc.property(list, (script) => {
        const lines = script.split('\n').slice(0, 30);
        const parsed = lines.map((line, index) => {
          const input = `${lines.slice(0, index + 1).join('\n')}\n`;
          return !line.endsWith('\\') && spawnSync(shell, ['-n'], { input }).status === 0;
        });
        expect(verdicts(lines.join('\n'))).toEqual(parsed);
      }),
      { numRuns: 30 },
    );
  });
});
