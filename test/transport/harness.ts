import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import type { Asker, Question } from '../../src/transport/asker.js';
import { createConnector } from '../../src/transport/connector.js';
import type { Channel, Connection, ConnectorOptions } from '../../src/transport/transport.js';

export const SSH_TRANSPORTS = ['ssh2', 'openssh'] as const;

/** A connector that reads no ssh_config unless told to, and closes with the test. */
export function connectorFor(options: Partial<ConnectorOptions> = {}) {
  const steps: string[] = [];
  const explain = (host: string, step: string) => steps.push(`${host}: ${step}`);
  const connector = createConnector({ configFile: 'none', concurrency: 8, timeoutMs: 20_000, explain, ...options });
  onTestFinished(() => connector.close());
  return { ...connector, steps };
}

export async function forThisTest<T extends { stop(): Promise<void> }>(starting: Promise<T>): Promise<T> {
  const server = await starting;
  onTestFinished(() => server.stop());
  return server;
}

export async function run(connection: Connection, command: string, input: Buffer | string = '') {
  const remote = await connection.exec(command);
  remote.stdin.end(input);
  const [stdout, stderr, ending] = await Promise.all([buffer(remote.stdout), buffer(remote.stderr), remote.ended]);
  return { stdout: stdout.toString('latin1'), stderr: stderr.toString('latin1'), ending };
}

/** Reads a channel from now on, and returns a function that gives all the text so far. */
export function watch({ stdout }: Channel): () => string {
  let text = '';
  stdout.on('data', (chunk) => {
    text += chunk;
  });
  return () => text;
}

type Answer = string | undefined | ((question: Question) => Promise<string | undefined> | string | undefined);

/** Gives these answers in turn, and declines after the last. */
export function answering(...answers: Answer[]): Asker & { questions: Question[] } {
  const questions: Question[] = [];
  return {
    questions,
    async ask(question) {
      questions.push(question);
      const answer = answers.shift();
      return typeof answer === 'function' ? answer(question) : answer;
    },
  };
}

/** `ok`, or the message of the failure. */
export function outcomes(logins: Promise<unknown>[]): Promise<string[]> {
  return Promise.all(logins.map((login) => login.then(() => 'ok').catch((error: Error) => error.message)));
}

export function names(count: number): string[] {
  return Array.from({ length: count }, (_, index) => `n${index + 1}`);
}
