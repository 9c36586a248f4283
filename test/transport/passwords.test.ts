import { chmodSync, writeFileSync } from 'node:fs';
import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import type { Host } from '../../src/hosts/host.js';
import { withAskpass } from '../../src/transport/asker.js';
import { asksForPassword } from '../../src/transport/login/dialogue.js';
import { PASSWORD } from '../support/account.js';
import { lacks } from '../support/needs.js';
import { scratchFile } from '../support/scratch.js';
import { startDropbear, startSshd } from '../support/sshd.js';
import { stretchTimers } from '../support/timers.js';
import { answering, connectorFor, forThisTest, names, outcomes, run, SSH_TRANSPORTS } from './harness.js';
import { byPassword, scriptedHosts } from './scripted-server.js';

describe.skipIf(lacks('ssh', 'ssh-keygen')).each(SSH_TRANSPORTS)('passwords over %s', (transport) => {
  async function fleet(passwordOf: (name: string) => string = () => 'right', count = 4) {
    const tries: string[] = [];
    return { tries, ...(await scriptedHosts(names(count), byPassword(tries, passwordOf), { transport })) };
  }

  it('asks once for all hosts, and a typo reaches one', async () => {
    const { hosts, tries } = await fleet();
    const asker = answering('typo', 'right');
    const { connect } = connectorFor({ asker, concurrency: 2 });
    stretchTimers();
    expect(await outcomes(hosts.map((host) => connect(host)))).toEqual(['ok', 'ok', 'ok', 'ok']);
    expect(tries.filter((sent) => sent.endsWith('typo'))).toHaveLength(1);
    expect(asker.questions.map(({ prompt, hosts, secret }) => `${prompt} ${hosts} ${secret}`)).toEqual([
      'Password for ops: n[1-4] true',
      'Password for ops: n[1-4] true',
    ]);
    expect(asker.questions[1]?.details?.[0]).toMatch(/^n1 refused the password/);
  });

  it('gives up after three typos', async () => {
    const { hosts, tries } = await fleet(undefined, 7);
    const asker = answering('a', 'b', 'c', 'right');
    const { connect } = connectorFor({ asker });
    stretchTimers();
    for (const outcome of await outcomes(hosts.map((host) => connect(host)))) expect(outcome).toMatch(/password was/);
    expect(tries).toHaveLength(3);
  });

  it('sends a wrong given password to one host, and never again', async () => {
    const { hosts, tries } = await fleet();
    const { connect, steps } = connectorFor({ password: 'wr0ng' });
    const results = await outcomes(hosts.map((host) => connect(host)));
    expect(results.filter((result) => result.includes('the password was refused'))).toHaveLength(1);
    expect(results.filter((result) => result.includes('the password was not sent, because n'))).toHaveLength(3);
    await outcomes(hosts.map((host) => connect(host)));
    expect(tries).toHaveLength(1);
    expect(steps.join() + results.join()).not.toContain('wr0ng');
  });

  it('lets the user send a given password past an odd first host', async () => {
    let odd: string | undefined;
    const { hosts, tries } = await fleet((name) => {
      odd ??= name;
      return name === odd ? 'other' : 'right';
    });
    const asker = answering('yes');
    const { connect } = connectorFor({ password: 'right', asker });
    stretchTimers();
    expect((await outcomes(hosts.map((host) => connect(host)))).filter((result) => result === 'ok')).toHaveLength(3);
    expect(asker.questions.map(({ prompt }) => prompt)).toEqual([expect.stringMatching(/^Try it on n\d\?/)]);
    expect(tries).toHaveLength(4);
  });

  it('keeps a refused password from the rest if the user says so', async () => {
    const { hosts, tries } = await fleet();
    const asker = answering('no');
    const { connect } = connectorFor({ password: 'wr0ng', asker });
    stretchTimers();
    expect(await outcomes(hosts.map((host) => connect(host)))).not.toContain('ok');
    expect([tries.length, asker.questions.length]).toEqual([1, 1]);
  });

  it('lets two connections wait for the user, and abandons none', async () => {
    const { hosts, connected } = await fleet(undefined, 6);
    let waiting: string[] = [];
    const asker = answering(async () => {
      skip(2000);
      // Time for logins that should not have gone ahead to show.
      await delay(300);
      waiting = [...connected];
      return 'right';
    });
    const { connect } = connectorFor({ asker });
    const skip = stretchTimers();
    expect(await outcomes(hosts.map((host) => connect(host)))).toEqual(Array(6).fill('ok'));
    expect(waiting.sort()).toEqual(['n1', 'n2']);
    expect(connected.sort()).toEqual(names(6));
  });

  it('takes one no for all hosts', async () => {
    const { hosts } = await fleet(undefined, 6);
    const asker = answering();
    const { connect } = connectorFor({ asker });
    stretchTimers();
    const results = await outcomes(hosts.map((host) => connect(host)));
    expect(results).toEqual(Array(6).fill(expect.stringContaining('no password was given')));
    expect(asker.questions).toHaveLength(1);
  });

  it('shows an instruction that comes with no question, once, and no legal notice', async () => {
    const { hosts } = await scriptedHosts(
      names(2),
      (context) => {
        if (context.method !== 'keyboard-interactive') return context.reject(['keyboard-interactive']);
        context.prompt([], '', 'Approve code ABCD', () => context.accept());
      },
      { transport },
      'Keep out',
    );
    const warn = vi.fn();
    const { connect } = connectorFor({ warn });
    expect(await outcomes(hosts.map((host) => connect(host)))).toEqual(['ok', 'ok']);
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/^n\d: Approve code ABCD$/)]]);
  });

  it('shows a banner at which the server waits, and takes it for no question', async () => {
    const banner = "Visit https://example.org/a/1\nEnter passphrase for key '/k': ";
    let approve = () => {};
    const { hosts } = await scriptedHosts(
      ['box'],
      (context) => {
        approve = () => context.accept();
      },
      { transport },
      banner,
    );
    const warn = vi.fn(() => approve());
    const asker = answering();
    await connectorFor({ warn, asker }).connect(hosts[0] as Host);
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('Visit https://example.org/a/1'));
    expect(asker.questions).toEqual([]);
  });

  it('quotes a server that gives its reason and hangs up', async () => {
    const { hosts } = await scriptedHosts(['box'], (_context, _name, client) => client.end(), { transport }, 'Expired');
    await expect(connectorFor().connect(hosts[0] as Host)).rejects.toThrow('Expired');
  });

  it('takes the password from SSH_ASKPASS', async () => {
    const { hosts } = await fleet(undefined, 3);
    const program = scratchFile(`#!/bin/sh\ncase $1 in *"ops@127.0.0.1's password: ") echo right ;; esac\n`);
    chmodSync(program, 0o755);
    const { connect } = connectorFor({ asker: withAskpass(undefined, { SSH_ASKPASS: program, DISPLAY: ':0' }) });
    expect(await outcomes(hosts.map((host) => connect(host)))).toEqual(['ok', 'ok', 'ok']);
  });

  it('does not let an odd host stop a password that has got in', async () => {
    const { hosts, tries } = await fleet((name) => (name === 'n2' ? 'other' : 'right'));
    const { connect } = connectorFor({ password: 'right', concurrency: 1 });
    await connect(hosts[0] as (typeof hosts)[0]);
    const results = await outcomes(hosts.slice(1).map((host) => connect(host)));
    expect(results).toEqual([expect.stringContaining('the password was refused'), 'ok', 'ok']);
    expect(tries.filter((sent) => sent.startsWith('n2'))).toEqual(['n2 right']);
  });

  it('asks again for just the host that has another password', async () => {
    const { hosts } = await fleet((name) => (name === 'n3' ? 'other' : 'right'), 3);
    const asker = answering('right', 'other');
    const { connect } = connectorFor({ asker });
    await connect(hosts[0] as (typeof hosts)[0]);
    expect(await outcomes(hosts.slice(1).map((host) => connect(host)))).toEqual(['ok', 'ok']);
    expect(String(asker.questions[1]?.hosts)).toBe('n3');
  });

  it('tries a password that is typed again on the next host', async () => {
    const { hosts, tries } = await fleet((name) => (name === 'n1' ? 'other' : 'right'), 2);
    const { connect } = connectorFor({ asker: answering('right', 'right', 'other') });
    stretchTimers();
    expect(await outcomes(hosts.map((host) => connect(host)))).toEqual(['ok', 'ok']);
    expect(tries).toEqual(['n1 right', 'n2 right', 'n1 other']);
  });

  it('outlasts servers that hang up, and its own time limit, while the user thinks', async () => {
    const { hosts, dropAll } = await fleet(() => 'a\x15\x03é b', 2);
    const asker = answering(async () => {
      dropAll();
      // After a second, hive takes an answer for a person's.
      await delay(1100);
      skip(60_000);
      return 'a\x15\x03é b';
    });
    const { connect } = connectorFor({ asker });
    const skip = stretchTimers();
    expect(await outcomes(hosts.map((host) => connect(host)))).toEqual(['ok', 'ok']);
    expect(asker.questions).toHaveLength(1);
  });

  it('shares the password but asks each host for its own code', async () => {
    const codes: string[] = [];
    const { hosts } = await scriptedHosts(
      names(3),
      (context) => {
        if (context.method !== 'keyboard-interactive') return context.reject(['keyboard-interactive']);
        context.prompt([{ prompt: 'Password: ', echo: false }], ([password]) => {
          context.prompt([{ prompt: 'One-time password: ', echo: false }], ([code]) => {
            codes.push(code as string);
            if (password === 'right') context.accept();
            else context.reject();
          });
        });
      },
      { transport },
    );
    const asker = answering('right', '111', '222', '333');
    const { connect } = connectorFor({ asker });
    expect(await outcomes(hosts.map((host) => connect(host)))).toEqual(['ok', 'ok', 'ok']);
    expect(codes.sort()).toEqual(['111', '222', '333']);
    expect(
      asker.questions
        .slice(1)
        .map(({ hosts }) => String(hosts))
        .sort(),
    ).toEqual(names(3));
  });

  it("names the jump host in the jump host's question", async () => {
    const { hosts, knownHosts } = await scriptedHosts(['bastion'], (context) => {
      if (context.method !== 'keyboard-interactive') return context.reject(['keyboard-interactive']);
      context.prompt([{ prompt: 'Code: ', echo: false }], () => context.reject());
    });
    const configFile = scratchFile(
      `Host bastion\nHostName 127.0.0.1\nPort ${hosts[0].port}\nHostKeyAlias bastion\nUserKnownHostsFile ${knownHosts}\nPubkeyAuthentication no\n`,
    );
    const asker = answering();
    const behind = { name: 'web', hostname: 'web', jump: 'ops@bastion', transport };
    await outcomes([connectorFor({ asker, configFile }).connect(behind)]);
    const [{ hosts: named, prompt }] = asker.questions;
    expect(`${named} ${prompt}`).toBe(transport === 'ssh2' ? 'ops@bastion Code:' : 'web (ops@bastion) Code:');
  });

  it('sends nothing to a host whose key is unknown', async () => {
    const { hosts, tries, knownHosts } = await fleet(undefined, 1);
    writeFileSync(knownHosts, '');
    const { connect } = connectorFor({ password: 'right' });
    expect(await outcomes(hosts.map((host) => connect(host)))).toEqual([expect.stringContaining('is not known')]);
    expect(tries).toEqual([]);
  });

  it('says what to do where nobody can be asked', async () => {
    const { hosts } = await fleet(undefined, 1);
    const { connect } = connectorFor();
    expect(await outcomes(hosts.map((host) => connect(host)))).toEqual([expect.stringContaining('--password-file')]);
  });

  it('withdraws a question when its hosts are cancelled', async () => {
    const { hosts } = await fleet(undefined, 2);
    const cancel = new AbortController();
    let withdrawn = false;
    const ask = async (_: unknown, signal?: AbortSignal) => {
      cancel.abort();
      withdrawn = signal?.aborted === true;
      return undefined;
    };
    const { connect } = connectorFor({ asker: { ask } });
    const results = await outcomes(hosts.map((host) => connect(host, cancel.signal)));
    expect(results).toEqual(['the login was cancelled', 'the login was cancelled']);
    expect(withdrawn).toBe(true);
  });
});

