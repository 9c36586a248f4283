// A persistent shell under every option that the shell itself lists.
import { describe, expect, test } from 'vitest';
import { localHost, openHive } from '../support/hive.js';
import { lacks } from '../support/needs.js';

interface Change {
  readonly name: string;
  /** Gives the option the value that it does not have at login. */
  readonly flip: string;
  readonly restore: string;
}

type Hive = Awaited<ReturnType<typeof openHive>>;

/** These end the shell, or keep it from running anything, at any terminal. */
const FATAL = /^(?:(?:no)?exec|onecmd)$/;
/** The shell decides these when it starts, or they cannot be taken back. */
const FIXED = /^(?:interactive|login|login_shell|rc|restricted|restricted_shell|shinstdin|singlecommand|stdin)$/;
/** These print the commands, so a result holds more than the output. */
const TRACING = /^(?:xtrace|verbose|sourcetrace|printexitvalue)$/;

async function changesOf({ output }: Hive, shell: string): Promise<Change[]> {
  const listed = async (command: string, on: string, off: string): Promise<Change[]> =>
    [...(await output(command)).matchAll(/([\w-]+)\s+(on|off)\b/g)].map(([, name = '', value]) => ({
      name,
      flip: `${value === 'on' ? off : on} ${name}`,
      restore: `${value === 'on' ? on : off} ${name}`,
    }));
  // In zsh, `set -o` lists all that `setopt` takes.
  const changes = await listed('set -o', 'set -o', 'set +o');
  if (shell.endsWith('bash')) changes.push(...(await listed('shopt', 'shopt -s', 'shopt -u')));
  return changes.filter(({ name }) => !FATAL.test(name) && !FIXED.test(name));
}

/** What goes wrong, if anything, with commands that take each of the ways through the gate. */
async function faultUnder({ run, seen }: Hive, name: string): Promise<string | undefined> {
  const steps: [command: string, stdout: string, exit?: number][] = [
    ['echo one', 'one\n'],
    ['(exit 3) && :', '', 3],
    ['echo $?', '3\n'],
    [`if :; then\necho 'a  !b'\necho "it's"\nfi`, "a  !b\nit's\n"],
    [`echo ${'x'.repeat(900)}`, `${'x'.repeat(900)}\n`],
    ['stty echo', ''],
    ['env | grep _hive_ | grep -v "^[A-Z_][A-Z0-9_]*=" || echo none', 'none\n'],
  ];
  for (const [command, stdout, exit = 0] of steps) {
    const result = await run(command);
    const isExact = TRACING.test(name)
      ? stdout.split('\n').every((line) => result.stdout.includes(line))
      : result.stdout === stdout;
    if (!isExact || result.exit !== exit)
      return `${JSON.stringify(command.slice(0, 30))}: ${JSON.stringify([result.exit, result.stdout.slice(0, 200), result.error])}`;
  }
  return seen.idle === '' || seen.notices.includes('until set +x')
    ? undefined
    : `between commands: ${JSON.stringify(seen.idle)}`;
}

describe.each(['bash', 'old-bash', 'dash', 'zsh', 'ksh', 'mksh', 'busybox'])('%s', (shell) => {
  const open = async (profile = '') => {
    const hive = await openHive([
      localHost('box', shell, { [shell === 'zsh' ? '.zshrc' : '.profile']: `${profile}\n` }),
    ]);
    await hive.run(':timeout 20');
    return hive;
  };

  test.skipIf(lacks(shell))(
    'gives exact results after any one option has been changed',
    async () => {
      let hive = await open();
      const changes = await changesOf(hive, shell);
      expect(changes.length).toBeGreaterThan(10);
      const faults: string[] = [];
      for (const change of changes) {
        await hive.run(change.flip);
        const fault = await faultUnder(hive, change.name);
        await hive.run(change.restore);
        if (fault === undefined) continue;
        faults.push(`${change.flip}: ${fault}`);
        hive = await open();
      }
      expect(faults).toEqual([]);
    },
    180_000,
  );

  test.skipIf(lacks(shell))(
    'logs in and gives exact results under a profile that sets many strict options',
    async () => {
      const strict =
        /^(?:allexport|err\w+|forcefloat|keyword|no(?:casematch|clobber|glob|unset)|ksharrays|shwordsplit|clobber|unset)$/;
      const changes = (await changesOf(await open(), shell)).filter(({ name }) => strict.test(name));
      const hive = await open(changes.map(({ flip }) => flip).join('\n'));
      expect(await faultUnder(hive, 'several')).toBeUndefined();
    },
  );
});

test.for(['bash', 'old-bash'])('%s keeps its options and $? past a prompt hook', async (shell, { skip }) => {
  skip(lacks(shell));
  const { run, output } = await openHive([localHost('box', shell, { '.profile': 'PROMPT_COMMAND=true\n' })]);
  expect(await output('true', 'true', '(exit 3)', 'echo $?')).toBe('3\n');
  expect(await run('set -eu', 'true', 'true', 'false')).toMatchObject({ status: 'disconnected' });
});

test.skipIf(lacks('bash'))('nocasematch does not turn errtrace into errexit', async () => {
  const { output } = await openHive([localHost('box', 'bash')]);
  expect(await output('shopt -s nocasematch', 'set -E', 'false', 'echo alive')).toBe('alive\n');
});
