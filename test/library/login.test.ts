import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import {
  EOF,
  EofError,
  HiveError,
  LoginError,
  type LoginOptions,
  login,
  TimeoutError,
  UsageError,
} from '../../src/index.js';
import { PASSWORD } from '../support/account.js';
import { lacks } from '../support/needs.js';
import { scratch, scratchFile } from '../support/scratch.js';
import { freePort, signalAll } from '../support/sshd.js';
import { exchange, freeze, startEcho, useServer } from './setting.js';

const ASK = 'printf "Word%s " "?"; read word; echo "got $word"';

describe.skipIf(lacks('sshd', 'cc'))('login', () => {
  const server = useServer({ password: true, config: ['PubkeyAuthentication no'] });
  const open = (options?: LoginOptions, host = 'box') => login(host, { configFile: server().configFile, ...options });

  it('takes a password', async () => {
    await using given = await open({ password: PASSWORD });
    expect(await given.run('echo in')).toMatchObject({ host: 'box', status: 'ok', stdout: 'in\n' });
  });

  it('asks about a new key and a password', async () => {
    const knownHosts = join(scratch(), 'known_hosts');
    const questions: unknown[] = [];
    await using _shell = await open({
      sshOptions: { UserKnownHostsFile: knownHosts },
      ask: async (question) => {
        questions.push(question);
        return question.secret ? PASSWORD : 'yes';
      },
    });
    expect(questions).toEqual([
      { secret: false, text: expect.stringContaining('SHA256:') },
      { secret: true, text: expect.stringMatching(/password/i) },
    ]);
    expect(readFileSync(knownHosts, 'utf8')).toContain(server().hostKey);
  });

  it('warns of a host key that it cannot save', async () => {
    const emitWarning = vi.spyOn(process, 'emitWarning').mockReturnValue();
    onTestFinished(() => emitWarning.mockRestore());
    const sshOptions = { UserKnownHostsFile: join(scratchFile(''), 'below'), StrictHostKeyChecking: 'accept-new' };
    await using _shell = await open({ password: PASSWORD, sshOptions });
    expect(emitWarning).toHaveBeenCalledWith(expect.stringContaining('cannot save'), 'HiveWarning');
  });

  it.each<[string, LoginOptions, RegExp]>([
    ['a wrong password', { password: 'mistyped' }, /^box: .*password/],
    ['nobody to ask', {}, /^box: .*password/],
    ['a declined question', { ask: async () => undefined }, /^box: /],
    ['a question that throws', { ask: () => Promise.reject(new Error('the vault is shut')) }, /^box: .*vault is shut/],
    ['an unknown key', { sshOptions: { UserKnownHostsFile: '/dev/null' } }, /^box: .*host key/],
  ])('rejects with a LoginError for %s', async (_, options, message) => {
    const error = await open(options).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(LoginError);
    expect(error.message).toMatch(message);
    expect(error.message).not.toContain('mistyped');
  });

  it('can be aborted while a question waits', async () => {
    const abort = new AbortController();
    const ask = () => new Promise<string>(() => abort.abort('enough'));
    await expect(open({ ask, signal: abort.signal })).rejects.toBe('enough');
  });

  it('takes exactly one host', async () => {
    for (const host of ['n[1-2]', 'n1!n1', '']) await expect(open({}, host)).rejects.toThrow(UsageError);
  });
});

