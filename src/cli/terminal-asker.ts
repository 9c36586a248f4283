import { openSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { ReadStream, WriteStream } from 'node:tty';
import pLimit from 'p-limit';
import { excerpt } from '../text/clean.js';
import type { Question } from '../transport/asker.js';

const oneAtATime = pLimit(1);

/** Asks on the controlling terminal, as ssh does, whatever the standard streams are. */
export function askOnTerminal(question: Question, signal?: AbortSignal): Promise<string | undefined> {
  return oneAtATime(() => (signal?.aborted ? undefined : askNow(question, signal)));
}

function askNow({ details = [], prompt, hosts, secret }: Question, signal?: AbortSignal): Promise<string | undefined> {
  const input = new ReadStream(openSync('/dev/tty', 'r'));
  const terminal = new WriteStream(openSync('/dev/tty', 'w'));
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  const asked = `${hosts ? `(${excerpt(String(hosts), 60)}) ` : ''}${prompt.trimEnd()} `;
  // Raw mode comes first, so that nothing typed right after the prompt is echoed.
  const editor = createInterface({
    input,
    output: secret ? nowhere : terminal,
    terminal: true,
    historySize: 0,
    prompt: asked,
  });
  terminal.write(details.map((line) => `${line}\n`).join('') + (secret ? asked : ''));
  editor.prompt();

  return new Promise((resolve) => {
    let answer: string | undefined;
    const close = (): void => editor.close();
    signal?.addEventListener('abort', close);
    editor.once('line', (line) => {
      answer = line;
      close();
    });
    editor.once('SIGINT', () => {
      // A real signal would arrive only after the run had gone on without an answer.
      const handled = process.emit('SIGINT', 'SIGINT');
      close();
      if (!handled) process.kill(process.pid, 'SIGINT');
    });
    editor.once('close', () => {
      signal?.removeEventListener('abort', close);
      if (secret || answer === undefined) terminal.write('\n');
      input.destroy();
      terminal.destroy();
      resolve(answer);
    });
  });
}
