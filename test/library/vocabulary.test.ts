// A program has no flags or colon-commands, so the library's errors must name its own options.
import { chmodSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { type LoginOptions, login } from '../../src/index.js';
import { lacks } from '../support/needs.js';
import { scratchFile } from '../support/scratch.js';
import { useServer } from './setting.js';

/** `--list` is the flag of an inventory's program, not of hive. */
const FLAG = /\s(?!--list)(?:--?|:)[a-z]/i;

async function failureOf(work: Promise<unknown>): Promise<string> {
  const message = await work.then(
    () => 'it succeeded',
    (error: Error) => error.message,
  );
  expect(message).not.toMatch(FLAG);
  return message;
}

describe.skipIf(lacks('sshd', 'ssh', 'cc'))("the library's errors", () => {
  const server = useServer({ password: true, config: ['PubkeyAuthentication no'] });
  const old = useServer({ config: ['KexAlgorithms diffie-hellman-group14-sha1'] });
  const open = (options: LoginOptions) => login('box', { configFile: server().configFile, ...options });

  it.each(['ssh2', 'openssh'] as const)('name options for a login over %s', async (transport) => {
    expect(await failureOf(open({ transport }))).toContain('the password or ask option');
    for (const StrictHostKeyChecking of ['ask', 'yes']) {
      const sshOptions = { UserKnownHostsFile: '/dev/null', StrictHostKeyChecking };
      expect(await failureOf(open({ transport, sshOptions }))).toContain(
        'sshOptions: { StrictHostKeyChecking: "accept-new" }',
      );
    }
    expect(await failureOf(open({ transport, configFile: old().configFile }))).toContain(
      'sshOptions: { KexAlgorithms: "+',
    );
  });

  it('name options for wrong settings', async () => {
    expect(await failureOf(open({ sshOptions: { Prot: 22 } }))).toContain('sshOptions: { Prot: "22" }');
    expect(await failureOf(open({ transport: 'ssh2', sshOptions: { BindInterface: 'lo' } }))).toContain(
      'transport: "openssh"',
    );
    expect(await failureOf(login('@role=web'))).toContain("come from an inventory's");
  });

  it('name options for an inventory', async () => {
    const inventory = scratchFile('box ansible_connection=winrm\n');
    expect(await failureOf(open({ inventory }))).toContain('the exec option');
    const slow = scratchFile('#!/bin/sh\nexec sleep 100\n');
    chmodSync(slow, 0o755);
    expect(await failureOf(open({ inventory: slow, loginTimeoutMs: 50 }))).toContain('loginTimeoutMs sets this limit');
  });
});
