import type { Attachment } from './attachment.js';
import type { Handshake } from './handshake.js';
import { Transcript, type TranscriptSink } from './transcript.js';

export interface CommandEnd {
  readonly status: 'ok' | 'failed' | 'timeout' | 'cancelled' | 'disconnected';
  readonly exit: number | null;
  readonly error?: string;
}

const EXIT_ON_INTERRUPT = 130;

/** One command in a lasting shell, from the moment it is typed until the shell is ready for the next. */
export class Job {
  readonly transcript: Transcript;
  readonly done: Promise<CommandEnd>;
  finish: (end: CommandEnd) => void = () => {};
  /** When its begin mark came, by `performance.now()`. */
  begunAt: number | undefined;
  /** It went to the light loop, which gives no begin mark. */
  isLight = false;
  /** Keys that wait for the begin mark: typed earlier, the shell itself would read them. */
  waitingKeys: (string | Buffer)[] | undefined = [];
  /** Keys that the command did not read, or a signal, may still be on their way to the shell. */
  gotKeys = false;
  /** The user's last key was Ctrl-C. */
  interrupted = false;
  /** It has been sent: a young command gets it only after a moment. */
  gotCtrlC = false;
  /** Hive's own commands leave `$?` as it was. */
  keepsExit = false;
  /** What the terminal still prints is the answer to hive's own keys. */
  muted = false;
  /** Set once hive has decided that the command must end. */
  stop: { readonly verdict: CommandEnd; readonly finished: Promise<boolean>; noteEnd(): void } | undefined;
  greeter: Handshake | undefined;
  attachment: Attachment | undefined;
  timer: NodeJS.Timeout | undefined;

  constructor(
    readonly command: string,
    sink: TranscriptSink,
  ) {
    this.transcript = new Transcript(sink);
    this.done = new Promise((resolve) => {
      this.finish = resolve;
    });
  }

  /** `aborted`: the shell dropped the line and went to its prompt. */
  endFor(exit: number | null, aborted: boolean): CommandEnd {
    if (this.stop) return this.stop.verdict;
    if (exit === null) {
      return this.interrupted
        ? { status: 'cancelled', exit, error: 'interrupted' }
        : { status: 'ok', exit, error: 'this prompt gives no exit code' };
    }
    if (this.interrupted && (aborted || exit === EXIT_ON_INTERRUPT)) {
      return { status: 'cancelled', exit: EXIT_ON_INTERRUPT, error: 'interrupted' };
    }
    return { status: exit === 0 ? 'ok' : 'failed', exit };
  }
}
