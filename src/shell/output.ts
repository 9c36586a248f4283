/** What is kept of one stream of one command. */
export interface Output {
  /** All of it, or its start and its end. */
  readonly bytes: Buffer;
  /** How many bytes are left out of the middle. */
  readonly truncated: number;
  /** A hash of the whole stream, where some is left out. */
  readonly digest?: string;
}

export const NO_OUTPUT: Output = { bytes: Buffer.alloc(0), truncated: 0 };
