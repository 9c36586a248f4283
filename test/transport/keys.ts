import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import type { Host } from '../../src/hosts/host.js';
import { scratch } from '../support/scratch.js';
import { makeKey, type TestServer } from '../support/sshd.js';

export const newKey = (...options: string[]) => makeKey(join(scratch(), 'key'), ...options);

/** Starts an agent, and gives these arguments to ssh-add. */
export async function agentWith(...keys: string[]): Promise<string> {
  const socket = join(scratch(), 'agent');
  const agent = spawn('ssh-agent', ['-D', '-a', socket], { stdio: ['ignore', 'pipe', 'ignore'] });
  onTestFinished(() => void agent.kill());
  // Its socket exists a moment before it listens, and it prints only after that.
  await once(agent.stdout, 'data');
  execFileSync('ssh-add', keys, { env: { ...process.env, SSH_AUTH_SOCK: socket }, stdio: 'pipe' });
  return socket;
}

/** A host that has none of the server's own keys. */
export function bare(server: TestServer, options: string[], overrides: Partial<Host> = {}): Host {
  const host = server.host(overrides.name, overrides);
  const kept = host.sshOptions?.filter((option) => !/^Identit(yFile|iesOnly)/.test(option)) ?? [];
  return { ...host, sshOptions: [...options, ...kept] };
}

/** Has `authority` sign the key, with these options of ssh-keygen. Returns the certificate's file. */
export function certify(key: string, authority: string, ...options: string[]): string {
  execFileSync('ssh-keygen', ['-q', '-s', authority, '-I', 'test', ...options, `${key}.pub`], { stdio: 'pipe' });
  return `${key}-cert.pub`;
}
