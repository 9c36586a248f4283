/** Each compound command that can be open, at each of its stages, and the word that ends it. */
const CLOSERS = {
  if: 'fi',
  'if-body': 'fi',
  for: 'done',
  while: 'done',
  'loop-body': 'done',
  case: 'esac',
  braces: '}',
  subshell: ')',
} as const;

export type Construct = keyof typeof CLOSERS;
type Closer = (typeof CLOSERS)[Construct];

/** The compound commands that are open, innermost last. */
export class Constructs {
  readonly #stack: Construct[] = [];
  /** These counts spare a search of the stack for each closing word that matches nothing. */
  readonly #counts: Partial<Record<Closer, number>> = {};

  get innermost(): Construct | undefined {
    return this.#stack.at(-1);
  }

  get closer(): Closer | undefined {
    return this.innermost && CLOSERS[this.innermost];
  }

  open(construct: Construct): void {
    this.#stack.push(construct);
    this.#count(construct, 1);
  }

  /** Drops the innermost open construct. */
  drop(): Construct | undefined {
    const construct = this.#stack.pop();
    if (construct) this.#count(construct, -1);
    return construct;
  }

  /** Ends the construct that `closer` closes, and whatever was left open inside it. It returns false if there is none. */
  close(closer: Closer): boolean {
    if (!this.#counts[closer]) return false;
    while (this.closer !== closer) this.drop();
    this.drop();
    return true;
  }

  #count(construct: Construct, change: number): void {
    this.#counts[CLOSERS[construct]] = (this.#counts[CLOSERS[construct]] ?? 0) + change;
  }
}
