import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { furnish, shellPath } from '../../support/hive.js';
import { lacks } from '../../support/needs.js';
import { scratch } from '../../support/scratch.js';
import { signalAll, startSshd } from '../../support/sshd.js';
import { TICKER } from './commands.js';

const SHELLS = ['bash', 'dash', 'zsh', 'ksh', 'mksh', 'busybox', 'fish', 'tcsh'];

/** Prompt hooks that print, fork, and replace the prompt. A bash whose hook is read-only runs hive's loop. */
const PROFILES = {
  '.bash_profile': `hook() { history 1 >/dev/null; echo "$(echo '<0:hook>')"; PS1='hooked$ '; }
case $LEDGER in *[159].ledger) PROMPT_COMMAND=hook ;; *3.ledger) readonly PROMPT_COMMAND='history 1 >/dev/null' ;; esac\n`,
  '.zshrc': `hook() { echo "$(echo '<0:hook>')"; PS1='hooked%% '; }
case $LEDGER in *[159].ledger) precmd_functions=(hook) preexec_functions=(hook) ;; esac\n`,
};

/** A line that a host wrote down. A `begin` also names the shell, and the sshd process above it where known. */
export interface Entry {
  event: string;
  seq: number;
  shell: number;
  connection: number;
}

export type Farm = Awaited<ReturnType<typeof startFarm>>;

/** Hosts named after their login shells. Each learns from ssh, not from hive, which ledger is its own. */
export async function startFarm(count: number) {
  const folder = scratch();
  const shells = SHELLS.filter((shell) => !lacks(shell));
  const hosts = Array.from({ length: count }, (_, index) => `${shells[index % shells.length]}${index + 1}`);
  const ticker = join(folder, 'ticker');
  writeFileSync(ticker, TICKER);
  const ledgerPath = (host: string) => join(folder, `${host}.ledger`);
  for (const host of hosts) writeFileSync(ledgerPath(host), '');

  const servers = await Promise.all(
    shells.map(async (shell) => {
      const server = await startSshd({ shell: shellPath(shell, folder), config: ['AcceptEnv LEDGER TICKER'] });
      onTestFinished(() => server.stop());
      furnish(server.home);
      for (const [name, text] of Object.entries(PROFILES)) writeFileSync(join(server.home, name), text);
      return { ...server, block: `Host ${shell}*\n${readFileSync(server.configFile, 'utf8')}` };
    }),
  );
  const configFile = join(folder, 'ssh_config');
  const variables = hosts.map((host) => `Host ${host}\nSetEnv LEDGER=${ledgerPath(host)} TICKER=${ticker}\n`);
  writeFileSync(configFile, [...variables, ...servers.map(({ block }) => block)].join(''));

  const ledger = (host: string): Entry[] =>
    readFileSync(ledgerPath(host), 'utf8')
      .split('\n')
      .slice(0, -1)
      .map((line) => {
        const [event = '', seq, shell, connection] = line.split(' ');
        return { event, seq: Number(seq), shell: Number(shell), connection: Number(connection) };
      });

  /** Looks the processes up now, so that the returned function can kill them at an exact moment. */
  const aimAt = (victims: string[], part: 'shell' | 'connection') => {
    const ours = new Set(servers.flatMap((server) => server.sessions()));
    const pids = victims.map((host) => ledger(host).findLast((entry) => entry.connection > 0)?.[part] ?? 0);
    return () =>
      signalAll(
        pids.filter((pid) => ours.has(pid)),
        'SIGKILL',
      );
  };

  /** Kills every connection to these hosts' servers, with the shells on them. */
  const cutLinks = (victims: string[]) => {
    const hit = servers.filter((_, index) => victims.some((host) => host.startsWith(shells[index] as string)));
    signalAll(
      hit.flatMap((server) => server.sessions()),
      'SIGKILL',
    );
  };

  return { folder, hosts, configFile, ledger, aimAt, cutLinks };
}
