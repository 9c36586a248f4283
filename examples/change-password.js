// Changes your password on many hosts.
//   read -rs OLD_PASSWORD; read -rs NEW_PASSWORD; export OLD_PASSWORD NEW_PASSWORD
//   node change-password.js 'web[01-20]'
import { EOF, HostSet, login } from 'hive-shell';

const { OLD_PASSWORD, NEW_PASSWORD } = process.env;
const [first, ...rest] = HostSet.parse(process.argv.slice(2).join(' '));
if (!first || !OLD_PASSWORD || !NEW_PASSWORD) throw new Error('name the hosts, and set OLD_PASSWORD and NEW_PASSWORD');

// passwd does not ask root for the old password, so answer by the question and not by its place.
const QUESTIONS = [/(current|old).* password: ?$/i, /(retype|re-enter).* password: ?$/i, /new.* password: ?$/i];
const ANSWERS = [OLD_PASSWORD, NEW_PASSWORD, NEW_PASSWORD];

async function changePassword(shell) {
  const result = shell.run('LC_ALL=C passwd; echo "passwd ended: $?"', { timeoutMs: 20_000 });
  const asked = new Set();
  for (;;) {
    const { index, before, match } = await shell.expect([...QUESTIONS, /passwd ended: (\d+)\s/, EOF]);
    if (index >= QUESTIONS.length) await result;
    if (match[1] === '0') return;
    // A question that comes twice means that the answer was refused.
    if (index >= QUESTIONS.length || asked.has(index)) throw new Error(`${shell.host}: ${before.trim()}`);
    asked.add(index);
    shell.sendLine(ANSWERS[index], { secret: true });
  }
}

async function visit(host) {
  let shell;
  try {
    shell = await login(host, { password: OLD_PASSWORD });
    await changePassword(shell);
    console.log(`${host}: changed`);
  } catch (error) {
    console.error(error.message);
    process.exitCode = 1;
  } finally {
    await shell?.close();
  }
}

// One host goes first, so that a mistyped password cannot lock the account everywhere.
await visit(first);
if (!process.exitCode) await Promise.all(rest.map(visit));
