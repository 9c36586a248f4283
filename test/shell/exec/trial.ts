import { execFileSync } from 'node:child_process';
import { expect, vi } from 'vitest';
import { OneShot, type OneShotOptions } from '../../../src/shell/exec/run.js';
import type { Connection } from '../../../src/transport/transport.js';

export const PATIENCE = { timeout: 15_000, interval: 20 };
export const AWKWARD = ` it's "$HOME" \`id\` \\n \\\\ !! a!b %s * ~ {a,b} #; \t\\`;

export function start(connection: Connection, command: string, options: Partial<OneShotOptions> = {}) {
  const chunks = { stdout: [] as Buffer[], stderr: [] as Buffer[] };
  const shot = new OneShot(connection, {
    command,
    env: {},
    onOutput: (chunk, stream) => chunks[stream].push(chunk),
    ...options,
  });
  const bytes = (stream: 'stdout' | 'stderr') => Buffer.concat(chunks[stream]);
  const output = () => ({ stdout: String(bytes('stdout')), stderr: String(bytes('stderr')) });
  return {
    shot,
    bytes,
    output,
    printed: (text: string) => vi.waitFor(() => expect(output().stdout).toContain(text), PATIENCE),
    result: async () => ({ ...(await shot.ended), ...output() }),
  };
}

/** A `sleep` that can be told from any other. It ends by itself, but only after a test that waits for it has failed. */
export function uniqueSleep() {
  const command = `sleep 90.${String(Math.random()).slice(2, 10)}`;
  const count = () =>
    execFileSync('ps', ['-A', '-o', 'args='], { encoding: 'utf8' })
      .split('\n')
      .filter((line) => line.trim() === command).length;
  // ksh has a sleep of its own, which `env` gets past.
  return {
    command: `env ${command}`,
    reaches: (wanted: number) => vi.waitFor(() => expect(count()).toBe(wanted), PATIENCE),
  };
}
