import type { HostSet } from '../../hosts/host-set.js';
import type { Session } from '../../session/session.js';
import { plainText } from '../../text/clean.js';
import type { DetectedQuestion } from '../input/questions.js';

// Longer than a question, so a piece of this size is part of a stream.
const STREAM_BYTES = 512;
// Longer than the gaps in a stream, and too short to read a question in.
const SETTLE_MS = 150;
// How the prompts of shells, REPLs and database clients end, and a progress line does not.
const PROMPT_END = /(?:[>$]|(?<!#)#|(?<!\d ?)%) $/;
// Room for the end of a prompt and the colours after it.
const END_BYTES = 64;

interface Printed {
  end: string;
  at: number;
  streamedAt: number;
}

/** Finds the running commands that wait for the user. Output that merely pauses in mid-line does not count. */
export class HostPrompts {
  readonly #session: Session;
  readonly #printed = new Map<string, Printed>();

  constructor(session: Session) {
    this.#session = session;
    session.on('terminal', (host, chunk) => {
      const { end = '', streamedAt = Number.NEGATIVE_INFINITY } = this.#printed.get(host) ?? {};
      const at = performance.now();
      this.#printed.set(host, {
        end: (end + chunk.subarray(-END_BYTES).toString('latin1')).slice(-END_BYTES),
        at,
        streamedAt: chunk.length >= STREAM_BYTES ? at : streamedAt,
      });
    });
    session.on('start', (host) => this.#printed.delete(host));
  }

  questions(running: HostSet): Map<string, DetectedQuestion> {
    const questions = new Map<string, DetectedQuestion>();
    for (const host of running) {
      const printed = this.#printed.get(host);
      if (!printed || !hasSettled(printed.streamedAt)) continue;
      const question = this.#session.input.questionOf(host);
      // A line that ends in `:`, `?` or a bracket counts at once. Any other counts once the host has gone quiet.
      if (question && (/[:?\])]$/.test(question.text) || hasSettled(printed.at)))
        questions.set(host, { ...question, printed: printed.at });
    }
    return questions;
  }

  /** The hosts whose command seems to wait at a prompt of its own, and so will not end by itself. */
  atOwnPrompt(running: HostSet): HostSet {
    return running.filter((host) => {
      const printed = this.#printed.get(host);
      return printed !== undefined && hasSettled(printed.at) && PROMPT_END.test(plainText(printed.end));
    });
  }
}

function hasSettled(since: number): boolean {
  return performance.now() - since >= SETTLE_MS;
}
