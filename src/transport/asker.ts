import type { HostSet } from '../hosts/host-set.js';

export interface Question {
  /** Lines to show first, such as the fingerprints under review. Already harmless for a terminal. */
  readonly details?: readonly string[];
  /** One line, such as `Password for ops:`. Already harmless for a terminal. */
  readonly prompt: string;
  /** The hosts that wait for the answer, where the prompt and the details do not name them. */
  readonly hosts?: HostSet;
  /** The answer must not be shown or kept. */
  readonly secret: boolean;
}

/** How anything below a front end asks the user. The front end shows questions one at a time, in order. */
export interface Asker {
  /** Resolves to undefined when the user declines, or when `signal` withdraws the question. */
  ask(question: Question, signal?: AbortSignal): Promise<string | undefined>;
}
