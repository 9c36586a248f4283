import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { IS_NOT_POSIX, quote, quoteForAnyShell } from '../../src/text/quote.js';
import { lacks } from '../support/needs.js';
import { scratch } from '../support/scratch.js';

const unit = fc.constantFrom(...'\'"\\!$`*?~#&;|<>(){}[] \t%^=-aé');
const WORDS = ['', '$(id)', '\\', "\\'", '!!', ...fc.sample(fc.string({ unit }), 100)];

describe.each(['bash', 'dash', 'zsh', 'ksh', 'mksh', 'busybox', 'fish', 'tcsh'])('%s', (shell) => {
  const isPosix = shell !== 'fish' && shell !== 'tcsh';
  const missing = lacks(shell);
  const run = (line) =>
    spawnSync(shell, [...(shell === 'busybox' ? ['sh'] : []), '-c', line], {
      encoding: 'utf8',
      env: { PATH: process.env.PATH, HOME: scratch() },
    });
  const echoed = (words) =>
    run(`env printf '%s\\0' ${words.join(' ')}`)
      .stdout.split('\0')
      .slice(0, -1);

  test.skipIf(missing)('reads quoted words back as they were', () => {
    expect(echoed(WORDS.map(quoteForAnyShell))).toEqual(WORDS);
    if (isPosix) expect(echoed([...WORDS, 'two\nlines'].map(quote))).toEqual([...WORDS, 'two\nlines']);
  });

  test.skipIf(missing)('tells whether it is a POSIX shell', () => {
    expect(run(IS_NOT_POSIX).status).toBe(isPosix ? 1 : 0);
  });
});