describe.skipIf(lacks('sshd', 'dropbear', 'dropbearconvert', 'cc')).each(SSH_TRANSPORTS)('%s', (transport) => {
  it.each([startSshd, startDropbear])('logs in with a password to %o', async (start) => {
    const server = await forThisTest(start({ password: true }));
    const host = server.host('box', { transport, password: PASSWORD, sshOptions: ['PubkeyAuthentication=no'] });
    expect((await run(await connectorFor().connect(host), 'echo in')).stdout).toBe('in\n');
  });

  it('gives a key and then a password', async () => {
    const server = await forThisTest(
      startSshd({ password: true, config: ['AuthenticationMethods publickey,password'] }),
    );
    await connectorFor({ password: PASSWORD }).connect(server.host('box', { transport }));
    await expect.poll(server.log).toContain('Accepted password');
  });
});

it.each([
  ['Password: ', true],
  ['Password for code@token.example.org: ', true],
  ['LDAP Password:', true],
  ['One-time password (OATH) for `ops`: ', false],
  ['Verification code: ', false],
  ['Password & verification code: ', false],
  ['New password: ', false],
])('%s is the shared password: %s', (text, expected) => {
  expect(asksForPassword({ text, echo: false, preamble: '' })).toBe(expected);
});

it.each([
  [{}, false, 'nobody'],
  [{ DISPLAY: ':0' }, false, 'askpass'],
  [{ WAYLAND_DISPLAY: 'w' }, true, 'terminal'],
  [{ DISPLAY: ':0', SSH_ASKPASS_REQUIRE: 'prefer' }, true, 'askpass'],
  [{ SSH_ASKPASS_REQUIRE: 'prefer' }, true, 'terminal'],
  [{ SSH_ASKPASS_REQUIRE: 'Force' }, true, 'askpass'],
  [{ DISPLAY: ':0', SSH_ASKPASS_REQUIRE: 'never' }, false, 'nobody'],
])('with %o and a terminal: %s, questions go to %s', async (env, hasTerminal, expected) => {
  const asker = withAskpass(hasTerminal ? answering('terminal') : undefined, { ...env, SSH_ASKPASS: '/bin/echo' });
  expect((await asker?.ask({ prompt: '', sshPrompt: 'askpass', secret: true })) ?? 'nobody').toBe(expected);
});
