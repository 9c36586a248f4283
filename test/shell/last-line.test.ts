import { expect, test } from 'vitest';
import { lookOf, questionIn } from '../../src/shell/persistent/last-line.js';
import { ScreenUse } from '../../src/shell/persistent/transcript.js';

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
  ['Disk 1 of 2, go on? ', 'x', false],
  ['Your name: ', 'x', false],
  ['Press Enter to go on ', 'x', false],
  ['\rÊtes-vous sûr ? ', 'x', false],
])('%j is a question', (line, command, secret) => {
  expect(questionIn(line, command)).toMatchObject({ secret });
});

test.each([
  ['[sudo] password for ops: ', 'password'],
  ['Password? ', 'password'],
  ['Enter passphrase (empty for no passphrase): ', 'password'],
  ['Enter passphrase for key (/home/a/.ssh/id): ', 'password'],
  ['Install 3 packages? [Y/n] ', 'confirm'],
  ['Fortfahren [J/n]: ', 'confirm'],
  ["rm: remove regular file 'password.txt'? ", 'confirm'],
  ['Save the password? ', 'confirm'],
  ["Type 'yes' to go on: ", 'confirm'],
  ['Are you sure you want to continue connecting (yes/no/[fingerprint])? ', 'confirm'],
  ['Press Enter to go on ', 'confirm'],
  ['Your name: ', 'value'],
  ['Username: ', 'value'],
  ['Enter new hostname [web01]: ', 'value'],
  ['Access key for this host: ', 'other'],
  ['Cyfrinair: ', 'other'],
  ['What is the magic word? ', 'other'],
])('%j is of the kind %s', (line, kind) => {
  expect(questionIn(line, 'sudo x')).toMatchObject({ kind });
});

test.each([
  '(gdb) ',
  '[ops@secrets01 ~] ',
  '\x1b[?2004h➜  secrets git:(main) ',
  'In [3]: ',
  'MariaDB [secrets]> ',
  'token-api:~> ',
  '',
  'Building',
  'Starting nginx: ',
  'Reading package lists... ',
  'Progress: [ 42%]',
  'copied 10\rcopied 20 ',
  'file.iso  [=====>    ]  3.2MB/s',
  'root@db1:~# ',
  'password@vault:~$ ',
  '>>> ',
  'mysql> ',
  'copying 3 of 10 files ',
  '\x1b[24;1HSearch: ',
  ':',
  'INFO GET ',
  'waiting for the lock ',
  'Fetching the token',
  'Building [core]',
  '2031-03-04T10:00:01Z worker (pid 7)',
  'Mar  4 10:00:01 web1 sshd[412]: ',
  '[  12.345678] usb 1-1: ',
  '10.0.0.7 - - [04/Mar/2031:10:00:01 +0000]',
  'app ERROR invalid token: ',
])('%j is no question', (line) => {
  expect(questionIn(line, 'sudo x')).toBeUndefined();
});

test.each([
  ['request from: ', 'tail -n 5 -f app.log | grep request', false],
  ['GET /search?', 'sudo journalctl -fu app', false],
  ['new password for ann ', 'kubectl logs --follow app', false],
  ['[sudo] password for ops: ', 'sudo tail -F app.log', true],
  ['[sudo] Passwort für ops: ', 'sudo tail -F app.log', true],
  ['INFO GET [sudo] password for ops: ', 'tail -n 1 app.log; sudo id', true],
  ["rm: remove regular file 'app.log'? ", 'rm -i app.log; tail -f new.log', true],
  ['10:00:01 Go on? [y/N] ', './deploy', true],
  ['Name: ', 'tail -n 1 notes; ./ask -f', true],
  ['your name ', 'read -p "your name " name', true],
  ['Please enter a name ', './ask', true],
  ['Listen on port [80] ', './ask', true],
])('whether %j from %j is a question: %s', (line, command, asks) => {
  expect(questionIn(line, command) !== undefined).toBe(asks);
});

test.each([
  ['\x1b[?1049h', true],
  ['\x1b[?1049hvim\x1b[?1049l', false],
  ['\x1b[?25l\x1b[H\x1b[2Jtop', true],
  ['\x1b[?25l\x1b[Htop\x1b[?12l\x1b[?25h', false],
  ['\x1b[H\x1b[2Ja menu', false],
  ['\x1b[?25la spinner', false],
])('%j fills the screen: %s', (text, full) => {
  for (const chunks of [[text], [...text]]) {
    const screen = new ScreenUse();
    for (const chunk of chunks) screen.push(Buffer.from(chunk));
    expect(screen.isFull).toBe(full);
  }
});

const EDITOR = '\x1b[?2004h';

test.each([
  ['ops@web1:~$ ', 'prompt'],
  ['[root@secrets01 ~]# ', 'prompt'],
  [`${EDITOR}➜  repo git:(main) ✗ `, 'prompt'],
  [`${EDITOR}ops@web1 ~/repo (main)> `, 'prompt'],
  ['dash@secrets01:~> ', 'likely prompt'],
  ['token-api:~> ', 'likely prompt'],
  ['[ops@web1 ~] ', 'likely prompt'],
  ['🚀 ', 'likely prompt'],
  [EDITOR, 'likely prompt'],
  ['Apply the updates? [Y/n] ', 'question'],
  [`${EDITOR}Ticket number: `, 'question'],
  ["ops@web1's password: ", 'question'],
  ['Enter the ticket #', 'question'],
  ['Install into [/opt] ', 'question'],
  ['Choose a host> ', 'question'],
  ['Press any key to go on', 'question'],
  ['Loading modules... ', 'other'],
  ['> ', 'other'],
  ['#### Authorised use only ####', 'other'],
  ['', 'blank'],
])('at login, %j is taken for a %s', (line, look) => {
  expect(lookOf(line)).toBe(look);
});
