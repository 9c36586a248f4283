// Handing a persistent shell to a person, and taking it back.

import { CTRL_C } from '../../text/control-key.js';
import { settlesWithin } from '../../time/waits.js';
import { Attachment } from './attachment.js';
import type { Execution } from './execution.js';
import { visibleText } from './last-line.js';
import type { Shell } from './shell.js';
import type { TranscriptSink } from './transcript.js';

/** `detach` waits this long for the person's last keys to show what they have started. */
const LAST_KEYS_MS = 100;
/** Matches the end of a shell's prompt, but not psql's `=#` and `-#`. */
const SHELL_PROMPT = /(?:[$%❯]|(?<![=-])#) $/;

/** The shell must be ready. The execution lasts until `detach`, and then until the shell is back at its prompt. */
export function attach(shell: Shell, sink: TranscriptSink): Execution {
  const command = shell.info.prompt.kind === 'program' ? undefined : shell.channel.shell?.protocol.attachCommand();
  const execution = command === undefined ? shell.adopt(sink) : shell.run(command, sink, { own: true });
  execution.attachment = new Attachment();
  return execution;
}

export async function detach(shell: Shell, execution: Execution): Promise<void> {
  await settlesWithin(execution.done, LAST_KEYS_MS);
  const { attachment } = execution;
  execution.attachment = undefined;
  if (!attachment || shell.execution !== execution) return;
  const { promptExit } = attachment;
  if (shell.info.prompt.kind === 'program') {
    if (execution.gotKeys) shell.checkPrompt();
    else shell.endExecution();
  } else if (promptExit !== undefined) {
    // This empties the line in every editing mode, and brings the prompt that ends the execution.
    execution.transcript.push(Buffer.from('\r\n'));
    execution.noteExit(promptExit, false);
    if (shell.channel.shell) shell.channel.shell.lastExit = promptExit;
    execution.send(CTRL_C);
  } else if (
    attachment.inNestedShell &&
    SHELL_PROMPT.test(attachment.withoutTyped(visibleText(execution.transcript.lastLine)))
  ) {
    shell.greet(execution, 'now');
  }
}
