import { writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { asksForPassword } from '../../src/transport/login/dialogue.js';
import { PASSWORD } from '../support/account.js';
import { lacks } from '../support/needs.js';
import { startDropbear, startSshd } from '../support/sshd.js';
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
    expect(await outcomes(hosts.map((host) => connect(host)))).toEqual(['ok', 'ok', 'ok', 'ok']);
    expect(tries.filter((sent) => sent.endsWith('typo'))).toHaveLength(1);
    expect(asker.questions.map(({ prompt, hosts, secret }) => `${prompt} ${hosts} ${secret}`)).toEqual([
      'Password for ops: n[1-4] true',
      'Password for ops: n[1-4] true',
    ]);
    expect(asker.questions[1]?.details?.[0]).toMatch(/^n1 refused the password/);
  });

  it('gives up after three typos', async () => {
    const { hosts, tries } = await fleet();
    const asker = answering('a', 'b', 'c', 'right');
    const { connect } = connectorFor({ asker });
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
    expect(await outcomes(hosts.map((host) => connect(host)))).toEqual(['ok', 'ok']);
    expect(tries).toEqual(['n1 right', 'n2 right', 'n1 other']);
  });

  it('outlasts servers that hang up, and its own time limit, while the user thinks', async () => {
    const { hosts, dropAll } = await fleet(() => 'a\x15\x03é b', 2);
    const asker = answering(async () => {
      dropAll();
      await new Promise((later) => setTimeout(later, 3100));
      return 'a\x15\x03é b';
    });
    const { connect } = connectorFor({ asker, timeoutMs: 3000 });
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