for (const name of ['bash', 'dash', 'zsh']) {
  describe.skipIf(lacks('sshd', name))(`typing at ${name}`, () => {
    const server = useServer({ shell: name });
    const open = () => login('box', { configFile: server().configFile });

    it('answers a command, and masks a secret', async () => {
      await using shell = await open();
      const running = shell.run(ASK);
      await shell.expect('Word? ');
      shell.sendLine('hunter2', { secret: true });
      expect((await shell.expect(/got (.*)\r\n/)).match[1]).toBe('********');
      expect((await running).stdout).toBe('Word? got ********\n');
    });

    it('types at the prompt, and then runs commands exactly again', async () => {
      await using shell = await open();
      shell.sendLine('cd /usr; echo "at $PWD"');
      await shell.expect('at /usr');
      expect(await shell.run('pwd')).toMatchObject({ status: 'ok', stdout: '/usr\n' });
      shell.send('echo half a li');
      expect(await shell.run('echo whole')).toMatchObject({ status: 'ok', stdout: 'whole\n' });
      shell.sendLine('cd /etc');
      expect(await shell.run('pwd')).toMatchObject({ status: 'ok', stdout: '/etc\n' });
    });

    it('gives keys to the command before them, not to the prompt that it is taking back', async () => {
      await using shell = await open();
      shell.sendLine('echo $((6 * 7))');
      await shell.expect('42');
      const running = shell.run(ASK);
      shell.sendLine('typed ahead');
      await shell.expect('got typed ahead');
      expect((await running).stdout).toBe('Word? got typed ahead\n');
    });

    it('refuses a secret that would run as a command', async () => {
      await using shell = await open();
      expect(() => shell.sendLine('hunter2', { secret: true })).toThrow(/no command is running/);
      shell.send('');
      await shell.expect(/[$#%] /);
      shell.sendLine(`PS1="$PS1"'end$?> '; ${ASK}`);
      await shell.expect('Word? ');
      shell.sendLine('hunter2', { secret: true });
      await shell.expect('got ********');
      await shell.expect('end0> ');
      expect(() => shell.sendLine('hunter2', { secret: true })).toThrow(/no command is running/);
    });
  });
}

describe.skipIf(lacks('sshd', 'ssh', 'bash')).each(['ssh2', 'openssh'] as const)('a shell over %s', (transport) => {
  const server = useServer({ shell: 'bash' });
  const open = () => login('box', { configFile: server().configFile, transport });

  it('expects what the latest command shows, also when the wait began first', async () => {
    await using shell = await open();
    await shell.run('echo old');
    await shell.run('echo new');
    expect((await shell.expect(['old', 'new'])).index).toBe(1);
    const early = shell.expect('later');
    await shell.run('echo later');
    expect((await early).after).toBe('later');
  });

  it('ends a wait by time, by a signal, or with the shell', async () => {
    await using shell = await open();
    await expect(shell.expect('never', { timeoutMs: 10 })).rejects.toThrow(TimeoutError);
    const abort = new AbortController();
    const waiting = shell.expect('never', { signal: abort.signal });
    abort.abort('enough');
    await expect(waiting).rejects.toBe('enough');
    const last = expect(shell.expect('never')).rejects.toThrow(EofError);
    await shell.run('exit');
    await last;
    expect((await shell.expect(EOF)).index).toBe(0);
    expect(await shell.run('true')).toMatchObject({ status: 'unreachable' });
    expect(() => shell.sendLine('true')).toThrow(HiveError);
    await shell.close();
    await expect(shell.run('true')).rejects.toThrow(UsageError);
  });

  it('interrupts by key or by signal, and takes keys at once afterwards', async () => {
    await using shell = await open();
    const first = shell.run(ASK);
    await shell.expect('Word? ');
    shell.sendControl('c');
    expect((await first).status).not.toBe('ok');
    const abort = new AbortController();
    const second = shell.run(ASK, { signal: abort.signal });
    await shell.expect('Word? ');
    abort.abort('enough');
    await expect(second).rejects.toBe('enough');
    shell.sendLine('echo $((6 * 7))');
    await shell.expect('42');
  });

  it('opens a second terminal, which leaves the first alone', async () => {
    await using shell = await open();
    await expect(shell.openTerminal({ rows: 0 })).rejects.toThrow(UsageError);
    await expect(shell.openTerminal({ timeoutMs: -1 })).rejects.toThrow(UsageError);
    await using child = await shell.openTerminal({ rows: 11, cols: 97 });
    child.sendLine('stty size; exit 5');
    await child.expect('11 97');
    expect(child.screen()).toContain('11 97');
    expect((await child.wait()).exitCode).toBe(5);
    expect((await shell.run('echo still')).stdout).toBe('still\n');
  });

  it("moves files from the shell's directory", async () => {
    const [remote, local] = [scratch(), scratch()];
    writeFileSync(join(local, 'sent'), 'content');
    await using shell = await open();
    await shell.run(`cd ${remote}`);
    await using files = await shell.sftp();
    expect(await files.put(join(local, 'sent'))).toMatchObject({ files: 1, bytes: 7 });
    await shell.run('tr a-z A-Z < sent > back');
    await files.get('back', local);
    expect(readFileSync(join(local, 'back'), 'utf8')).toBe('CONTENT');
    await expect(files.get('missing', local)).rejects.toThrow(HiveError);
    await expect(files.get('back', local, { signal: AbortSignal.abort('enough') })).rejects.toBe('enough');
  });

  it('carries connections whole and side by side', async () => {
    await using shell = await open();
    await using tunnel = await shell.forward({ remoteHost: '127.0.0.1', remotePort: await startEcho() });
    const messages = ['a', 'b', 'c'].map((letter) => letter.repeat(3_000_000));
    const replies = await Promise.all(messages.map((message) => exchange(tunnel.localPort, message)));
    expect(replies.map((reply, index) => reply === messages[index].toUpperCase())).toEqual([true, true, true]);
  });

  it('reports a connection that fails, a port in use and a wrong port', async () => {
    await using shell = await open();
    const errors: Error[] = [];
    const remotePort = await freePort();
    await using tunnel = await shell.forward({ remotePort, onError: (error) => errors.push(error) });
    const { localPort } = tunnel;
    await once(connect(localPort, '127.0.0.1').resume(), 'close');
    expect(errors).toEqual([expect.any(HiveError)]);
    await expect(shell.forward({ remotePort, localPort })).rejects.toThrow(/cannot listen.*in use/);
    await expect(shell.forward({ remotePort: 0 })).rejects.toThrow(UsageError);
    await expect(shell.forward({ remotePort, localPort: Number.NaN })).rejects.toThrow(UsageError);
  });

  it('closes its tunnels when the host is lost', async () => {
    await using shell = await open();
    const tunnel = await shell.forward({ remoteHost: '127.0.0.1', remotePort: await startEcho() });
    const client = connect(tunnel.localPort, '127.0.0.1');
    client.write('a');
    await once(client, 'data');
    signalAll(server().sessions(), 'SIGKILL');
    await Promise.all([tunnel.closed, once(client, 'close')]);
    await expect(exchange(tunnel.localPort, 'a')).rejects.toThrow('ECONNREFUSED');
    await expect(shell.sftp()).rejects.toThrow(HiveError);
  });

  it('ends a wait for a silent host at an abort', async () => {
    await using shell = await open();
    const files = await shell.sftp();
    freeze(server());
    const abort = new AbortController();
    const { signal } = abort;
    const calls = [
      shell.sftp({ signal }),
      shell.openTerminal({ signal }),
      files.ls('.', { signal }),
      files.link('a', 'b', { signal }),
    ];
    abort.abort('enough');
    expect(await Promise.allSettled(calls)).toEqual(Array(4).fill({ status: 'rejected', reason: 'enough' }));
    await expect(shell.forward({ remotePort: 1, signal })).rejects.toBe('enough');
  });

  it('ends every call that waits for a silent host when it is closed', async () => {
    const shell = await open();
    const [files, child] = [await shell.sftp(), await shell.openTerminal()];
    freeze(server());
    const calls = Promise.allSettled([
      shell.expect('never'),
      shell.sftp(),
      shell.openTerminal(),
      files.ls(),
      child.expect('never'),
    ]);
    await shell.close();
    expect(await calls).toEqual(Array(5).fill({ status: 'rejected', reason: expect.any(HiveError) }));
  });
});
