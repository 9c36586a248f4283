import { expect, test } from 'vitest';
import { questionIn } from '../../src/shell/last-line.js';

test.each([
  ['[sudo] password for ops: ', 'x', true],
  ['Passwort: ', 'x', true],
  ['[sudo] ops のパスワード:', 'x', true],
  ['请输入密码：', 'x', true],
  ['Cyfrinair: ', 'sudo id', true],
  ["Enter passphrase for key '/k': ", 'x', true],
  ['Password> ', 'x', true],
  ['Do you want to continue? [Y/n] ', 'sudo apt upgrade', false],
  ['Is this ok [y/N]: ', 'sudo dnf upgrade', false],
  ['Remove the old password file? (yes/no) ', 'x', false],
  ['\x1b[1mname?\x1b[0m ', 'x', false],
  ['Your name: ', 'x', false],
  ['Press Enter to go on ', 'x', false],
  ['\rÊtes-vous sûr ? ', 'x', false],
])('%j is a question', (line, command, secret) => {
  expect(questionIn(line, command)).toMatchObject({ secret });
});

test.each([
  '',
  'Building',
  'Reading package lists... ',
  'Progress: [ 42%]',
  'copied 10\rcopied 20 ',
  'file.iso  [=====>    ]  3.2MB/s',
  'root@db1:~# ',
  'password@vault:~$ ',
  '>>> ',
  'mysql> ',
  '\x1b[24;1HSearch: ',
  ':',
])('%j is no question', (line) => {
  expect(questionIn(line, 'sudo x')).toBeUndefined();
});
