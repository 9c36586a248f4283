// Handing a lasting shell to a person, and taking it back.

import { CTRL_C } from '../../text/control-key.js';
import { settlesWithin } from '../../time/waits.js';
import { Attachment } from './attachment.js';
import type { Job } from './job.js';
import { visibleText } from './last-line.js';
import type { Shell } from './shell.js';
import type { TranscriptSink } from './transcript.js';

/** Time for the last keys to show what they have started. */
const LAST_KEYS_MS = 100;
/** psql's `=#` and `-#` are not a shell's. */
const SHELL_PROMPT = /(?:[$%❯]|(?<![=-])#) $/;

/** The shell must be ready. The job lasts until `detach`, and then until the shell is back at its prompt. */
export function attach(shell: Shell, sink: TranscriptSink): Job {
  const command = shell.info.atProgram ? undefined : shell.channel.shell?.protocol.attachCommand();
  const job = command === undefined ? shell.adopt(sink) : shell.run(command, sink, { own: true });
  job.attachment = new Attachment();
  return job;
}

export async function detach(shell: Shell, job: Job): Promise<void> {
  await settlesWithin(job.done, LAST_KEYS_MS);
  const { attachment } = job;
  job.attachment = undefined;
  if (!attachment || shell.job !== job) return;
  const { promptExit } = attachment;
  if (shell.promptSync?.entered) {
    if (job.gotKeys) shell.checkPrompt();
    else shell.endJob(job, job.outcome, 'ready');
  } else if (promptExit !== undefined) {
    // This empties the line in every editing mode, and brings the prompt that ends the job.
    job.transcript.push(Buffer.from('\r\n'));
    job.noteExit(promptExit, false);
    if (shell.channel.shell) shell.channel.shell.lastExit = promptExit;
    job.send(CTRL_C);
  } else if (
    attachment.inNestedShell &&
    SHELL_PROMPT.test(attachment.withoutTyped(visibleText(job.transcript.lastLine)))
  ) {
    shell.greet(job, 'now');
  }
}
